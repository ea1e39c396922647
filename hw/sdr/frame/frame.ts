import type { Tuned } from "../carrier/plan.ts";
import type { ComplexArray } from "../dsp/complex.ts";

export const MAX_FRAME_PERIOD_S = 10;
export const MAX_FRAME_SAMPLES = 2 ** 20;
/** With fewer known symbols in view, the data between them would imitate them. */
export const MIN_KNOWN_SYMBOLS = 24;

/** What is known of a signal that carries data: a sync word, pilots, or whatever was learned. Plain data. */
export interface KnownFrame {
  /** From the first known symbol to the last, with the carrier at zero. Exactly zero where the signal is not known. */
  readonly samples: ComplexArray;
  readonly sampleRateHz: number;
  /** The moment of the frame that a range refers to, counted from the first sample. */
  readonly originS: number;
  /** Absent for bursts that keep no period. */
  readonly periodS?: number;
}

export interface FrameTarget extends Tuned, KnownFrame {
  readonly kind: "frame";
}
