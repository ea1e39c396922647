// Loops over long arrays, in AssemblyScript. `deno task kernel` compiles this file into kernel_wasm.ts.
//
// Complex values are a real and an imaginary float in turn, so one SIMD vector holds two of them.

@inline function load(at: usize): v128 { return v128.load(at); }
@inline function add(a: v128, b: v128): v128 { return f32x4.add(a, b); }
@inline function sub(a: v128, b: v128): v128 { return f32x4.sub(a, b); }
@inline function mul(a: v128, b: v128): v128 { return f32x4.mul(a, b); }
@inline function swapped(a: v128): v128 { return v128.shuffle<f32>(a, a, 1, 0, 3, 2); }
@inline function reals(a: v128): v128 { return v128.shuffle<f32>(a, a, 0, 0, 2, 2); }
@inline function imags(a: v128): v128 { return v128.shuffle<f32>(a, a, 1, 1, 3, 3); }

// `turn` is (-1, 1) to multiply by w, and (1, -1) to multiply by its conjugate.
@inline function times(a: v128, w: v128, turn: v128): v128 {
  return add(mul(a, reals(w)), mul(swapped(a), mul(imags(w), turn)));
}

// The first pass has one value to a twiddle, so it works on two neighbouring butterflies and interleaves them.
function firstPass(x: usize, y: usize, twiddles: usize, quarter: usize, turn: v128): void {
  for (let at: usize = 0; at < quarter; at += 16, y += 64) {
    const a = load(x + at), b = load(x + at + quarter), c = load(x + at + 2 * quarter), d = load(x + at + 3 * quarter);
    const sum = add(a, c), gap = sub(a, c), oddSum = add(b, d), oddGap = mul(swapped(sub(b, d)), turn);
    const y0 = add(sum, oddSum), y1 = times(sub(gap, oddGap), load(twiddles + at), turn);
    const y2 = times(sub(sum, oddSum), load(twiddles + quarter + at), turn);
    const y3 = times(add(gap, oddGap), load(twiddles + 2 * quarter + at), turn);
    v128.store(y, v128.shuffle<f64>(y0, y1, 0, 2));
    v128.store(y, v128.shuffle<f64>(y2, y3, 0, 2), 16);
    v128.store(y, v128.shuffle<f64>(y0, y1, 1, 3), 32);
    v128.store(y, v128.shuffle<f64>(y2, y3, 1, 3), 48);
  }
}

function laterPass(x: usize, y: usize, twiddles: usize, quarter: usize, stride: usize, turn: v128): void {
  for (let group: usize = 0; group < quarter; group += stride) {
    const w = twiddles + group;
    const re1 = v128.load32_splat(w), im1 = mul(v128.load32_splat(w, 4), turn);
    const re2 = v128.load32_splat(w + quarter), im2 = mul(v128.load32_splat(w + quarter, 4), turn);
    const re3 = v128.load32_splat(w + 2 * quarter), im3 = mul(v128.load32_splat(w + 2 * quarter, 4), turn);
    for (let from = x + group, to = y + 4 * group, end = from + stride; from < end; from += 16, to += 16) {
      const a = load(from), b = load(from + quarter), c = load(from + 2 * quarter), d = load(from + 3 * quarter);
      const sum = add(a, c), gap = sub(a, c), oddSum = add(b, d), oddGap = mul(swapped(sub(b, d)), turn);
      const y1 = sub(gap, oddGap), y2 = sub(sum, oddSum), y3 = add(gap, oddGap);
      v128.store(to, add(sum, oddSum));
      v128.store(to + stride, add(mul(y1, re1), mul(swapped(y1), im1)));
      v128.store(to + 2 * stride, add(mul(y2, re2), mul(swapped(y2), im2)));
      v128.store(to + 3 * stride, add(mul(y3, re3), mul(swapped(y3), im3)));
    }
  }
}

/**
 * Stockham's radix-4 transform of `count` values, from 8, which passes them between `x` and `y` and returns where they
 * end. The twiddles are three tables of `count` / 4: w, w² and w³. `sign` is 1 forward and -1 back, without scaling.
 */
export function transform(x: usize, y: usize, twiddles: usize, count: usize, sign: f32): usize {
  const turn = f32x4(-sign, sign, -sign, sign), quarter = count << 1, half = count << 2;
  let stride: usize = 8;
  for (; stride <= quarter; stride <<= 2) {
    if (stride == 8) firstPass(x, y, twiddles, quarter, turn);
    else laterPass(x, y, twiddles, quarter, stride, turn);
    const written = y;
    y = x;
    x = written;
  }
  if (stride != half) return x;
  for (let at = x; at < x + half; at += 16) {
    const a = load(at), b = load(at + half);
    v128.store(at, add(a, b));
    v128.store(at + half, sub(a, b));
  }
  return x;
}

/** Multiplies `count` complex values in place by those at `factors`, or with a `sign` of -1 by their conjugates. */
export function multiply(values: usize, factors: usize, count: usize, sign: f32): void {
  const turn = f32x4(-sign, sign, -sign, sign);
  for (let at: usize = 0; at < 8 * count; at += 16) {
    v128.store(values + at, times(load(values + at), load(factors + at), turn));
  }
}

/** Writes the power of each of `count` complex values as a float. */
export function power(values: usize, out: usize, count: usize): void {
  for (const end = out + 4 * count; out < end; values += 32, out += 16) {
    const a = mul(load(values), load(values)), b = mul(load(values + 16), load(values + 16));
    v128.store(out, add(v128.shuffle<f32>(a, b, 0, 2, 4, 6), v128.shuffle<f32>(a, b, 1, 3, 5, 7)));
  }
}

/** Adds `count` floats, a multiple of four, to as many totals. */
export function accumulate(totals: usize, values: usize, count: usize): void {
  for (let at: usize = 0; at < 4 * count; at += 16) v128.store(totals + at, add(load(totals + at), load(values + at)));
}

/** The sum of `count` floats, a multiple of four. */
export function total(values: usize, count: usize): f32 {
  let sums = f32x4.splat(0);
  for (let at: usize = 0; at < 4 * count; at += 16) sums = add(sums, load(values + at));
  sums = add(sums, swapped(sums));
  return f32x4.extract_lane(sums, 0) + f32x4.extract_lane(sums, 2);
}

/** Raises each of `count` highest values to the new one times `gain` where that is higher, and notes `label` for it. */
export function keepHighest(highest: usize, labels: usize, values: usize, gain: f32, label: f32, count: usize): void {
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const value = mul(load(values + at), f32x4.splat(gain)), before = load(highest + at);
    v128.store(labels + at, v128.bitselect(f32x4.splat(label), load(labels + at), f32x4.gt(value, before)));
    v128.store(highest + at, f32x4.pmax(before, value));
  }
}

/**
 * Writes `count` outputs of a filter, which moves `step` complex samples from one to the next. Each pair of taps is
 * eight floats: the real parts twice each, then the imaginary parts twice each.
 */
export function decimate(samples: usize, taps: usize, tapCount: usize, step: usize, out: usize, count: usize): void {
  const tapsEnd = taps + 16 * tapCount, turn = f32x4(-1, 1, -1, 1);
  for (const end = out + 8 * count; out < end; out += 8, samples += 8 * step) {
    let byReal = f32x4.splat(0), byImag = byReal, nextByReal = byReal, nextByImag = byReal;
    for (let tap = taps, at = samples; tap < tapsEnd; tap += 64, at += 32) {
      const pair = v128.load(at), nextPair = v128.load(at, 16);
      byReal = add(byReal, mul(pair, v128.load(tap)));
      byImag = add(byImag, mul(pair, v128.load(tap, 16)));
      nextByReal = add(nextByReal, mul(nextPair, v128.load(tap, 32)));
      nextByImag = add(nextByImag, mul(nextPair, v128.load(tap, 48)));
    }
    const sums = add(add(byReal, nextByReal), mul(swapped(add(byImag, nextByImag)), turn));
    v128.store64_lane(out, add(sums, v128.shuffle<f64>(sums, sums, 1, 0)), 0);
  }
}

// The exponent, and three terms of the series of 2 atanh((m - 1) / (m + 1)) for a mantissa m from 2/3 to 4/3.
@inline function logarithm(a: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(a, f32x4.splat(2.0 / 3)), 23);
  const mantissa = i32x4.sub(a, i32x4.shl(exponent, 23));
  const ratio = f32x4.div(sub(mantissa, f32x4.splat(1)), add(mantissa, f32x4.splat(1)));
  const square = mul(ratio, ratio);
  const series = add(f32x4.splat(2), mul(square, add(f32x4.splat(2.0 / 3), mul(square, f32x4.splat(2.0 / 5)))));
  return add(mul(ratio, series), mul(f32x4.convert_i32x4_s(exponent), f32x4.splat(Mathf.LN2)));
}

/** Turns `count` floats into their logarithms, after adding `least`, and writes the sums before each as doubles. */
export function sumLogarithms(values: usize, least: f32, sums: usize, count: usize): void {
  for (let at: usize = 0; at < 4 * count; at += 16) {
    v128.store(values + at, logarithm(add(load(values + at), f32x4.splat(least))));
  }
  let sum: f64 = 0;
  f64.store(sums, sum);
  for (let k: usize = 0; k < count; k++) {
    sum += <f64>f32.load(values + 4 * k);
    f64.store(sums + 8 * k, sum, 8);
  }
}

@inline function sumAt(sums: usize, bin: i32): f64 { return f64.load(sums + 8 * <usize>bin); }

/**
 * From the sums before each of `count` values, the first place from `bin` on, in strides, at which the mean of `width`
 * values is more than `least` above the mean of `flank` values on each side, or of as many as there are. -1 for none.
 */
export function nextRise(sums: usize, count: i32, bin: i32, stride: i32, width: i32, flank: i32, least: f64): i32 {
  const perWidth = 1 / <f64>width;
  for (; bin + width < count; bin += stride) {
    const start = sumAt(sums, bin);
    const end = sumAt(sums, bin + width);
    const level = (end - start) * perWidth - least;
    const below = min(flank, bin);
    if (level * <f64>below <= start - sumAt(sums, bin - below)) continue;
    const above = min(flank, count - bin - width);
    if (level * <f64>above > sumAt(sums, bin + width + above) - end) return bin;
  }
  return -1;
}
