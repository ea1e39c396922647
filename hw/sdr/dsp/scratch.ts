/**
 * Arrays for the length of one piece of work. Left to the garbage collector, the megabytes that each look at a channel
 * needs would pile up to several times what is in use.
 */

let arena = new Float32Array(0);
let used = 0;
let needed = 0;
let depth = 0;

/** Runs `work`, after which no array from `floats` that it made may be used. Calls may be nested. */
export function withScratch<Result>(work: () => Result): Result {
  const before = used;
  depth++;
  try {
    return work();
  } finally {
    used = before;
    if (--depth === 0 && needed > arena.length) arena = new Float32Array(Math.ceil(1.1 * needed));
  }
}

/** Zeros. Within `withScratch` they are lent, and otherwise the caller's own. */
export function floats(length: number): Float32Array {
  if (depth === 0) return new Float32Array(length);
  // An even number, so that the array can be viewed as doubles.
  const from = used;
  used += length + length % 2;
  needed = Math.max(needed, used);
  return used <= arena.length ? arena.subarray(from, from + length).fill(0) : new Float32Array(length);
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
