/** Version 2 of the waveform file: a frame of which only a part is known. */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { z } from "zod";
import { InputError } from "../../../src/base/input_error.ts";
import { MAX_SAMPLE_RATE_HZ } from "../stream/tuning.ts";
import {
  bytesOf,
  checkHash,
  commonKeys,
  samplesOfBase64,
  signalNameOf,
  WAVEFORM_FORMAT,
} from "../waveform/file_parts.ts";
import {
  type FrameTarget,
  type KnownFrame,
  MAX_FRAME_PERIOD_S,
  MAX_FRAME_SAMPLES,
  MIN_KNOWN_SYMBOLS,
} from "./frame.ts";
import { frameOfBits, type Keying, type KnownBits, MODULATIONS, samplesPerSymbol, symbolCount } from "./symbols.ts";

const FRAME_FILE_VERSION = 2;
const DEFAULT_ROLL_OFF = 0.35;
const MAX_PILOT_RUNS = 4096;

const bits = z.string().regex(/^[01\s]*$/, "expected a string of 0 and 1").transform((text) => text.replace(/\s/g, ""));
const symbols = z.number().int().nonnegative();

export const frameFile = z.strictObject({
  ...commonKeys,
  version: z.literal(FRAME_FILE_VERSION),
  period_s: z.number().min(1e-5).max(MAX_FRAME_PERIOD_S).optional(),
  modulation: z.string().trim().toLowerCase().pipe(z.enum(MODULATIONS)).optional(),
  symbol_rate_hz: z.number().min(10).max(MAX_SAMPLE_RATE_HZ).optional(),
  roll_off: z.number().min(0).max(1).optional(),
  deviation_hz: z.number().positive().max(MAX_SAMPLE_RATE_HZ).optional(),
  sync: bits.optional(),
  pilots: z.array(
    z.strictObject({ at: symbols, bits, every: symbols.default(0), count: symbols.max(MAX_PILOT_RUNS).default(1) }),
  )
    .max(64).optional(),
  sample_rate_hz: z.number().min(10).max(2 * MAX_SAMPLE_RATE_HZ).optional(),
  samples: z.base64().optional(),
});

type FrameFile = z.output<typeof frameFile>;

/** A frame as `learn` finds it. */
export interface FrameContent extends KnownFrame {
  readonly name: string;
  readonly carrierHz: number;
}

/** It covers all that changes a measurement. Bits are hashed as they are stated, so that every machine agrees. */
function hashOf(carrierHz: number, periodS: number | undefined, description: string, content: Uint8Array): string {
  return createHash("sha256").update(`frame ${carrierHz} ${periodS ?? 0} ${description}\n`).update(content).digest(
    "hex",
  );
}

function hashOfLearned({ carrierHz, periodS, sampleRateHz, samples }: FrameContent): string {
  return hashOf(carrierHz, periodS, `samples ${sampleRateHz}`, bytesOf(samples));
}

export function learnedFrameTarget(content: FrameContent, source: string): FrameTarget {
  return {
    ...content,
    kind: "frame",
    source,
    signal: signalNameOf(content.name, hashOfLearned(content)),
    isCarrierAssumed: false,
  };
}

export function formatFrameFile(content: FrameContent): string {
  const { name, carrierHz, periodS, sampleRateHz, samples } = content;
  const head = { format: WAVEFORM_FORMAT, version: FRAME_FILE_VERSION, name, carrier_hz: carrierHz, period_s: periodS };
  const body = {
    sha256: hashOfLearned(content),
    sample_rate_hz: sampleRateHz,
    samples: bytesOf(samples).toString("base64"),
  };
  return `${JSON.stringify({ ...head, ...body }, null, 2)}\n`;
}

export function frameTargetOf(file: FrameFile, path: string): FrameTarget {
  const { name, carrier_hz: carrierHz, period_s: periodS } = file;
  const { frame, hash } = file.samples === undefined ? statedFrame(file, path) : learnedFrame(file, path);
  checkHash(file.sha256, hash, path);
  if (frame.samples.length / 2 - 1 > frame.sampleRateHz * (periodS ?? 1)) {
    throw new InputError(
      path,
      `what is known lasts longer than ${periodS ? "period_s" : "the second that a burst may"}`,
    );
  }
  return {
    ...frame,
    kind: "frame",
    source: path,
    signal: signalNameOf(name, hash),
    carrierHz,
    periodS,
    isCarrierAssumed: false,
  };
}

function learnedFrame(file: FrameFile, path: string): { frame: KnownFrame; hash: string } {
  const { name, carrier_hz: carrierHz, period_s: periodS, sample_rate_hz: sampleRateHz } = file;
  if (!sampleRateHz || (file.sync ?? file.pilots ?? file.modulation) !== undefined) {
    throw new InputError(
      path,
      '"samples" needs "sample_rate_hz", and takes the place of "modulation", "sync" and "pilots"',
    );
  }
  const frame = { samples: samplesOfBase64(file.samples!), sampleRateHz, originS: 0 };
  if (frame.samples.filter((part) => part !== 0).length < MIN_KNOWN_SYMBOLS) {
    throw new InputError(path, "samples: too few are known");
  }
  return { frame, hash: hashOfLearned({ ...frame, name, carrierHz, periodS }) };
}

function statedFrame(file: FrameFile, path: string): { frame: KnownFrame; hash: string } {
  const {
    modulation,
    symbol_rate_hz: symbolRateHz,
    roll_off: rollOff = DEFAULT_ROLL_OFF,
    deviation_hz: deviationHz = 0,
  } = file;
  if (!modulation || !symbolRateHz) {
    throw new InputError(path, 'expected "modulation" and "symbol_rate_hz", or else "samples"');
  }
  if ((modulation === "fsk") !== deviationHz > 0) {
    throw new InputError(path, "deviation_hz: fsk needs this, and nothing else takes it");
  }
  const keying: Keying = { modulation, symbolRateHz, rollOff, deviationHz };
  const groups = [{ at: 0, bits: file.sync ?? "", every: 0, count: 1 }, ...file.pilots ?? []].filter(({ bits }) =>
    bits
  );
  if (modulation.endsWith("qpsk") && groups.some(({ bits }) => bits.length % 2 === 1)) {
    throw new InputError(path, `${modulation} takes two bits to a symbol, so each run needs an even number`);
  }
  const end = Math.max(
    ...groups.map(({ at, bits, every, count }) => at + every * (count - 1) + symbolCount(keying, bits)),
  );
  const known = groups.reduce((sum, { bits, count }) => sum + count * symbolCount(keying, bits), 0);
  if (known < (file.period_s ? MIN_KNOWN_SYMBOLS / 3 : MIN_KNOWN_SYMBOLS)) {
    const needed = `${MIN_KNOWN_SYMBOLS / 3} in a frame, or ${MIN_KNOWN_SYMBOLS} in a burst`;
    throw new InputError(path, `"sync" and "pilots" give ${known} known symbols, and it takes ${needed}`);
  }
  if (known > end) throw new InputError(path, 'pilots: the runs overlap; check "at" and "every", which count symbols');
  if (end * samplesPerSymbol(keying) > MAX_FRAME_SAMPLES) {
    throw new InputError(
      path,
      `the known symbols must lie within the first ${Math.floor(MAX_FRAME_SAMPLES / samplesPerSymbol(keying))}`,
    );
  }
  const runs = groups.flatMap(({ at, bits, every, count }): KnownBits[] => {
    return Array.from({ length: count }, (_, k) => ({ at: at + k * every, bits }));
  });
  const content = Buffer.from(runs.map(({ at, bits }) => `${at}:${bits}`).join(" "));
  const hash = hashOf(
    file.carrier_hz,
    file.period_s,
    `${modulation} ${symbolRateHz} ${rollOff} ${deviationHz}`,
    content,
  );
  return { frame: frameOfBits(keying, runs), hash };
}
