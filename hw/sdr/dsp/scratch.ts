/**
 * Arrays for the length of one piece of work. Left to the garbage collector, the megabytes that each look at a channel
 * needs would pile up to several times what is in use.
 */

/** Only the pages that are written to take memory. What does not fit is left to the garbage collector. */
const ARENA_FLOATS = 2 ** 23;

let arena: Float32Array | undefined;
let used = 0;
let depth = 0;

/** Runs `work`, after which no array from `floats` that it made may be used. Calls may be nested. */
export function withScratch<Result>(work: () => Result): Result {
  const before = used;
  depth++;
  try {
    return work();
  } finally {
    used = before;
    depth--;
  }
}

/** Zeros. Within `withScratch` they are lent, and otherwise the caller's own. */
export function floats(length: number): Float32Array {
  if (depth === 0 || used + length > ARENA_FLOATS) return new Float32Array(length);
  const lent = (arena ??= new Float32Array(ARENA_FLOATS)).subarray(used, used + length).fill(0);
  // An even number, so that any array can be viewed as doubles.
  used += length + length % 2;
  return lent;
}

export function doubles(length: number): Float64Array {
  const { buffer, byteOffset } = floats(2 * length);
  return new Float64Array(buffer, byteOffset, length);
}

export function copyOf(values: Float32Array): Float32Array {
  const copy = floats(values.length);
  copy.set(values);
  return copy;
}
