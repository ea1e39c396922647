import { type Band, bandAround, isWithin, middleOf, overlapOf, widthOf } from "../dsp/band.ts";
import { doubles } from "../dsp/scratch.ts";
import { type Baseband, durationOf, meanPowers, type Spectrogram, spectrogramOf, type Tone } from "../dsp/spectrum.ts";
import type { Span } from "../stream/detector.ts";

/** Bins about this wide resolve the slowest telemetry, unless that would take more than this many. */
const BIN_HZ = 50;
const MAX_BINS = 1024;
const MIN_BINS = 32;
const MIN_WIDTH_BINS = 3;
/** Each length of burst that is tried is this many times shorter than the last, down to that share of all. */
const LENGTH_RATIO = 4;
const MAX_LENGTH_RATIO = 128;
const WIDTH_RATIO = 1.3;
/** Fewer cells of time and frequency hold too few symbols to show a carrier. */
const MIN_CELLS = 64;
/** Noise rarely scores this, and a signal that scores less could not be measured. */
const MIN_SCORE = 14;
/** Two bands that share this much of their union are the same emission. */
const SAME_BAND_SHARE = 0.5;
/** An emission's edges are where its spectrum falls to this share of its height above the floor. */
const EDGE_SHARE = 0.3;
const OCCUPIED_SHARE = 0.94;
/** An idle pattern has at least this many lines, which reach this many times their RMS distance from its middle. */
const MIN_IDLE_TONES = 4;
const IDLE_REACH = 2;
/** A sidelobe has at most this share of a signal's power, and lies within so many of its widths. */
const MAX_SIDELOBE_SHARE = 0.2;
const SIDELOBE_REACH = 1.5;
/** An emission further above its sides than this stands on a filter's stopband. */
const MAX_SNR = 1000;

/** A hump in the spectrum for a time, which may be a modulated signal. */
export interface Emission {
  /** Between its edges, and holding nearly all its power. */
  readonly band: Band;
  readonly occupied: Band;
  readonly fromS: number;
  readonly toS: number;
  /** The power to a hertz beside it, and its own power above that. */
  readonly floorPerHz: number;
  readonly power: number;
}

/** Frames and bins, each from the first up to the end. */
interface Box {
  readonly firstFrame: number;
  readonly endFrame: number;
  readonly firstBin: number;
  readonly endBin: number;
  readonly floor: number;
  readonly score: number;
}

/**
 * Where power stands above both its sides, for bursts of any length and signals of any width, the clearest first. The
 * shape of a receiver's passband is among them: only a test of the modulation makes an emission a signal.
 */
export function findEmissions(baseband: Baseband, count: number): Emission[] {
  const wanted = Math.min(MAX_BINS, baseband.sampleRateHz / BIN_HZ, baseband.samples.length / 2 / 4);
  const gram = spectrogramOf(baseband, Math.max(MIN_BINS, 2 ** Math.floor(Math.log2(wanted))));
  const boxes = scoreBoxes(gram).sort((a, b) => b.score - a.score), tried: Box[] = [], emissions: Emission[] = [];
  const bandOf = ({ firstBin, endBin }: Box): Band => ({ lowHz: firstBin, highHz: endBin });
  for (const box of boxes) {
    if (tried.some((other) => isSameBand(bandOf(other), bandOf(box)))) continue;
    const emission = emissionIn(box, gram, baseband);
    const isNew = !emissions.some(({ band }) => isSameBand(band, emission.band));
    if (isNew && emission.power > 0 && widthOf(emission.band) > 0) emissions.push(emission);
    if (tried.push(box) >= 3 * count || emissions.length >= count) break;
  }
  return emissions;
}

/** A transmitter that sends only an idle pattern is all lines, and leaves no hump once those are gone. */
export function emissionOfTones(tones: readonly Tone[], durationS: number): Emission | undefined {
  if (tones.length < MIN_IDLE_TONES) return undefined;
  const power = tones.reduce((sum, tone) => sum + tone.power, 0);
  const meanOf = (valueOf: (hz: number) => number): number =>
    tones.reduce((sum, tone) => sum + tone.power * valueOf(tone.frequencyHz), 0) / power;
  const middleHz = meanOf((hz) => hz),
    band = bandAround(middleHz, IDLE_REACH * Math.sqrt(meanOf((hz) => (hz - middleHz) ** 2)));
  return { band, occupied: band, fromS: 0, toS: durationS, floorPerHz: 0, power };
}

/** An emission that is a whole passband has no noise beside it, but a hump on it at the carrier has. */
export function cn0Of(emission: Emission, all: readonly Emission[], carrierHz: number): number {
  const snrOf = ({ power, floorPerHz, band }: Emission): number => power / floorPerHz / widthOf(band);
  const best =
    [emission, ...all].find((each) =>
      snrOf(each) < MAX_SNR && isWithin(carrierHz, each.band) && each.power > MAX_SIDELOBE_SHARE * emission.power
    ) ?? emission;
  return Math.min(snrOf(best), MAX_SNR) * widthOf(best.band);
}

/** A hump on a signal, as its idle pattern makes, and a sidelobe beside it, have lines of their own. */
export function isPartOf(emission: Emission, signal: Emission): boolean {
  const isWeak = emission.power < MAX_SIDELOBE_SHARE * signal.power;
  return isWithin(
    middleOf(emission.band),
    bandAround(middleOf(signal.band), (isWeak ? SIDELOBE_REACH : 0.5) * widthOf(signal.band)),
  );
}

function isSameBand(a: Band, b: Band): boolean {
  const shared = widthOf(overlapOf(a, b));
  return shared > SAME_BAND_SHARE * (widthOf(a) + widthOf(b) - shared);
}

/** For each band that scores at all, its best stretch of time. */
function scoreBoxes({ powers, frames, bins }: Spectrogram): Box[] {
  // A summed-area table: the power in all frames and bins before each.
  const pitch = bins + 1, table = doubles((frames + 1) * pitch), sums = new Float64Array(pitch);
  for (let frame = 0; frame < frames; frame++) {
    for (let bin = 0, row = 0, at = (frame + 1) * pitch + 1; bin < bins; bin++, at++) {
      table[at] = table[at - pitch]! + (row += powers[frame * bins + bin]!);
    }
  }
  const best = new Map<number, Box>();
  for (
    let length = frames;
    length >= Math.max(1, frames / MAX_LENGTH_RATIO);
    length = Math.floor(length / LENGTH_RATIO)
  ) {
    for (let start = 0, hop = Math.ceil(length / 2); start < frames - length + hop; start += hop) {
      const first = Math.min(start, frames - length), from = first * pitch, to = (first + length) * pitch;
      for (let bin = 0; bin < pitch; bin++) sums[bin] = table[to + bin]! - table[from + bin]!;
      for (let width = MIN_WIDTH_BINS; width < bins; width = Math.ceil(width * WIDTH_RATIO)) {
        scoreBands(sums, width, first, length, best);
      }
    }
  }
  return [...best.values()];
}

/** Tries every band of one width. `sums` holds the power of some frames in all bins before each. */
function scoreBands(
  sums: Float64Array,
  width: number,
  firstFrame: number,
  frames: number,
  best: Map<number, Box>,
): void {
  // Overlapping frames under a window give about half as many independent cells.
  const cells = width * (frames + 1) / 2, flank = Math.max(2, width >> 1), bins = sums.length - 1;
  if (cells < MIN_CELLS) return;
  const least = (1 + Math.sqrt(4 * MIN_SCORE / cells)) * width / flank;
  for (let firstBin = 1, stride = Math.ceil(width / 6); firstBin + width < bins; firstBin += stride) {
    const endBin = firstBin + width, low = Math.max(0, firstBin - flank), high = Math.min(bins, endBin + flank);
    const inside = sums[endBin]! - sums[firstBin]!,
      below = sums[firstBin]! - sums[low]!,
      above = sums[high]! - sums[endBin]!;
    if (!(inside > least * below && inside > least * above)) continue;
    const floor = Math.max(below / (firstBin - low), above / (high - endBin)), ratio = inside / width / floor;
    // The log-likelihood ratio of two levels against one, for a box and as many cells beside it.
    const score = cells * Math.log((1 + ratio) ** 2 / (4 * ratio)), key = firstBin * bins + width;
    if (ratio > 1 && score > (best.get(key)?.score ?? MIN_SCORE)) {
      best.set(key, { firstFrame, endFrame: firstFrame + frames, firstBin, endBin, floor: floor / frames, score });
    }
  }
}

function emissionIn(box: Box, gram: Spectrogram, baseband: Baseband): Emission {
  const { bins, binHz, lowHz, hopS, frames } = gram, { firstFrame, endFrame } = framesOn(box, gram);
  const means = meanPowers(gram, firstFrame, endFrame),
    rough = edgesOf(means, box),
    margin = (rough.to - rough.from) / 4;
  // The box may be a whole passband, whose floor is that of the stopband. The noise is what lies beside the edges.
  const beside = [rough.from - 2 * margin, rough.to + margin].map((from) => {
    const part = means.subarray(Math.max(0, Math.round(from)), Math.max(0, Math.round(from + margin)));
    return part.reduce((a, b) => a + b, 0) / part.length || 0;
  });
  const floor = Math.max(box.floor, Math.min(...beside));
  const { from, to, total, occupied } = floor > box.floor ? edgesOf(means, { ...box, floor }) : rough;
  // A Hann window keeps 3/8 of the power.
  const perBin = 1 / (3 / 8 * bins ** 2), frameS = 1 / binHz;
  return {
    band: { lowHz: lowHz + from * binHz, highHz: lowHz + to * binHz },
    occupied: { lowHz: lowHz + occupied.from * binHz, highHz: lowHz + occupied.to * binHz },
    fromS: firstFrame === 0 ? 0 : (firstFrame - 0.5) * hopS + frameS / 2,
    toS: endFrame === frames ? durationOf(baseband) : (endFrame - 0.5) * hopS + frameS / 2,
    floorPerHz: floor * perBin / binHz,
    power: total * perBin,
  };
}

/** The run of frames in which the band's power is nearer the box's than the floor, by Kadane's method. */
function framesOn(box: Box, { powers, frames, bins }: Spectrogram): Pick<Box, "firstFrame" | "endFrame"> {
  const levels = Array.from({ length: frames }, (_, frame) => {
    let sum = 0;
    for (let bin = box.firstBin; bin < box.endBin; bin++) sum += powers[frame * bins + bin]!;
    return sum / (box.endBin - box.firstBin);
  });
  const on = levels.slice(box.firstFrame, box.endFrame).reduce((a, b) => a + b) / (box.endFrame - box.firstFrame);
  const threshold = box.floor + 0.4 * (on - box.floor);
  let best = { sum: 0, firstFrame: box.firstFrame, endFrame: box.endFrame }, sum = 0, firstFrame = 0;
  levels.forEach((level, frame) => {
    if (sum <= 0) [sum, firstFrame] = [0, frame];
    sum += Math.min(level, 2 * on) - threshold;
    if (sum > best.sum) best = { sum, firstFrame, endFrame: frame + 1 };
  });
  return best;
}

/** In bins: the outermost places at which the smoothed spectrum crosses the edge level, and what it occupies. */
function edgesOf(means: Float32Array, { firstBin, endBin, floor }: Box): Span & { total: number; occupied: Span } {
  const margin = Math.ceil((endBin - firstBin) / 4), reach = (endBin - firstBin) >> 4;
  const first = Math.max(0, firstBin - margin),
    excess = means.slice(first, endBin + margin).map((mean) => mean - floor);
  const smooth = excess.map((_, k) => {
    return excess.subarray(Math.max(0, k - reach), k + reach + 1).reduce((a, b) => a + b) / (2 * reach + 1);
  });
  const level = EDGE_SHARE * smooth.reduce((a, b) => Math.max(a, b));
  const low = smooth.findIndex((value) => value >= level), high = smooth.findLastIndex((value) => value >= level);
  const beyond = (inner: number, outer: number): number =>
    smooth[outer] === undefined ? 0.5 : (smooth[inner]! - level) / (smooth[inner]! - smooth[outer]);
  const near = Math.max(0, low - (high - low)), sums = excess.slice(near, high + 1 + (high - low));
  for (let k = 1; k < sums.length; k++) sums[k]! += sums[k - 1]!;
  const total = sums.at(-1) ?? 0, tail = (1 - OCCUPIED_SHARE) / 2 * total;
  const occupied = {
    from: first + near + sums.findLastIndex((sum) => sum < tail) + 0.5,
    to: first + near + sums.findIndex((sum) => sum > total - tail) + 0.5,
  };
  return { from: first + low - beyond(low, low - 1), to: first + high + beyond(high, high + 1), total, occupied };
}
