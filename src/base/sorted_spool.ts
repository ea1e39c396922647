/** An external merge sort (Knuth, TAOCP 5.4): rows of numbers go in in any order, and come out sorted. */
import { InputError, messageOf } from "./input_error.ts";

const NUMBER_BYTES = Float64Array.BYTES_PER_ELEMENT;
/** The memory for the rows that are not yet on disk, and as much again for each reading. */
const MEMORY_BYTES = 4 * 2 ** 20;
const MAX_DISK_BYTES = 16 * 2 ** 30;
const FIRST_CAPACITY_ROWS = 64;
const WRITE_ROWS = 1024;

export interface SpoolShape {
  /** How many numbers a row has. */
  readonly width: number;
  /** Rows are sorted by so many of their first numbers. Equal ones stay in the order in which they came. */
  readonly keyWidth: number;
  readonly memoryBytes?: number;
}

/** Some rows of the file that are in order. */
interface Run {
  readonly firstRow: number;
  readonly rowCount: number;
}

/** How far a merge has come in one run. */
interface Cursor {
  readonly rank: number;
  readonly table: Float64Array;
  at: number;
  end: number;
  nextRow: number;
  readonly endRow: number;
}

/** Numbers the names that rows refer to, since a spool holds only numbers. */
export class Numbering {
  readonly names: string[] = [];
  readonly #numbers = new Map<string, number>();

  constructor(first: Iterable<string> = []) {
    for (const name of first) this.numberOf(name);
  }

  numberOf(name: string): number {
    if (!this.#numbers.has(name)) this.#numbers.set(name, this.names.push(name) - 1);
    return this.#numbers.get(name)!;
  }
}

/** Holds groups of rows in bounded memory. What does not fit goes to a temporary file that has no name. */
export class SortedSpool implements Disposable {
  readonly #width: number;
  readonly #keyWidth: number;
  readonly #maxHeldRows: number;
  readonly #runs = new Map<number, Run[]>();
  #held: Float64Array;
  /** For each group, where its rows start in `#held`. */
  readonly #heldAt = new Map<number, number[]>();
  #heldRows = 0;
  #file?: Deno.FsFile;
  #fileRows = 0;

  constructor({ width, keyWidth, memoryBytes = MEMORY_BYTES }: SpoolShape) {
    this.#width = width;
    this.#keyWidth = keyWidth;
    this.#maxHeldRows = Math.ceil(memoryBytes / NUMBER_BYTES / width);
    this.#held = new Float64Array(FIRST_CAPACITY_ROWS * width);
  }

  /** Throws an InputError where the disk has no room. */
  add(group: number, row: readonly number[]): void {
    if (this.#heldRows === this.#maxHeldRows) this.#spill();
    const at = this.#heldRows++ * this.#width;
    if (at === this.#held.length) {
      const larger = new Float64Array(Math.min(2 * at, this.#maxHeldRows * this.#width));
      larger.set(this.#held);
      this.#held = larger;
    }
    for (let k = 0; k < this.#width; k++) this.#held[at + k] = row[k]!;
    if (!this.#heldAt.has(group)) this.#heldAt.set(group, []);
    this.#heldAt.get(group)!.push(at);
  }

  /** One group's rows in order, each in an array that the next overwrites. Nothing may be added meanwhile. */
  *rows(group: number): Generator<Float64Array> {
    const row = new Float64Array(this.#width);
    if (!this.#file) {
      for (const at of this.#sortedHeld(group)) yield copyRow(this.#held, at, row);
      return;
    }
    if (this.#heldRows > 0) this.#spill();
    const heap = this.#openCursors(this.#runs.get(group) ?? []);
    while (heap[0]) {
      const least = heap[0];
      yield copyRow(least.table, least.at, row);
      least.at += this.#width;
      if (least.at === least.end) this.#refill(least);
      if (least.end === 0) {
        const last = heap.pop()!;
        if (last !== least) heap[0] = last;
      }
      this.#siftDown(heap);
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
    this.#heldAt.clear();
  }

  #compare(a: Float64Array, aAt: number, b: Float64Array, bAt: number): number {
    for (let k = 0; k < this.#keyWidth; k++) {
      if (a[aAt + k] !== b[bAt + k]) return a[aAt + k]! < b[bAt + k]! ? -1 : 1;
    }
    return 0;
  }

  #compareCursors(a: Cursor, b: Cursor): number {
    return this.#compare(a.table, a.at, b.table, b.at) || a.rank - b.rank;
  }

  #sortedHeld(group: number): number[] {
    return this.#heldAt.get(group)?.sort((a, b) => this.#compare(this.#held, a, this.#held, b)) ?? [];
  }

  #spill(): void {
    const width = this.#width;
    const piece = new Float64Array(WRITE_ROWS * width);
    let filled = 0;
    for (const group of this.#heldAt.keys()) {
      const places = this.#sortedHeld(group);
      if (!this.#runs.has(group)) this.#runs.set(group, []);
      this.#runs.get(group)!.push({ firstRow: this.#fileRows + filled / width, rowCount: places.length });
      for (const at of places) {
        for (let k = 0; k < width; k++) piece[filled++] = this.#held[at + k]!;
        if (filled < piece.length) continue;
        this.#append(piece);
        filled = 0;
      }
    }
    this.#append(piece.subarray(0, filled));
    this.#heldAt.clear();
    this.#heldRows = 0;
  }

  #append(table: Float64Array): void {
    const atByte = this.#fileRows * this.#width * NUMBER_BYTES;
    const bytes = new Uint8Array(table.buffer, 0, table.byteLength);
    try {
      if (atByte > MAX_DISK_BYTES) throw new Error(`they take more than ${MAX_DISK_BYTES / 2 ** 30} GiB`);
      this.#file ??= openNamelessFile();
      this.#file.seekSync(atByte, Deno.SeekMode.Start);
      for (let at = 0; at < bytes.length;) at += this.#file.writeSync(bytes.subarray(at));
    } catch (cause) {
      const problem = `the rows cannot be sorted there (${messageOf(cause)}); give fewer, or set TMPDIR to another`;
      throw new InputError("the temporary folder", problem, { cause });
    }
    this.#fileRows += table.length / this.#width;
  }

  /** In order, and so a heap. */
  #openCursors(runs: readonly Run[]): Cursor[] {
    const rowsEach = Math.ceil(this.#maxHeldRows / runs.length);
    const cursors = runs.map(({ firstRow, rowCount }, rank): Cursor => {
      const table = new Float64Array(Math.min(rowsEach, rowCount) * this.#width);
      return { rank, table, at: 0, end: 0, nextRow: firstRow, endRow: firstRow + rowCount };
    });
    for (const cursor of cursors) this.#refill(cursor);
    return cursors.sort((a, b) => this.#compareCursors(a, b));
  }

  #refill(cursor: Cursor): void {
    cursor.at = 0;
    cursor.end = Math.min(cursor.table.length, (cursor.endRow - cursor.nextRow) * this.#width);
    const bytes = new Uint8Array(cursor.table.buffer, 0, cursor.end * NUMBER_BYTES);
    this.#file!.seekSync(cursor.nextRow * this.#width * NUMBER_BYTES, Deno.SeekMode.Start);
    for (let at = 0; at < bytes.length;) {
      const count = this.#file!.readSync(bytes.subarray(at));
      if (count === null) throw new RangeError("the spool's file ends within a run");
      at += count;
    }
    cursor.nextRow += cursor.end / this.#width;
  }

  #siftDown(heap: Cursor[]): void {
    const sinking = heap[0];
    if (!sinking) return;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && this.#compareCursors(heap[child + 1]!, heap[child]!) < 0) child++;
      if (this.#compareCursors(sinking, heap[child]!) < 0) break;
      heap[at] = heap[child]!;
      at = child;
    }
    heap[at] = sinking;
  }
}

function copyRow(table: Float64Array, at: number, row: Float64Array): Float64Array {
  for (let k = 0; k < row.length; k++) row[k] = table[at + k]!;
  return row;
}

/** It goes when it is closed, however the process ends. */
function openNamelessFile(): Deno.FsFile {
  const path = Deno.makeTempFileSync({ prefix: "earshot-rows-" });
  const file = Deno.openSync(path, { read: true, write: true });
  Deno.removeSync(path);
  return file;
}

/** A missing value is NaN in a spool. */
export function unlessNaN(value: number | undefined): number | undefined {
  return Number.isNaN(value) ? undefined : value;
}
