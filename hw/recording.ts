import { InputError, quote } from "../src/base/input_error.ts";
import { type ByteChunks, CutShortError, fileChunks, peeking, sourceName } from "../src/formats/bytes.ts";
import { unpacked } from "../src/formats/compression.ts";
import { readObservationLines } from "../src/formats/observation_lines.ts";
import type { ObservationBatches, ReadContext } from "../src/formats/observation_source.ts";
import { withHintsChecked } from "../src/formats/overruled_hints.ts";
import { isStrf, readStrf } from "../src/formats/strf.ts";
import { decodeText } from "../src/formats/text.ts";
import { DopplerSignCheck } from "../src/observation/doppler_sign.ts";
import { MAX_SIGNALS, MAX_STATIONS } from "../src/observation/observation.ts";
import { type IqOptions, isIq } from "./sdr/stream/iq_options.ts";
import { isSpectrogram } from "./sdr/stream/spectrogram_files.ts";

/** A file's format has to show within this many bytes, after unpacking. */
const HEAD_BYTES = 32 * 1024;
/** A receiver's log may start with more noise than that, as from a port at the wrong speed. */
const MAX_LEADING_NOISE_BYTES = 4 * 2 ** 20;
/** Each station's check remembers a row of every signal, so only this many stations have one. */
const MAX_SIGN_CHECKS = 64;

const RINEX_START = /^\s*.{0,80}(?:RINEX VERSION|CRINEX VERS {2}) \/ TYPE/i;
/** Control characters that text does not hold, and that every UBX or RTCM frame does. */
const BINARY = /[^\t-\r -\uffff]/;
const NMEA = /^\$[A-Z]{5},.*\*[\dA-F]{2}\r?$/m;
/** Text with more control characters than this is not text. */
const MAX_STRAY_SHARE = 0.02;
const UNKNOWN_BINARY = "it is binary, but neither UBX nor RTCM 3; for IQ samples give --sample-rate, --center, " +
  "--start and --waveform, and turn other receivers' formats into RINEX";

/** Files that are easily given in the wrong place, and where they belong. */
const OTHER_FILES: readonly (readonly [start: RegExp, problem: string])[] = [
  [
    /^%=SNX|^# No ID |^#StationName,|^station[,;\t](?:x_m|latitude_deg)/i,
    "this lists stations; give it with --stations",
  ],
  [/^#[a-d ][PV ]\d{4} +\d+ +\d+ +\d+ +\d+ +\d+\./, "this is an SP3 orbit file; give it with --reference"],
  [/^(?:.*\r?\n)?1 [\w ]{5}[A-Z ] .{60}\s+2 /, "these are element sets; give them with --catalog or --reference"],
  [/^\s*(?:\[\s*\{|\{\s*\n)/, "this is one JSON document; observations are read as JSON lines, one object on each"],
];

export interface RecordingOptions extends Omit<ReadContext, "source"> {
  /** What messages call the file; by default its path. */
  readonly source?: string;
  /** Leaves the names in a CSV, JSON or TDM file as they are; `station` then names only what has no such name. */
  readonly keepStationNames?: boolean;
  /** Doppler with the wrong sign is always reported. With this it is also left as the receiver gave it. */
  readonly keepDopplerSign?: boolean;
  /** How to measure a file of radio samples. */
  readonly iq?: IqOptions;
}

type Context = RecordingOptions & ReadContext;

/** Reads the observations in a file of any supported format, told apart by content. `-` is standard input. */
export async function* readRecording(path: string, options: RecordingOptions): ObservationBatches {
  const context: Context = { ...options, source: options.source ?? sourceName(path) };
  if (isSpectrogram(path)) {
    const { readSpectrogram } = await import("./sdr/read_spectrogram.ts");
    return yield* withHintsChecked(readSpectrogram(path, context, options.iq), context);
  }
  if (isIq(path, options.iq)) {
    const { readIq } = await import("./sdr/read_iq.ts");
    const onWarning = (message: string): void => context.onWarning(`${message}; check --conjugate`);
    return yield* withSignsChecked(readIq(path, context, options.iq), { ...context, onWarning });
  }
  const chunks = unpacked(fileChunks(path), context.source);
  try {
    yield* withinLimits(
      withHintsChecked(peeking(chunks, HEAD_BYTES, (head, whole) => readByContent(head, whole, context)), context),
      context.source,
    );
  } catch (error) {
    if (!(error instanceof CutShortError)) throw error;
    context.onWarning(error.message);
  }
}

// Each reader is loaded only when a file needs it, so that a small CSV is not kept waiting.
async function* readByContent(head: Uint8Array, chunks: ByteChunks, context: Context): ObservationBatches {
  const text = decodeText(head);
  if (text.trim() === "" && head.length < HEAD_BYTES) throw new InputError(context.source, "the file is empty");
  if (RINEX_START.test(text)) {
    const { readRinex } = await import("../src/formats/rinex/reader.ts");
    return yield* readRinex(chunks, context, !context.keepDopplerSign);
  }
  if (BINARY.test(text) || NMEA.test(text)) {
    const { isReceiverStream, readReceiverStream } = await import("./decoder/recording.ts");
    if (isReceiverStream(head) || NMEA.test(text)) return yield* readReceiverStream(chunks, context, context);
    if (text.split(BINARY).length > MAX_STRAY_SHARE * text.length + 1) {
      return yield* peeking(chunks, MAX_LEADING_NOISE_BYTES, (longHead, whole) => {
        if (!isReceiverStream(longHead)) throw new InputError(context.source, UNKNOWN_BINARY);
        return readReceiverStream(whole, context, context);
      });
    }
  }
  const other = OTHER_FILES.find(([start]) => start.test(text));
  if (other) throw new InputError(context.source, other[1]);
  const read = await readerOfRows(text);
  const batches = withSignsChecked(read(chunks, context), context);
  yield* context.station === undefined || context.keepStationNames
    ? batches
    : renamed(batches, context.station, context.source);
}

/** The reader of a text format whose rows name their own stations. */
async function readerOfRows(headText: string): Promise<typeof readObservationLines> {
  if (isStrf(headText)) return readStrf;
  if (!/tdm/i.test(headText)) return readObservationLines;
  const { isTdm, readTdm } = await import("../src/formats/tdm_reader.ts");
  return isTdm(headText) ? readTdm : readObservationLines;
}

/** Only reports: rows may come in any order, and mending from some row onward would make that order matter. */
async function* withSignsChecked(batches: ObservationBatches, { source, onWarning }: Context): ObservationBatches {
  const checks = new Map<string, DopplerSignCheck>();
  for await (const batch of batches) {
    for (const observation of batch) {
      const { station } = observation;
      if (!checks.has(station) && checks.size < MAX_SIGN_CHECKS) {
        const onReversed = (message: string): void => onWarning(`${source}: at ${quote(station)} ${message}`);
        checks.set(station, new DopplerSignCheck({ mend: false, onReversed }));
      }
      checks.get(station)?.push([observation]);
    }
    yield batch;
  }
}

async function* renamed(batches: ObservationBatches, station: string, source: string): ObservationBatches {
  let formerName: string | undefined;
  for await (const batch of batches) {
    formerName ??= batch[0]?.station;
    if (batch.some((observation) => observation.station !== formerName)) {
      throw new InputError(source, "it holds several stations, which cannot share one name; leave out --station");
    }
    yield batch.map((observation) => ({ ...observation, station }));
  }
}

/** Holds every format to the limits on names. */
async function* withinLimits(batches: ObservationBatches, source: string): ObservationBatches {
  const stations = new Set<string>(), signals = new Set<string>();
  for await (const batch of batches) {
    for (const { station, signal, track } of batch) {
      stations.add(station);
      // A nameless track is no signal, and those who take it for one have their own limit.
      if (signal !== track) signals.add(signal);
    }
    if (stations.size > MAX_STATIONS) throw tooMany(source, MAX_STATIONS, "stations");
    if (signals.size > MAX_SIGNALS) throw tooMany(source, MAX_SIGNALS, "signals");
    yield batch;
  }
}

function tooMany(source: string, limit: number, things: string): InputError {
  return new InputError(source, `it names more than ${limit} ${things}; split it, or check the order of its columns`);
}
