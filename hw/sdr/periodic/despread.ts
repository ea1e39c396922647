import { type Complex, type ComplexArray, elementOf, power } from "../dsp/complex.ts";
import type { Span } from "../stream/detector.ts";
import type { Replica } from "../waveform/replica.ts";
import { codePhaseAt, sampleAtCodePhase, type Signal, sweepOver } from "../waveform/signal_state.ts";

/** Their phases show the frequency within a period, where no data can flip it, and their scatter shows the noise. */
const SEGMENTS_PER_PERIOD = 8;
/** The early and late replicas are this share of the peak's half-width from the prompt one. */
const SPACING_PER_PEAK_WIDTH = 0.4;

/** A span of samples correlated with the signal as it is thought to be, and with it a little behind and ahead. */
export interface Segment extends Span {
  readonly timeS: number;
  /** The replica's energy in the span, in samples at unit power. */
  readonly energy: number;
  readonly behind: Complex;
  readonly prompt: Complex;
  readonly ahead: Complex;
}

/** The segments of one period of the signal; the first and last periods of a snapshot have fewer. */
export type Period = readonly Segment[];

interface Layout {
  /** In entries of the replica's table. */
  readonly spacing: number;
  /** The code phases at which segments start, and 1. They hold equal energy, so that a pulse is cut up too. */
  readonly edges: readonly number[];
}

const layouts = new WeakMap<Replica, Layout>();

function layoutOf(replica: Replica): Layout {
  let layout = layouts.get(replica);
  if (layout) return layout;
  const size = replica.table.length / 2, edges = [0];
  for (let k = 0, share = 0; k < size && edges.length < SEGMENTS_PER_PERIOD; k++) {
    share += power(elementOf(replica.table, k)) / size;
    if (share * SEGMENTS_PER_PERIOD >= edges.length) edges.push(k / size);
  }
  const spacing = Math.max(1, Math.round(SPACING_PER_PEAK_WIDTH * replica.peakWidth() * size));
  layouts.set(replica, layout = { spacing, edges: [...edges, 1] });
  return layout;
}

/** How far `behind` and `ahead` are from `prompt`, in periods. */
export function tapSpacing(replica: Replica): number {
  return layoutOf(replica).spacing / (replica.table.length / 2);
}

/** Takes the code and the carrier off the samples, at their own rate, and sums what is left by segment. */
export function despread(samples: ComplexArray, signal: Signal): Period[] {
  const { replica, state, timebase } = signal, { edges, spacing } = layoutOf(replica), count = samples.length / 2;
  const sampleAt = (phase: number): number => Math.min(count, Math.max(0, sampleAtCodePhase(state, timebase, phase)));
  const periods: Period[] = [];
  for (let start = Math.floor(codePhaseAt(state, timebase, timebase.startS)); sampleAt(start) < count; start++) {
    const segments = edges.slice(1)
      .map((end, k) => ({ from: sampleAt(start + edges[k]!), to: sampleAt(start + end) }))
      .filter(({ from, to }) => to > from)
      .map((span) => correlateSpan(samples, span, signal, spacing))
      .filter(({ energy }) => energy > 0);
    if (segments.length > 0) periods.push(segments);
  }
  return periods;
}

function correlateSpan(
  samples: ComplexArray,
  span: Span,
  { replica, state, timebase }: Signal,
  spacing: number,
): Segment {
  const table = replica.table, mask = table.length - 1, { from, to } = span;
  const { position, positionStep, carrier, carrierStep } = sweepOver(span, state, timebase, table.length / 2);
  let { re, im } = carrier;
  let behindRe = 0, behindIm = 0, promptRe = 0, promptIm = 0, aheadRe = 0, aheadIm = 0, energy = 0, moment = 0;
  for (let n = from, place = position; n < to; n++, place += positionStep) {
    const x = samples[2 * n]! * re + samples[2 * n + 1]! * im, y = samples[2 * n + 1]! * re - samples[2 * n]! * im;
    const whole = place | 0, part = place - whole;

    let codeRe = between(table, 2 * (whole - spacing), part, mask);
    let codeIm = between(table, 2 * (whole - spacing) + 1, part, mask);
    behindRe += x * codeRe + y * codeIm;
    behindIm += y * codeRe - x * codeIm;

    codeRe = between(table, 2 * (whole + spacing), part, mask);
    codeIm = between(table, 2 * (whole + spacing) + 1, part, mask);
    aheadRe += x * codeRe + y * codeIm;
    aheadIm += y * codeRe - x * codeIm;

    codeRe = between(table, 2 * whole, part, mask);
    codeIm = between(table, 2 * whole + 1, part, mask);
    promptRe += x * codeRe + y * codeIm;
    promptIm += y * codeRe - x * codeIm;

    const codePower = codeRe * codeRe + codeIm * codeIm;
    energy += codePower;
    moment += codePower * n;
    const nextRe = re * carrierStep.re - im * carrierStep.im;
    im = re * carrierStep.im + im * carrierStep.re;
    re = nextRe;
  }
  return {
    from,
    to,
    timeS: timebase.startS + moment / energy / timebase.sampleRateHz,
    energy,
    behind: { re: behindRe, im: behindIm },
    prompt: { re: promptRe, im: promptIm },
    ahead: { re: aheadRe, im: aheadIm },
  };
}

/** One part of the table, a fraction of the way from the entry at `at` to the next. */
function between(table: ComplexArray, at: number, fraction: number, mask: number): number {
  const value = table[at & mask]!;
  return value + fraction * (table[(at + 2) & mask]! - value);
}
