import type { Instant } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import type { Observation } from "../observation/observation.ts";
import { csvCell } from "./csv.ts";
import { OBSERVATION_COLUMNS, writtenSignal } from "./observation_columns.ts";

export const OBSERVATIONS_CSV_HEADER = `${OBSERVATION_COLUMNS.join(",")}\n`;
const TRACKS_CSV_HEADER = `${OBSERVATION_COLUMNS.join(",")},track\n`;

/** Ranges are written to 0.1 mm and Doppler to 0.1 mHz. */
const STEPS_PER_UNIT = 10_000;
/** Nine digits, which integer arithmetic handles fastest. */
const MAX_ROUNDED = 1e9;
/** More than the time, nine numbers and the commas of any row take. */
const ROW_BYTES_BESIDE_NAMES = 320;
const MAX_REMEMBERED_NAMES = 4096;
const [COMMA, MINUS, POINT, ZERO, NEWLINE] = [44, 45, 46, 48, 10];

const encoder = new TextEncoder();

/** Turns observations into rows under its `header`. It writes bytes, as strings are most of the cost. */
export class ObservationCsvWriter {
  readonly #names = new Map<string, Uint8Array>();
  #buffer = new Uint8Array(64 * 1024);
  #length = 0;
  #time: Instant = { gpsSecond: NaN, nanosecond: 0 };
  #timeText = "";

  /** Without `hasTracks` there is no column for them, and a nameless track is written as a signal. */
  constructor(private readonly options: { readonly hasTracks?: boolean } = {}) {}

  get header(): string {
    return this.options.hasTracks ? TRACKS_CSV_HEADER : OBSERVATIONS_CSV_HEADER;
  }

  /** The rows, in a buffer that the next call overwrites. */
  encode(observations: Iterable<Observation>): Uint8Array {
    this.#length = 0;
    for (const observation of observations) this.#row(observation);
    return this.#buffer.subarray(0, this.#length);
  }

  #row(observation: Observation): void {
    const { time } = observation;
    if (time.gpsSecond !== this.#time.gpsSecond || time.nanosecond !== this.#time.nanosecond) {
      this.#time = time;
      this.#timeText = formatIsoUtc(time);
    }
    const station = this.#nameCell(observation.station);
    const track = this.options.hasTracks ? this.#nameCell(observation.track ?? "") : undefined;
    const signal = this.#nameCell(track ? writtenSignal(observation) : observation.signal);
    this.#reserve(ROW_BYTES_BESIDE_NAMES + station.length + signal.length + (track?.length ?? 0));
    this.#ascii(this.#timeText);
    this.#bytes(station);
    this.#bytes(signal);
    this.#rounded(observation.pseudorangeM);
    this.#rounded(observation.dopplerHz);
    this.#exact(observation.carrierHz);
    this.#exact(observation.ambiguityS);
    this.#exact(observation.clockBiasS);
    this.#exact(observation.clockDrift);
    this.#rounded(observation.snrDbHz);
    this.#sigma(observation.pseudorangeSigmaM);
    this.#sigma(observation.dopplerSigmaHz);
    if (track) this.#bytes(track);
    this.#buffer[this.#length - 1] = NEWLINE;
  }

  #nameCell(name: string): Uint8Array {
    let cell = this.#names.get(name);
    if (cell) return cell;
    if (this.#names.size >= MAX_REMEMBERED_NAMES) this.#names.clear();
    cell = encoder.encode(csvCell(name));
    this.#names.set(name, cell);
    return cell;
  }

  #reserve(count: number): void {
    if (this.#length + count <= this.#buffer.length) return;
    const larger = new Uint8Array(2 * (this.#length + count));
    larger.set(this.#buffer);
    this.#buffer = larger;
  }

  // Each of the following writes one cell and the comma after it.

  #ascii(text: string): void {
    const buffer = this.#buffer;
    let at = this.#length;
    for (let k = 0; k < text.length; k++) buffer[at++] = text.charCodeAt(k);
    buffer[at] = COMMA;
    this.#length = at + 1;
  }

  #bytes(cell: Uint8Array): void {
    const buffer = this.#buffer;
    let at = this.#length;
    for (let k = 0; k < cell.length; k++) buffer[at++] = cell[k]!;
    buffer[at] = COMMA;
    this.#length = at + 1;
  }

  #exact(value: number | undefined): void {
    this.#ascii(Number.isFinite(value) ? String(value) : "");
  }

  /** Rounding must not make a small sigma zero. */
  #sigma(value: number | undefined): void {
    if (value !== undefined && value < 10 / STEPS_PER_UNIT) this.#exact(value);
    else this.#rounded(value);
  }

  #rounded(value: number | undefined): void {
    if (value === undefined || !(Math.abs(value) < MAX_ROUNDED)) return this.#exact(value);
    const buffer = this.#buffer;
    const steps = Math.round(Math.abs(value) * STEPS_PER_UNIT);
    let whole = (steps / STEPS_PER_UNIT) | 0, fraction = (steps - whole * STEPS_PER_UNIT) | 0, at = this.#length;
    if (value < 0 && steps > 0) buffer[at++] = MINUS;
    for (let bound = 10; whole >= bound; bound *= 10) at++;
    let digitAt = at++;
    do {
      buffer[digitAt--] = ZERO + whole % 10;
      whole = (whole / 10) | 0;
    } while (whole > 0);
    if (fraction > 0) buffer[at++] = POINT;
    for (; fraction > 0; fraction = fraction * 10 % STEPS_PER_UNIT) {
      buffer[at++] = ZERO + ((fraction * 10 / STEPS_PER_UNIT) | 0);
    }
    buffer[at] = COMMA;
    this.#length = at + 1;
  }
}

/** A whole observations CSV, header included. */
export function formatObservationsCsv(observations: Iterable<Observation>): string {
  return OBSERVATIONS_CSV_HEADER + new TextDecoder().decode(new ObservationCsvWriter().encode(observations));
}
