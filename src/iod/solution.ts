import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import type { NumericalOrbit } from "../astro/numerical_orbit.ts";
import type { Vector3 } from "../astro/vector.ts";
import type { DopplerReport } from "./doppler_report.ts";

/** Why a signal is unresolved, for programs. Later releases may add codes. */
export type ReasonCode =
  | "no-common-view"
  | "too-few-measurements"
  | "no-range"
  | "no-fit"
  | "chance-fit"
  | "rival-orbit"
  | "weak-geometry"
  | "inconsistent-data"
  | "budget-exhausted";

export type Verdict =
  | { readonly status: "resolved" }
  | { readonly status: "unresolved"; readonly code: ReasonCode; readonly reason: string };

/** One observation against the fitted orbit, after the term common to its epoch is removed. */
export interface Residual {
  readonly time: Instant;
  readonly station: string;
  readonly rangeM?: number;
  readonly dopplerHz?: number;
  readonly isRangeOutlier: boolean;
  readonly isDopplerOutlier: boolean;
}

/** A station that disagrees with the rest of the network. It is corrected and used, unless it is `inconsistent`. */
export interface StationFault {
  readonly station: string;
  readonly kind: "clock-offset" | "frequency-offset" | "position" | "inconsistent";
  /** Modulo the signal's period. */
  readonly clockOffsetS?: number;
  readonly frequencyOffsetHz?: number;
  /** To be added to the given Earth-fixed coordinates. */
  readonly positionOffsetM?: Vector3;
}

/** The transmitter's clock minus true time, at the orbit's epoch. */
export interface TransmitterClock {
  /** Modulo the signal's period: a cycle count common to all stations cannot be told from this clock. */
  readonly biasS?: number;
  readonly drift?: number;
}

/** A change of velocity that joins two orbits in the data. */
export interface Manoeuvre {
  readonly time: Instant;
  /** It lies between these, to three sigma. */
  readonly earliest: Instant;
  readonly latest: Instant;
  /** Of one that lasts. `earliest` and `latest` enclose them. */
  readonly start?: Instant;
  readonly end?: Instant;
  /** Radial, along-track and cross-track; of one that lasts, the total from `start` to `end`. */
  readonly deltaVMps: Vector3;
  readonly deltaVSigmaMps: number;
}

/** A fit's parameters by name, and what else its model had. It is for `SolveOptions.previous` alone. */
export interface SavedEstimate {
  readonly version: 1;
  readonly basis: "tdoa" | "doppler";
  readonly values: readonly (readonly [name: string, value: number])[];
  readonly scales: readonly (readonly [group: string, scale: number])[];
  readonly noise: readonly (readonly [level: string, sigma: number])[];
  readonly receivers?: readonly (readonly [level: string, readonly (readonly [receiver: string, factor: number])[]])[];
  readonly manoeuvres: readonly {
    readonly kind: "burn" | "switch";
    readonly name: string;
    readonly time: Instant;
    readonly durationS?: number;
    readonly expected?: number;
  }[];
  readonly tdoa?: {
    readonly transmitterDrift: number;
    readonly faults: readonly {
      readonly station: string;
      readonly kind: Exclude<StationFault["kind"], "inconsistent">;
    }[];
  };
  readonly doppler?: { readonly instability?: number; readonly foreignPasses: readonly string[] };
  readonly log10Margin?: number;
}

/** The orbit that was fitted to the measurements. The elements are fitted to it in turn. */
export interface PreciseOrbit {
  /** Defined as the elements' is. */
  readonly sigmaM: number;
  /** Absent where SGP4 explains the data far better, as it does a simulation's; then the elements are this orbit. */
  readonly numerical?: NumericalOrbit;
  /** The data that this orbit runs through, with every manoeuvre. Results that earlier releases stored lack it. */
  readonly span?: { readonly start: Instant; readonly end: Instant };
  /** Whether data before `span` was left out. */
  readonly lacksEarlierData?: boolean;
  /** One-sigma position error, RMS over `span`. */
  readonly spanSigmaM?: number;
  /** 6 × 6, of TEME position (m) and velocity (m/s), in time order from the start of `span` to a day after its end. */
  readonly covariances?: readonly { readonly time: Instant; readonly covariance: readonly (readonly number[])[] }[];
  /** Along the track, at the end of the data. */
  readonly thrustMps2?: number;
  /** What a later solve can start from. */
  readonly estimate?: SavedEstimate;
}

/** The fitted orbit and what is known of its quality. */
export interface FittedOrbit {
  readonly elements: MeanElements;
  /** One-sigma position error, RMS over one revolution centred on the data. */
  readonly sigmaM: number;
  /** The same, 12 hours after the last of the data. */
  readonly forecastSigmaM?: number;
  readonly precise?: PreciseOrbit;
  /** 6 × 6, of TEME position (m) and velocity (m/s) at the epoch. */
  readonly covariance: readonly (readonly number[])[];
  /** Estimated noise of the difference between two stations. */
  readonly tdoaNoiseM?: number;
  readonly fdoaNoiseHz?: number;
  readonly residuals: readonly Residual[];
  readonly stationFaults: readonly StationFault[];
  /** What each station adds to its ranges, beyond any fault. Only differences between them mean anything. */
  readonly stationDelays?: readonly { readonly station: string; readonly delayM: number }[];
  readonly transmitterClock: TransmitterClock;
  /** First and last epoch that the orbit explains. */
  readonly span: { readonly start: Instant; readonly end: Instant };
  /** Whether a stretch of the data belongs to another orbit and was left out. */
  readonly isPartial: boolean;
  /** The last of `manoeuvres`. */
  readonly manoeuvre?: Manoeuvre;
  /** In time order. Results that earlier releases stored have only `manoeuvre`. */
  readonly manoeuvres?: readonly Manoeuvre[];
}

/** What the verdict rests on; docs/method.md explains each. */
export interface Evidence {
  /** log10 of how many fits this good chance alone would offer. */
  readonly log10FalseAlarms: number;
  /** log10 of the likelihood ratio over the best orbit with other cycle counts; undefined where none was found. */
  readonly log10Margin?: number;
  /** Measurements beyond those that the unknowns use up. */
  readonly redundancy: number;
}

export interface StageReport {
  readonly stage: "global-fdoa" | "local-fdoa" | "tdoa-fdoa";
  readonly evaluations: number;
  readonly hypotheses: number;
  /** Of the stage's best hypothesis. */
  readonly fdoaRmsHz?: number;
  readonly tdoaRmsM?: number;
}

export type Method = "least-squares" | "basin-hopping";

/** All that the solver has to say about one signal. Plain data, so it crosses from a worker as it is. */
export interface Solution {
  readonly signal: string;
  readonly verdict: Verdict;
  /** Present when resolved; otherwise the best guess, where there is one. */
  readonly orbit?: FittedOrbit;
  readonly evidence?: Evidence;
  /** What the verdict rests on; TDOA where it is absent, as in results that an earlier release stored. */
  readonly basis?: "tdoa" | "doppler";
  /** The passes, where the basis is Doppler. */
  readonly doppler?: DopplerReport;
  /** Things a person should know, each a sentence. */
  readonly notes: readonly string[];
  readonly data: {
    readonly observationsOffered: number;
    readonly observationsUsed: number;
    readonly epochs: number;
    readonly stations: readonly string[];
    readonly carrierHz?: number;
    readonly ambiguityS: number;
  };
  readonly search: {
    readonly method: Method;
    readonly seed: number;
    readonly isWarmStart: boolean;
    /** One evaluation is one transmitter state at one epoch. */
    readonly evaluations: number;
    readonly evaluationLimit: number;
    readonly stages: readonly StageReport[];
  };
}
