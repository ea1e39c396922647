import { type Complex, type ComplexArray, phasor, times } from "../dsp/complex.ts";
import type { Span } from "../stream/detector.ts";
import type { Replica } from "./replica.ts";

/** A carrier at time zero, or a change to one. */
export interface Carrier {
  readonly dopplerHz: number;
  readonly dopplerRateHzPerS: number;
}

/** A signal's state at time zero, and with that at any time nearby. */
export interface SignalState extends Carrier {
  /** How far the waveform has run, in periods. */
  readonly codePhase: number;
}

/** How a signal of no Doppler would lie in a run of samples. */
export interface Timebase {
  readonly sampleRateHz: number;
  /** The time of the first sample. */
  readonly startS: number;
  readonly periodS: number;
  readonly carrierHz: number;
  /** The carrier's frequency in the samples. */
  readonly offsetHz: number;
}

/** The cycles that Doppler adds to the carrier between time zero and `timeS`. */
export function dopplerCycles({ dopplerHz, dopplerRateHzPerS }: Carrier, timeS: number): number {
  return (dopplerHz + dopplerRateHzPerS * timeS / 2) * timeS;
}

/** Code Doppler included: the waveform is compressed by the same factor that raises the carrier. */
export function codePhaseAt(state: SignalState, timebase: Timebase, timeS: number): number {
  return state.codePhase + (timeS + dopplerCycles(state, timeS) / timebase.carrierHz) / timebase.periodS;
}

/** The first sample at or after a code phase. */
export function sampleAtCodePhase(state: SignalState, timebase: Timebase, codePhase: number): number {
  const timeS = (codePhase - state.codePhase) * timebase.periodS / (1 + state.dopplerHz / timebase.carrierHz);
  return Math.ceil((timeS - timebase.startS) * timebase.sampleRateHz);
}

/** The code and the carrier over a span short enough that both run evenly. */
export interface Sweep {
  /** In entries of the replica's table; at least one table length, so that an early tap stays positive. */
  readonly position: number;
  readonly positionStep: number;
  readonly carrier: Complex;
  readonly carrierStep: Complex;
}

export function sweepOver({ from, to }: Span, state: SignalState, timebase: Timebase, tableSize: number): Sweep {
  const fromS = timebase.startS + from / timebase.sampleRateHz, toS = timebase.startS + to / timebase.sampleRateHz;
  const cyclesAt = (timeS: number): number => timebase.offsetHz * timeS + dopplerCycles(state, timeS);
  const codePhase = codePhaseAt(state, timebase, fromS);
  return {
    position: (codePhase - Math.floor(codePhase) + 1) * tableSize,
    positionStep: (codePhaseAt(state, timebase, toS) - codePhase) * tableSize / (to - from),
    carrier: phasor(cyclesAt(fromS)),
    carrierStep: phasor((cyclesAt(toS) - cyclesAt(fromS)) / (to - from)),
  };
}

export interface Signal {
  readonly replica: Replica;
  readonly state: SignalState;
  readonly timebase: Timebase;
}

/** Adds the signal, times `amplitude`, to a span of at most a period. */
export function addSignal(samples: ComplexArray, span: Span, signal: Signal, amplitude: Complex): void {
  const table = signal.replica.table, mask = table.length - 1;
  const { position, positionStep, carrier, carrierStep } = sweepOver(
    span,
    signal.state,
    signal.timebase,
    table.length / 2,
  );
  let { re, im } = times(carrier, amplitude);
  for (let n = span.from, place = position; n < span.to; n++, place += positionStep) {
    const whole = place | 0, part = place - whole, at = (2 * whole) & mask, next = (at + 2) & mask;
    const codeRe = table[at]! + part * (table[next]! - table[at]!);
    const codeIm = table[at + 1]! + part * (table[next + 1]! - table[at + 1]!);
    samples[2 * n]! += codeRe * re - codeIm * im;
    samples[2 * n + 1]! += codeRe * im + codeIm * re;
    const nextRe = re * carrierStep.re - im * carrierStep.im;
    im = re * carrierStep.im + im * carrierStep.re;
    re = nextRe;
  }
}
