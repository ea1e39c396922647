import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import type { Instant } from "../../../src/astro/instant.ts";
import { wrapPositive } from "../../../src/astro/wrap.ts";
import { type ComplexArray, removeMean } from "../dsp/complex.ts";
import {
  type Detector,
  epochsOf,
  type Listening,
  type Measurement,
  rounded,
  type Run,
  spanAround,
} from "../stream/detector.ts";
import { DEFAULT_FALSE_ALARM_RATE } from "../stream/measure_options.ts";
import { codePhaseAt } from "../waveform/signal_state.ts";
import { periodFraction } from "../waveform/waveform.ts";
import { CodeTracker } from "./code_tracker.ts";
import { longestPeriodS, type PeriodicSettings, planSearch, snapshotSamples } from "./plan.ts";
import type { Fit } from "./refine.ts";

/** Fewer cannot show the noise. */
const MIN_MEASURED_PERIODS = 2;

/** The samples around one epoch. */
export interface Snapshot {
  readonly time: Instant;
  /** Where `time` falls, in samples from the first. It is the middle, except at the ends of a recording. */
  readonly timeAtSample: number;
  readonly samples: ComplexArray;
}

/** Measures waveforms that repeat in full, in a snapshot at each epoch. Its sample buffers are made once. */
export class PeriodicDetector implements Detector {
  readonly shortestRunS: number;
  readonly #samples: ComplexArray;
  readonly #trackers: readonly CodeTracker[];

  /** Throws an InputError for settings that cannot work. */
  constructor(readonly settings: PeriodicSettings) {
    const { tuning, sets, falseAlarmRate = DEFAULT_FALSE_ALARM_RATE } = settings;
    this.shortestRunS = MIN_MEASURED_PERIODS * longestPeriodS(settings);
    const plans = sets.map((set) => planSearch(set, settings));
    const waveformCount = plans.flatMap((plan) => plan.replicas).length;
    this.#samples = new Float32Array(2 * snapshotSamples(settings));
    const setup = { tuning, falseAlarmRate: falseAlarmRate / waveformCount, scratch: this.#samples.slice() };
    this.#trackers = plans.map((plan) => new CodeTracker(plan, setup));
  }

  *listen(run: Run): Listening {
    for (const time of epochsOf(run)) {
      const span = spanAround(run.sampleAt(time), this.#samples.length / 2, run.sampleCount), samples = yield span;
      run.report(this.measure({ time, timeAtSample: run.sampleAt(time) - span.from, samples }));
    }
  }

  /** The snapshot holds from `MIN_MEASURED_PERIODS` of the longest period to `snapshotSamples`. */
  measure(snapshot: Snapshot): Measurement[] {
    const samples = this.#samples.subarray(0, snapshot.samples.length);
    samples.set(snapshot.samples);
    removeMean(samples);
    return this.#trackers
      .flatMap((tracker) => tracker.follow(samples, snapshot.time))
      .map((fit) => measurementOf(fit, snapshot))
      .sort((a, b) => a.signal < b.signal ? -1 : 1);
  }
}

/** The range is the delay of a period sent at a whole number of periods of GPS time, as a GNSS receiver has it. */
function measurementOf(fit: Fit, { time, timeAtSample }: Snapshot): Measurement {
  const { state, timebase, replica } = fit, { periodS, carrierHz } = timebase;
  const timeS = timebase.startS + timeAtSample / timebase.sampleRateHz, periodM = SPEED_OF_LIGHT_MPS * periodS;
  const carriedSigmaM = timeS * fit.dopplerSigmaHzAt(0) * SPEED_OF_LIGHT_MPS / carrierHz;
  return {
    time,
    signal: replica.signal,
    pseudorangeM: periodM * wrapPositive(periodFraction(time, periodS) - codePhaseAt(state, timebase, timeS), 1),
    dopplerHz: state.dopplerHz + state.dopplerRateHzPerS * timeS,
    carrierHz,
    ambiguityS: periodS,
    snrDbHz: Math.round(100 * Math.log10(fit.strength.snr / (-2 * timebase.startS))) / 10,
    pseudorangeSigmaM: rounded(Math.hypot(periodM * fit.codePhaseSigma, carriedSigmaM)),
    dopplerSigmaHz: rounded(fit.dopplerSigmaHzAt(timeS)),
  };
}
