import type { Observation } from "../observation/observation.ts";

/** Fewer rows than this are simply held. */
const ROWS_IN_MEMORY = 8192;
/** About a gigabyte on disk. */
const MAX_ROWS = 10_000_000;
const OPTIONAL_FIELDS = [
  "pseudorangeM",
  "dopplerHz",
  "carrierHz",
  "clockBiasS",
  "clockDrift",
  "snrDbHz",
  "pseudorangeSigmaM",
  "dopplerSigmaHz",
] as const;
const FIXED_FIELDS = 5;
const ROW_SIZE = FIXED_FIELDS + OPTIONAL_FIELDS.length;

/** The rows of a pipe, kept in a nameless temporary file so that they can be read again. */
export class RowSpool {
  /** False once rows were lost, for want of room on disk or past the limit. */
  isWhole = true;
  #held: Observation[] = [];
  #file: Deno.FsFile | undefined;
  #chunks = 0;
  readonly #names = new Map<string, number>();

  add(row: Observation): void {
    if (!this.isWhole || this.#held.push(row) < ROWS_IN_MEMORY) return;
    this.isWhole = ++this.#chunks * ROWS_IN_MEMORY <= MAX_ROWS && this.#write(this.#packed(this.#held));
    this.#held = [];
    if (!this.isWhole) this.close();
  }

  *batches(): Generator<readonly Observation[]> {
    if (!this.isWhole) return;
    const table = new Float64Array(ROWS_IN_MEMORY * ROW_SIZE), bytes = new Uint8Array(table.buffer);
    this.#file?.seekSync(0, Deno.SeekMode.Start);
    for (let chunk = 0; chunk < this.#chunks; chunk++) {
      for (let at = 0; at < bytes.length;) at += this.#file!.readSync(bytes.subarray(at)) ?? Infinity;
      yield this.#unpacked(table);
    }
    yield this.#held;
  }

  close(): void {
    this.#file?.close();
    this.#file = undefined;
  }

  #write(table: Float64Array): boolean {
    try {
      if (!this.#file) {
        const path = Deno.makeTempFileSync({ prefix: "earshot-rows-" });
        this.#file = Deno.openSync(path, { read: true, write: true });
        Deno.removeSync(path);
      }
      const bytes = new Uint8Array(table.buffer);
      for (let at = 0; at < bytes.length;) at += this.#file.writeSync(bytes.subarray(at));
      return true;
    } catch {
      return false;
    }
  }

  #packed(rows: readonly Observation[]): Float64Array {
    const table = new Float64Array(rows.length * ROW_SIZE);
    const numberOf = (name: string): number =>
      this.#names.get(name) ?? this.#names.set(name, this.#names.size).size - 1;
    let at = 0;
    for (const row of rows) {
      table[at++] = row.time.gpsSecond;
      table[at++] = row.time.nanosecond;
      table[at++] = numberOf(row.station);
      table[at++] = numberOf(row.signal);
      table[at++] = row.ambiguityS;
      for (const field of OPTIONAL_FIELDS) table[at++] = row[field] ?? NaN;
    }
    return table;
  }

  #unpacked(table: Float64Array): Observation[] {
    const names = [...this.#names.keys()];
    return Array.from({ length: ROWS_IN_MEMORY }, (_, index) => {
      const [gpsSecond = 0, nanosecond = 0, station = 0, signal = 0, ambiguityS = 0, ...rest] = table
        .subarray(index * ROW_SIZE, (index + 1) * ROW_SIZE);
      const optional = OPTIONAL_FIELDS.map((field, k) => [field, Number.isNaN(rest[k]) ? undefined : rest[k]]);
      const time = { gpsSecond, nanosecond };
      return { time, station: names[station]!, signal: names[signal]!, ambiguityS, ...Object.fromEntries(optional) };
    });
  }
}
