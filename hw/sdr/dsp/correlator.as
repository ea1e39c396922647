// The inner loops of the search, in AssemblyScript. `deno task kernel` compiles this file into kernel_wasm.ts.
//
// The four SIMD lanes hold four Doppler bins, so every step is the plain scalar algorithm and nothing is shuffled.
// A point is 32 bytes: four real parts, then four imaginary parts. The forward transform leaves its output in
// bit-reversed order and the inverse takes it so, which spares both the reordering.
//
// Twiddles are w, w², w³ as six floats. Those of a pass whose quarter-span is q points are entries q to 2q - 1.

const POINT: usize = 32;
const TWIDDLE: usize = 24;

@inline function realOf(at: usize): v128 { return v128.load(at); }
@inline function imagOf(at: usize): v128 { return v128.load(at, 16); }
@inline function put(at: usize, re: v128, im: v128): void { v128.store(at, re); v128.store(at, im, 16); }
@inline function splatAt(at: usize): v128 { return v128.load32_splat(at); }
@inline function add(a: v128, b: v128): v128 { return f32x4.add(a, b); }
@inline function sub(a: v128, b: v128): v128 { return f32x4.sub(a, b); }
@inline function mul(a: v128, b: v128): v128 { return f32x4.mul(a, b); }

// Stores a value times the complex float at `w`.
@inline function putTimes(at: usize, re: v128, im: v128, w: usize): void {
  const wRe = splatAt(w), wIm = splatAt(w + 4);
  put(at, sub(mul(re, wRe), mul(im, wIm)), add(mul(re, wIm), mul(im, wRe)));
}

// The parts of the point at `at` times the conjugate of the complex float at `w`.
@inline function realOver(at: usize, w: usize): v128 {
  return add(mul(realOf(at), splatAt(w)), mul(imagOf(at), splatAt(w + 4)));
}
@inline function imagOver(at: usize, w: usize): v128 {
  return sub(mul(imagOf(at), splatAt(w)), mul(realOf(at), splatAt(w + 4)));
}

/** Spreads `count` complex floats over the lanes, each lane turned further at every sample by its part of `turn`. */
export function mix(samples: usize, turn: usize, points: usize, count: usize): void {
  const stepRe = realOf(turn), stepIm = imagOf(turn);
  let re = f32x4.splat(1), im = f32x4.splat(0);
  for (let k: usize = 0; k < count; k++) {
    putTimes(points + k * POINT, re, im, samples + k * 8);
    const nextRe = sub(mul(re, stepRe), mul(im, stepIm));
    im = add(mul(re, stepIm), mul(im, stepRe));
    re = nextRe;
  }
}

/** The Fourier transform in place, by decimation in frequency. */
export function forward(points: usize, twiddles: usize, count: usize): void {
  const end = points + count * POINT;
  let span = count;
  for (; span >= 4; span >>= 2) {
    const quarter = (span >> 2) * POINT;
    for (let group = points; group < end; group += 4 * quarter) {
      let w = twiddles + (span >> 2) * TWIDDLE;
      for (let a = group; a < group + quarter; a += POINT, w += TWIDDLE) {
        const b = a + quarter, c = b + quarter, d = c + quarter;
        const sumRe = add(realOf(a), realOf(c)), sumIm = add(imagOf(a), imagOf(c));
        const gapRe = sub(realOf(a), realOf(c)), gapIm = sub(imagOf(a), imagOf(c));
        const oddSumRe = add(realOf(b), realOf(d)), oddSumIm = add(imagOf(b), imagOf(d));
        const oddGapRe = sub(realOf(b), realOf(d)), oddGapIm = sub(imagOf(b), imagOf(d));
        put(a, add(sumRe, oddSumRe), add(sumIm, oddSumIm));
        putTimes(b, sub(sumRe, oddSumRe), sub(sumIm, oddSumIm), w + 8);
        putTimes(c, add(gapRe, oddGapIm), sub(gapIm, oddGapRe), w);
        putTimes(d, sub(gapRe, oddGapIm), add(gapIm, oddGapRe), w + 16);
      }
    }
  }
  if (span == 1) return;
  for (let a = points; a < end; a += 2 * POINT) {
    const aRe = realOf(a), aIm = imagOf(a), bRe = realOf(a + POINT), bIm = imagOf(a + POINT);
    put(a, add(aRe, bRe), add(aIm, bIm));
    put(a + POINT, sub(aRe, bRe), sub(aIm, bIm));
  }
}

// Stores the inverse radix-4 butterfly of four values, at `at` and three more places `quarter` bytes apart.
@inline function putInverse(
  at: usize, quarter: usize, aRe: v128, aIm: v128, bRe: v128, bIm: v128, cRe: v128, cIm: v128, dRe: v128, dIm: v128,
): void {
  const sumRe = add(aRe, bRe), sumIm = add(aIm, bIm), gapRe = sub(aRe, bRe), gapIm = sub(aIm, bIm);
  const oddSumRe = add(cRe, dRe), oddSumIm = add(cIm, dIm), oddGapRe = sub(cRe, dRe), oddGapIm = sub(cIm, dIm);
  put(at, add(sumRe, oddSumRe), add(sumIm, oddSumIm));
  put(at + quarter, sub(gapRe, oddGapIm), add(gapIm, oddGapRe));
  put(at + 2 * quarter, sub(sumRe, oddSumRe), sub(sumIm, oddSumIm));
  put(at + 3 * quarter, add(gapRe, oddGapIm), sub(gapIm, oddGapRe));
}

// The inverse transform's first pass has no twiddles, so it takes on the product with the code's conjugate.
function firstInversePass(spectrum: usize, code: usize, out: usize, span: usize, count: usize): void {
  const end = out + count * POINT;
  for (let a = spectrum; out < end; a += span * POINT, code += span * 8, out += span * POINT) {
    const b = a + POINT, c = b + POINT, d = c + POINT;
    const aRe = realOver(a, code), aIm = imagOver(a, code), bRe = realOver(b, code + 8), bIm = imagOver(b, code + 8);
    if (span == 2) {
      put(out, add(aRe, bRe), add(aIm, bIm));
      put(out + POINT, sub(aRe, bRe), sub(aIm, bIm));
    } else {
      putInverse(
        out, POINT, aRe, aIm, bRe, bIm,
        realOver(c, code + 16), imagOver(c, code + 16), realOver(d, code + 24), imagOver(d, code + 24),
      );
    }
  }
}

/** The circular correlation of a spectrum from `forward` with a code's spectrum, complex floats in the same order. */
export function correlate(spectrum: usize, code: usize, twiddles: usize, out: usize, count: usize): void {
  const end = out + count * POINT;
  const firstSpan: usize = ctz(count) & 1 ? 2 : 4;
  firstInversePass(spectrum, code, out, firstSpan, count);
  for (let span = firstSpan; span < count; span <<= 2) {
    const quarter = span * POINT;
    for (let group = out; group < end; group += 4 * quarter) {
      let w = twiddles + span * TWIDDLE;
      for (let a = group; a < group + quarter; a += POINT, w += TWIDDLE) {
        const b = a + quarter, c = b + quarter, d = c + quarter;
        putInverse(
          a, quarter, realOf(a), imagOf(a), realOver(b, w + 8), imagOver(b, w + 8),
          realOver(c, w), imagOver(c, w), realOver(d, w + 16), imagOver(d, w + 16),
        );
      }
    }
  }
}

/** Adds the power of point k + `shift`, round the circle, to the four floats of total k. */
export function addPower(points: usize, shift: usize, totals: usize, count: usize): void {
  for (let k: usize = 0; k < count; k++) {
    const at = points + ((k + shift) & (count - 1)) * POINT, total = totals + k * 16;
    v128.store(total, add(v128.load(total), add(mul(realOf(at), realOf(at)), mul(imagOf(at), imagOf(at)))));
  }
}

/** Writes four floats each of: the highest total, its index, the sum of the totals, and the sum of their squares. */
export function summarise(totals: usize, summary: usize, count: usize): void {
  let highest = f32x4.splat(0), index = highest, sum = highest, squares = highest;
  for (let k: usize = 0; k < count; k++) {
    const total = v128.load(totals + k * 16);
    index = v128.bitselect(f32x4.splat(<f32> k), index, f32x4.gt(total, highest));
    highest = f32x4.pmax(highest, total);
    sum = add(sum, total);
    squares = add(squares, mul(total, total));
  }
  put(summary, highest, index);
  put(summary + POINT, sum, squares);
}
