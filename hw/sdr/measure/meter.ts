import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import type { Instant } from "../../../src/astro/instant.ts";
import { wrapPositive } from "../../../src/astro/wrap.ts";
import type { Observation } from "../../../src/observation/observation.ts";
import { type ComplexArray, removeMean } from "../dsp/complex.ts";
import { decodeSamples } from "../sample_format.ts";
import { codePhaseAt } from "../waveform/track.ts";
import { periodFraction } from "../waveform/waveform.ts";
import { Follower } from "./follower.ts";
import { DEFAULT_FALSE_ALARM_RATE } from "./options.ts";
import { type MeterSettings, planSearch, snapshotSamples } from "./plan.ts";
import type { Fit } from "./refine.ts";

/** Fewer cannot show the noise. */
export const MIN_MEASURED_PERIODS = 2;

/** The samples around one epoch, as they were stored. */
export interface Snapshot {
  readonly time: Instant;
  /** Where `time` falls, in samples from the first. It is the middle, except at the ends of a recording. */
  readonly timeAtSample: number;
  readonly bytes: Uint8Array;
}

/** An observation that lacks only its station. */
export type Measurement = Omit<Observation, "station">;

/** Measures every waveform in one snapshot after another. Its sample buffers are made once. */
export class Meter {
  readonly #samples: ComplexArray;
  readonly #followers: readonly Follower[];

  /** Throws an InputError for settings that cannot work. */
  constructor(readonly settings: MeterSettings) {
    const { tuning, sets, falseAlarmRate = DEFAULT_FALSE_ALARM_RATE } = settings;
    const plans = sets.map((set) => planSearch(set, settings));
    const waveformCount = plans.flatMap((plan) => plan.replicas).length;
    this.#samples = new Float32Array(2 * snapshotSamples(settings));
    const setup = { tuning, falseAlarmRate: falseAlarmRate / waveformCount, scratch: this.#samples.slice() };
    this.#followers = plans.map((plan) => new Follower(plan, setup));
  }

  /** The snapshot holds from `MIN_MEASURED_PERIODS` of the longest period to `snapshotSamples`. */
  measure(snapshot: Snapshot): Measurement[] {
    const samples = decodeSamples(snapshot.bytes, this.settings.tuning, this.#samples);
    removeMean(samples);
    return this.#followers
      .flatMap((follower) => follower.follow(samples, snapshot.time))
      .map((fit) => measurementOf(fit, snapshot))
      .sort((a, b) => a.signal < b.signal ? -1 : 1);
  }
}

/** The range is the delay of a period sent at a whole number of periods of GPS time, as a GNSS receiver has it. */
function measurementOf(fit: Fit, { time, timeAtSample }: Snapshot): Measurement {
  const { track, frame, replica } = fit, { periodS, carrierHz } = frame;
  const timeS = frame.startS + timeAtSample / frame.sampleRateHz, periodM = SPEED_OF_LIGHT_MPS * periodS;
  const carriedSigmaM = timeS * fit.dopplerSigmaHzAt(0) * SPEED_OF_LIGHT_MPS / carrierHz;
  return {
    time,
    signal: replica.signal,
    pseudorangeM: periodM * wrapPositive(periodFraction(time, periodS) - codePhaseAt(track, frame, timeS), 1),
    dopplerHz: track.dopplerHz + track.dopplerRateHzPerS * timeS,
    carrierHz,
    ambiguityS: periodS,
    snrDbHz: Math.round(100 * Math.log10(fit.strength.snr / (-2 * frame.startS))) / 10,
    pseudorangeSigmaM: toThreeFigures(Math.hypot(periodM * fit.codePhaseSigma, carriedSigmaM)),
    dopplerSigmaHz: toThreeFigures(fit.dopplerSigmaHzAt(timeS)),
  };
}

function toThreeFigures(value: number): number {
  return Number(value.toPrecision(3));
}
