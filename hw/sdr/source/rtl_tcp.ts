import { concatenate, startsWithBytes } from "../../../src/formats/bytes.ts";
import type { Connection } from "../../transport/transport.ts";

/** `RTL0`, then the tuner's type and its number of gain steps. */
const GREETING_BYTES = 12;
const MAGIC = [0x52, 0x54, 0x4c, 0x30];
const OPCODES = { frequency: 1, sampleRate: 2, manualGain: 3, gain: 4, ppm: 5, biasTee: 0x0e } as const;
const CRYSTAL_HZ = 28_800_000;

/** By the type in the greeting: each tuner's name, and the bands in MHz that librtlsdr's users find it to reach. */
const TUNERS = new Map<number, readonly [name: string, ...bandsMhz: (readonly [number, number])[]]>([
  [1, ["E4000", [52, 1100], [1250, 2200]]],
  [2, ["FC0012", [22, 948.6]]],
  [3, ["FC0013", [22, 1100]]],
  [4, ["FC2580", [146, 308], [438, 924]]],
  [5, ["R820T", [24, 1766]]],
  [6, ["R828D", [24, 1766]]],
]);

export const RTL_DEFAULT_SAMPLE_RATE_HZ = 2_048_000;
export const RTL_MAX_FREQUENCY_HZ = 2 ** 32 - 1;

export interface DongleSettings {
  readonly sampleRateHz: number;
  readonly centerHz: number;
  /** What is not set here stays as the server's own flags set it. */
  readonly gainDb?: number;
  readonly ppm?: number;
  readonly biasTee?: boolean;
  onWarning?(message: string): void;
}

export function isRtlSampleRate(rateHz: number): boolean {
  return (rateHz > 225_000 && rateHz <= 300_000) || (rateHz > 900_000 && rateHz <= 3_200_000);
}

/** The rate that a dongle really runs at: it divides its crystal by a ratio of 20 binary places. */
export function actualRtlSampleRateHz(askedHz: number): number {
  return CRYSTAL_HZ * 2 ** 20 / Math.floor(CRYSTAL_HZ * 2 ** 20 / Math.round(askedHz));
}

function command(name: keyof typeof OPCODES, value: number): Uint8Array {
  const bytes = Uint8Array.of(OPCODES[name], 0, 0, 0, 0);
  new DataView(bytes.buffer).setUint32(1, Math.round(value));
  return bytes;
}

/** The server drops a tuning error and streams on. Some dongles reach further than their tuner should, so it is a doubt. */
function reachDoubt(tunerType: number, centerHz: number): string | undefined {
  const [name, ...bandsMhz] = TUNERS.get(tunerType) ?? [];
  const centerMhz = centerHz / 1e6;
  if (!name || bandsMhz.some(([low, high]) => centerMhz >= low && centerMhz <= high)) return undefined;
  const reach = bandsMhz.map(([low, high]) => `${low} to ${high}`).join(" and ");
  return `its ${name} tuner usually reaches ${reach} MHz, not ${centerMhz} MHz, and rtl_tcp does not say if it failed ` +
    "to tune; check center_hz, or give a converter's lnb_hz";
}

/** Checks the server's greeting and tunes its dongle. Returns the samples that came with the greeting. */
export async function tuneDongle(connection: Connection, settings: DongleSettings): Promise<Uint8Array> {
  let head: Uint8Array = new Uint8Array(0);
  while (head.length < GREETING_BYTES) {
    const bytes = await connection.read();
    if (!bytes) break;
    head = concatenate([head, bytes]);
  }
  if (head.length < GREETING_BYTES || !startsWithBytes(head, MAGIC)) {
    throw new Error('this is no rtl_tcp server, for it did not greet with "RTL0"; check the port');
  }
  const { sampleRateHz, centerHz, gainDb, ppm, biasTee } = settings;
  const doubt = reachDoubt(new DataView(head.buffer, head.byteOffset).getUint32(MAGIC.length), centerHz);
  if (doubt) settings.onWarning?.(doubt);
  await connection.write!(concatenate([
    ...ppm === undefined ? [] : [command("ppm", ppm)],
    command("sampleRate", sampleRateHz),
    command("frequency", centerHz),
    ...gainDb === undefined ? [] : [command("manualGain", 1), command("gain", 10 * gainDb)],
    ...biasTee === undefined ? [] : [command("biasTee", Number(biasTee))],
  ]));
  return head.subarray(GREETING_BYTES);
}
