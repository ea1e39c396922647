/** Reads the one-way and the differenced measurements in a Tracking Data Message (CCSDS 503.0-B) in KVN. */
import type { Vector3 } from "../astro/vector.ts";
import { InputError, quote } from "../base/input_error.ts";
import { MAX_SIGNALS, type Observation } from "../observation/observation.ts";
import type { ByteChunks } from "./bytes.ts";
import { ORIGINATOR, parseCcsdsNumber, parseKvnLine } from "./ccsds.ts";
import type { ObservationBatches, ReadContext } from "./observation_source.ts";
import { isOnGround } from "./stations_csv.ts";
import { EntrySpool, SignalReadings } from "./tdm_epochs.ts";
import { Metadata, Segment } from "./tdm_segment.ts";
import { POSITION_MARK } from "./tdm_writer.ts";
import { lineBatches } from "./text.ts";

/** Measurements wait on disk until their signal's end. What they refer to is held in memory, and so is bounded. */
const MAX_CARRIER_STEPS = 1_000_000;
const MAX_SIGNAL_PATHS = 200_000;
/** The standard has about 60 keywords for metadata, and 45 for data. */
const MAX_KEYWORDS = 200;
const MAX_REASONS = 5;
const BATCH_SIZE = 512;
/** After a colon, fewer than three digits could as well be a count of milliseconds as a fraction. */
const FRACTION_MARK = /(?<=[T ]\d\d:\d\d:\d\d)(?::(?=\d{3})|,)/i;
const POSITION_COMMENT = new RegExp(String.raw`^\s*COMMENT\s+PARTICIPANT_(\d) ${POSITION_MARK} (\S+) (\S+) (\S+)\s*$`);

/** Whether a file that starts with this text is a TDM, in either notation. */
export function isTdm(headText: string): boolean {
  return /^[ \t]*CCSDS_TDM_VERS\s*=|<(\w+:)?tdm[\s>]/im.test(headText);
}

type Section = "between" | "metadata" | "data";

class TdmParser implements Disposable {
  /** Signals whose readings are complete, with the spool that holds them. */
  readonly finished: { readonly signals: readonly SignalReadings[]; readonly spool: EntrySpool }[] = [];
  /** Why segments and kinds of data were passed over, each with the first place where it happened. */
  readonly reasons = new Map<string, string>();
  /** How the file departs from the standard and was understood, each with the first place. */
  readonly mendings = new Map<string, string>();
  section: Section = "between";
  readonly #signals = new Map<string, SignalReadings>();
  readonly #positions = new Map<string, Vector3>();
  #metadata?: Metadata;
  #segment?: Segment;
  #lineNumber = 0;
  #segmentCount = 0;
  #carrierSteps = 0;
  #spool = new EntrySpool();
  /** Earshot writes each signal's segments together, so its files can be of any size. */
  #isInSignalOrder = false;

  constructor(private readonly context: ReadContext) {}

  get place(): string {
    return `${this.context.source}:${this.#lineNumber}`;
  }

  read(line: string): void {
    this.#lineNumber++;
    const field = parseKvnLine(line);
    if (!field) return this.#readComment(line);
    const keyword = this.#standardKeyword(field[0]);
    const value = field[1];
    if (keyword === "META_START") this.#startMetadata();
    else if (keyword === "META_STOP") this.#enter("between", "metadata", keyword);
    else if (keyword === "DATA_START") this.#startData();
    else if (keyword === "DATA_STOP") this.#enter("between", "data", keyword);
    else if (this.section === "data") this.#readData(keyword, value);
    else if (this.section === "metadata") this.#readMetadata(keyword, value);
    else if (keyword === "ORIGINATOR") this.#isInSignalOrder = value === ORIGINATOR;
    else if (/^<(\w+:)?TDM\b|^<\?XML/.test(keyword)) {
      throw new InputError(this.place, "this TDM is in XML; convert it to KVN, the KEYWORD = value notation");
    } else if (/^(RANGE|DOPPLER|RECEIVE_FREQ)/.test(keyword)) {
      throw new InputError(this.place, `${quote(keyword)} stands outside a segment; check the START and STOP lines`);
    }
  }

  finishSignals(): void {
    this.finished.push({ signals: [...this.#signals.values()], spool: this.#spool });
    this.#signals.clear();
    this.#spool = new EntrySpool();
    this.#carrierSteps = 0;
  }

  [Symbol.dispose](): void {
    for (const spool of [this.#spool, ...this.finished.map(({ spool }) => spool)]) spool[Symbol.dispose]();
  }

  #standardKeyword(written: string): string {
    if (!/^[A-Z\d_]+ [A-Z\d_ ]+$|^SYSTEM_TIME$/.test(written)) return written;
    const keyword = written.replace(/ +/g, "_").replace(/^SYSTEM_TIME$/, "TIME_SYSTEM");
    this.#noteMending(`${quote(written)} was read as ${keyword}`);
    return keyword;
  }

  #standardTime(written: string): string {
    const time = written.replace(FRACTION_MARK, ".");
    if (time !== written) this.#noteMending("a colon or comma after the seconds was read as their decimal point");
    return time;
  }

  #noteMending(what: string): void {
    if (this.mendings.size < MAX_REASONS && !this.mendings.has(what)) this.mendings.set(what, this.place);
  }

  #enter(section: Section, from: Section, marker: string): void {
    if (this.section !== from) throw new InputError(this.place, `${marker} is out of place; check the lines above it`);
    this.section = section;
  }

  #startMetadata(): void {
    this.#enter("metadata", "between", "META_START");
    this.#metadata = new Metadata(this.place, ++this.#segmentCount);
    this.#positions.clear();
  }

  #readMetadata(keyword: string, value: string): void {
    if (this.#metadata!.size >= MAX_KEYWORDS) {
      throw new InputError(this.place, "the metadata do not end; add META_STOP");
    }
    this.#metadata!.set(keyword, value);
  }

  #readComment(line: string): void {
    const [, index, x, y, z] = POSITION_COMMENT.exec(line) ?? [];
    const ecefM = [Number(x), Number(y), Number(z)] as const;
    if (index && isOnGround(ecefM)) this.#positions.set(index, ecefM);
  }

  #startData(): void {
    this.#enter("data", "between", "DATA_START");
    const metadata = this.#metadata;
    if (!metadata) throw new InputError(this.place, "no META_START comes before this DATA_START");
    const segment = Segment.from(metadata);
    this.#metadata = this.#segment = undefined;
    if (typeof segment === "string") return this.#passOver(`a segment, because ${segment}`, metadata.place);
    this.#segment = segment;
    for (const [index, ecefM] of this.#positions) this.context.onPosition(metadata.participant(index), ecefM);
    if (this.#signals.has(segment.signal)) return;
    if (this.#isInSignalOrder) this.finishSignals();
    if (this.#signals.size >= MAX_SIGNALS) throw this.#tooLarge(`${MAX_SIGNALS} signals`);
    this.#signals.set(segment.signal, new SignalReadings(segment.signal, this.#spool, this.context.carrierHz));
  }

  #readData(keyword: string, text: string): void {
    const segment = this.#segment;
    if (!segment) return;
    const [, timeText = "", valueText = ""] = /^(\S+(?: \d\d:\S+)?)\s+(.*)$/.exec(text) ?? [];
    const time = segment.time(timeText) ?? segment.time(this.#standardTime(timeText));
    const value = parseCcsdsNumber(valueText);
    if (!time || value === undefined) {
      throw new InputError(this.place, `expected a time and a number, as in RANGE = 2024-04-12T00:00:00.000 123.456`);
    }
    const reading = segment.reading(keyword, time, value);
    if (!reading) return this.#passOver(keyword === "RANGE" ? "RANGE that is not in km or s" : quote(keyword));
    if (!Number.isFinite(reading.value)) throw new InputError(this.place, "the number is too large");
    const readings = this.#signals.get(segment.signal)!;
    if (reading.kind.startsWith("transmitted")) {
      if (++this.#carrierSteps > MAX_CARRIER_STEPS) throw this.#tooLarge(`${MAX_CARRIER_STEPS} transmit frequencies`);
      return readings.addTransmitted(segment, reading);
    }
    readings.addMeasured(segment, reading);
    if (this.#spool.pathCount > MAX_SIGNAL_PATHS) throw this.#tooLarge(`${MAX_SIGNAL_PATHS} kinds of segment`);
  }

  #passOver(what: string, place = this.place): void {
    if (this.reasons.size < MAX_REASONS && !this.reasons.has(what)) this.reasons.set(what, place);
  }

  #tooLarge(limit: string): InputError {
    return new InputError(this.place, `the file holds more than ${limit}; split it`);
  }
}

function* batchesOf(readings: SignalReadings, { source, onWarning }: ReadContext): Generator<Observation[]> {
  let batch: Observation[] = [];
  for (const epoch of readings.epochs()) {
    if (batch.push(...epoch) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
  const { signal, unlinkedCount, withoutCarrierCount } = readings;
  const leftOut = (count: number, why: string): void => {
    if (count > 0) onWarning(`${source}: ${count} measurements of ${quote(signal)} were left out, because ${why}`);
  };
  leftOut(unlinkedCount, "their pair of stations shares none with the other pairs at that time");
  leftOut(withoutCarrierCount, "no TRANSMIT_FREQ gives its carrier on that band");
}

export async function* readTdm(chunks: ByteChunks, context: ReadContext): ObservationBatches {
  using parser = new TdmParser(context);
  let count = 0;
  function* drain(): Generator<Observation[]> {
    while (parser.finished.length > 0) {
      const { signals, spool } = parser.finished.shift()!;
      using _closing = spool;
      for (const batch of signals.values().flatMap((readings) => batchesOf(readings, context))) {
        count += batch.length;
        yield batch;
      }
    }
  }
  for await (const { lines, isUnterminated } of lineBatches(chunks, context.source, context.onWarning)) {
    // A last line of data with no line end may stop within its number.
    if (isUnterminated && !/^\s*DATA_STOP\s*$/i.test(lines[0]!) && parser.section !== "between") break;
    for (const line of lines) parser.read(line);
    yield* drain();
  }
  parser.finishSignals();
  yield* drain();
  if (parser.section !== "between") context.onWarning(`${parser.place}: the file is cut short within a segment`);
  if (count === 0) {
    const found = parser.reasons.size === 0 ? "" : ` It passed over ${[...parser.reasons.keys()].join("; ")}.`;
    const wanted = "earshot reads RANGE, DOPPLER and RECEIVE_FREQ that are one-way or differenced between two stations";
    throw new InputError(context.source, `this TDM holds nothing usable: ${wanted}.${found}`);
  }
  for (const [what, place] of parser.mendings) context.onWarning(`${place}: ${what}`);
  for (const [what, place] of parser.reasons) context.onWarning(`${place}: passed over ${what}`);
}
