import { addSeconds, type Instant, instantFromGps, secondsBetween } from "../../../src/astro/instant.ts";

/** Delays come and go, so the clock looks only at the least delay in each stretch this long. */
const WINDOW_S = 1;
/** A lasting change of delay larger than this is a loss of samples, or a step of the host's clock. */
const DELAY_TOLERANCE_S = 0.01;
/** The tags are left alone while they are this near the host's clock. */
const MAX_WANDER_S = 0.001;
/** A stream that starts on a whole second must seem to have started this near one. */
const MAX_START_ERROR_S = 0.25;

export interface SampleClockOptions {
  readonly sampleRateHz: number;
  /** Tags step by whole multiples of this, the signal's period, which leaves every range as it was. */
  readonly stepS: number;
  /** The first sample is on a whole second and the sample clock is steered, so the tags never step. */
  readonly startsOnSecond: boolean;
  /** The delay has changed for good, by this much: samples were lost, or the host's clock was set. */
  onJump(jumpS: number): void;
}

/**
 * Gives times to a stream that has none. Time runs by the count of samples, which alone is exact enough for ranges.
 * The host's clock says where it starts, keeps it from wandering, and shows when samples have gone missing.
 */
export class SampleClock {
  /** Whether samples can be given times now. */
  isLocked = false;
  /** No sample before this one has been lost since the clock locked. */
  verifiedSamples = 0;
  /** The rate at which samples have arrived since the clock was last locked. */
  arrivalRateHz = 0;
  #origin?: { readonly sample: number; readonly time: Instant };
  #lastLock?: { readonly sample: number; readonly time: Instant };
  /** The least delay while all is well; undefined before the first lock. */
  #usualDelayS?: number;
  #window?: { readonly start: Instant; leastDelayS: number };
  #earlierLeastDelayS = NaN;

  constructor(private readonly options: SampleClockOptions) {}

  timeOf(sample: number): Instant {
    return addSeconds(this.#origin!.time, (sample - this.#origin!.sample) / this.options.sampleRateHz);
  }

  /** Where a time falls, in samples after the given one. */
  samplesUntil(time: Instant, sample: number): number {
    return secondsBetween(time, this.#origin!.time) * this.options.sampleRateHz + (this.#origin!.sample - sample);
  }

  /** Notes that the stream had brought `samples` in all when the host's clock read `now`. */
  arrived(samples: number, now: Instant): void {
    this.#origin ??= { sample: 0, time: instantFromGps(now.gpsSecond) };
    if (this.#window && Math.abs(secondsBetween(now, this.#window.start)) >= WINDOW_S) {
      this.#closeWindow(this.#window.leastDelayS, now);
      this.#window = undefined;
    }
    const delayS = this.samplesUntil(now, samples) / this.options.sampleRateHz;
    const window = this.#window ??= { start: now, leastDelayS: delayS };
    window.leastDelayS = Math.min(window.leastDelayS, delayS);
    // Samples can be late for many reasons, but only a stream with none missing can be on time.
    if (this.isLocked && this.#isUsual(delayS)) this.verifiedSamples = samples;
    if (this.isLocked || !this.#lastLock) this.#lastLock = { sample: samples, time: now };
    else this.arrivalRateHz = (samples - this.#lastLock.sample) / secondsBetween(now, this.#lastLock.time);
  }

  #isUsual(delayS: number): boolean {
    return Math.abs(delayS - (this.#usualDelayS ?? NaN)) <= DELAY_TOLERANCE_S;
  }

  #closeWindow(leastDelayS: number, now: Instant): void {
    const isSteady = Math.abs(leastDelayS - this.#earlierLeastDelayS) <= DELAY_TOLERANCE_S / 2;
    const isUsual = this.#isUsual(leastDelayS);
    // A busy computer can be late for a whole window, so the tags follow only what two windows in a row show.
    const lastingDelayS = isUsual && this.#isUsual(this.#earlierLeastDelayS)
      ? Math.min(leastDelayS, this.#earlierLeastDelayS)
      : leastDelayS;
    this.#earlierLeastDelayS = leastDelayS;
    this.isLocked = isUsual || (isSteady && !this.isLocked);
    if (!this.isLocked) return;
    if (!isUsual && this.#usualDelayS !== undefined) this.options.onJump(leastDelayS - this.#usualDelayS);
    if (!this.options.startsOnSecond) this.#follow(lastingDelayS, leastDelayS);
    else if (this.#usualDelayS === undefined) this.#startOnSecond(leastDelayS);
    // The origin moves along by whole seconds, so that months of samples cost no precision.
    const { sample, time } = this.#origin!, wholeS = now.gpsSecond - time.gpsSecond;
    this.#origin = { sample: sample + wholeS * this.options.sampleRateHz, time: addSeconds(time, wholeS) };
  }

  #follow(delayS: number, latestDelayS: number): void {
    const { stepS } = this.options, hasWandered = Math.abs(delayS) > Math.max(stepS, MAX_WANDER_S);
    const takenS = hasWandered ? stepS * Math.round(delayS / stepS) : 0;
    this.#step(takenS, delayS);
    this.#earlierLeastDelayS = latestDelayS - takenS;
  }

  #startOnSecond(delayS: number): void {
    const errorS = delayS - Math.round(delayS);
    if (Math.abs(errorS) > MAX_START_ERROR_S) {
      throw new Error(
        `by this computer's clock the stream began ${errorS.toFixed(2)} s from a whole second; ` +
          "check that the program waits for the pulse, and that NTP is running",
      );
    }
    this.#step(Math.round(delayS), delayS);
  }

  #step(stepS: number, delayS: number): void {
    // Made in samples, since rounding the time to a nanosecond would move the ranges by a little at every step.
    this.#origin = { ...this.#origin!, sample: this.#origin!.sample - stepS * this.options.sampleRateHz };
    this.#usualDelayS = this.#earlierLeastDelayS = delayS - stepS;
  }
}
