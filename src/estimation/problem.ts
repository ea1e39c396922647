/** What a fit is made of: one propagator, any measurement models, and the parameters that each of them brings. */
import type { ThrustResponses } from "../astro/thrust_responses.ts";

/** An unknown, with a normal prior. */
export interface Parameter {
  /** Unique within a problem. A fit starts from an earlier one's value of the same name. */
  readonly name: string;
  readonly mean: number;
  readonly sigma: number;
  /** Parameters that name one group have their sigmas multiplied by one factor, which is estimated from the data. */
  readonly group?: string;
  /** The most that physics allows for that factor. */
  readonly maxScale?: number;
  /**
   * For a correlated prior: how it follows the parameters just before it, the nearest first. `sigma` is then what is
   * left once those are known. A Gauss-Markov process has one coefficient, and any covariance can be put so.
   */
  readonly regression?: readonly number[];
  /** Whether it belongs to one block alone, as a pass's own frequency does. Such parameters must stand together. */
  readonly isLocal?: boolean;
  /** A larger change than this needs a new propagation, however little it moves the transmitter. */
  readonly linearReach?: number;
}

/** A transmitter's states at a list of times. */
export interface StateHistory {
  /** For each time, TEME position and velocity. */
  readonly states: Float64Array;
  /** For each time and then each of the propagator's parameters, the six partials of the state. */
  readonly partials: Float64Array;
  /** Of a numerical orbit: what a burn at any time would do to it. */
  readonly responses?: ThrustResponses;
}

export interface Propagator {
  readonly parameters: readonly Parameter[];
  /** A correction that moves the transmitter less than this is made by the partials, with no new propagation. */
  readonly linearReachM: number;
  /** What one propagation over a fit's data costs, in SGP4 states, where that does not depend on the times asked for. */
  readonly cost?: number;
  /** `values` are those of its own parameters. Undefined where they give no orbit at some time. */
  propagate(values: Float64Array, timesS: Float64Array): StateHistory | undefined;
}

/** The noise of one kind of measurement. */
export interface NoiseLevel {
  readonly name: string;
  /** Where the estimate starts. Rows far outside it start as outliers, so a poor start needs a generous one. */
  readonly sigma: number;
  /** No receiver is better than this. */
  readonly floor: number;
  /** How widely a residual that has nothing to do with the orbit is spread. */
  readonly garbageWidth: number;
}

/** Measurements of one kind that depend on the same few parameters. */
export interface Block {
  readonly noise: NoiseLevel;
  /** When they were made, on the propagator's time. */
  readonly timeS: number;
  /** Whether the rows share an unknown term, as an epoch's do the transmitter's clock. Then only differences count. */
  readonly hasCommonTerm: boolean;
  /** Indices into the problem's parameters, none twice. */
  readonly columns: readonly number[];
  /** Observed minus modelled. */
  readonly residuals: readonly number[];
  /** Of the modelled value: for each row, one for each column. The fit may take the common term out of them in place. */
  readonly partials: ArrayLike<number>;
  /** Each row's noise relative to the level. A row with Infinity is not fitted, and only gets a residual. */
  readonly spreads: readonly number[];
  /** Each row's receiver. Receivers may differ in noise, which is estimated. */
  readonly sources: readonly string[];
}

export interface MeasurementModel {
  readonly parameters: readonly Parameter[];
  /** The times at which it needs the transmitter's state, in seconds from the propagator's epoch, in order. */
  readonly timesS: Float64Array;
  /** Where its rows beyond these times are only predicted, so that the orbit need not be as exact there. */
  readonly fittedS?: readonly [number, number];
  /**
   * The same blocks in the same order at every call, by time. `values` are all the problem's: first the propagator's,
   * and this model's own from `firstColumn`.
   */
  measure(history: StateHistory, values: Float64Array, firstColumn: number): readonly Block[];
}

export interface Problem {
  readonly propagator: Propagator;
  readonly models: readonly MeasurementModel[];
}

export function parametersOf({ propagator, models }: Problem): Parameter[] {
  return [propagator, ...models].flatMap(({ parameters }) => parameters);
}
