/** Scrambles 32 bits, so that neighbouring inputs give unrelated outputs. */
export function scramble32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return (bits ^ (bits >>> 15)) >>> 0;
}

/** 32 bits that depend on the text and the seed alone. */
export function hashText(text: string, seed = 0): number {
  let hash = seed >>> 0;
  for (let k = 0; k < text.length; k++) hash = scramble32(hash + text.charCodeAt(k));
  return hash;
}

/** A seeded generator (sfc32): the same seed gives the same numbers on every machine. Not for keys. */
export class Random {
  readonly #state = new Int32Array(4);

  constructor(seed: number) {
    const high = scramble32(Math.floor(seed / 2 ** 32));
    for (let k = 0; k < 4; k++) this.#state[k] = scramble32((seed | 0) + Math.imul(k + 1, 0x9e3779b9) + high);
    for (let k = 0; k < 12; k++) this.uniform();
  }

  /** In [0, 1). */
  uniform(): number {
    const state = this.#state;
    const b = state[1]!, c = state[2]!;
    const sum = (state[0]! + b + state[3]!++) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = c + (c << 3);
    state[2] = ((c << 21) | (c >>> 11)) + sum;
    return (sum >>> 0) / 2 ** 32;
  }

  between(low: number, high: number): number {
    return low + (high - low) * this.uniform();
  }

  /** A whole number in [0, count). */
  index(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** Standard normal. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }
}
