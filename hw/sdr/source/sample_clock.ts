import { addSeconds, type Instant, instantFromGps, secondsBetween } from "../../../src/astro/instant.ts";

/** Delays come and go, so the clock looks only at the least delay in each stretch this long. */
const WINDOW_S = 1;
/** The delay's trend is taken between the least of so many windows, and the least of as many before them. */
const WINDOWS_PER_HALF = 3;
/** NTP gives up on a crystal that is further off than this. A delay that moves faster is a queue, or a wrong rate. */
const MAX_RATE_ERROR = 500e-6;
/** No crystal's rate changes by this much within seconds. */
const MAX_RATE_CHANGE = 100e-6;
/** A lasting change of delay larger than this is a loss of samples, or a step of the host's clock. */
const DELAY_TOLERANCE_S = 0.005;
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

/** A delay is the host's clock minus the tag of the sample that has just come. */
interface Delay {
  readonly at: Instant;
  delayS: number;
}

/**
 * Gives times to a stream that has none. Time runs by the count of samples, which alone is exact enough for ranges.
 * The host's clock says where it starts, keeps it from wandering, and shows when samples have gone missing.
 *
 * Samples that are late and samples that come after a loss look alike, but for one thing: a queue drains or grows, and
 * a loss stays as it is. So the tags are set by the host's clock only while the delay moves as slowly as a crystal's.
 */
export class SampleClock {
  /** How often the tags have been set afresh. At 0 samples have no times yet, and each change voids the unverified. */
  locks = 0;
  /** The times of the samples before this one are right. */
  verifiedSamples = 0;
  #origin?: { readonly sample: number; readonly time: Instant };
  #window?: Delay;
  /** The least delay of each of the last windows. */
  readonly #history: Delay[] = [];
  /** The least delay while all is well. */
  #usualDelayS = NaN;
  /** The delay at the last lock, and how fast it has moved since. */
  #lock?: Delay;
  #drift = 0;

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
    if (this.#window && Math.abs(secondsBetween(now, this.#window.at)) >= WINDOW_S) {
      this.#closeWindow(this.#window, now);
      this.#window = undefined;
    }
    const delayS = this.samplesUntil(now, samples) / this.options.sampleRateHz;
    const window = this.#window ??= { at: now, delayS };
    window.delayS = Math.min(window.delayS, delayS);
    // Samples can be late for many reasons, but only a stream with none missing can be on time.
    if (this.#isUsual(delayS)) this.verifiedSamples = samples;
  }

  #isUsual(delayS: number): boolean {
    return Math.abs(delayS - this.#usualDelayS) <= DELAY_TOLERANCE_S;
  }

  #closeWindow(window: Delay, now: Instant): void {
    const history = this.#history;
    if (history.push(window) > 2 * WINDOWS_PER_HALF) history.shift();
    if (history.length < 2 * WINDOWS_PER_HALF) return;
    const earlier = leastOf(history.slice(0, WINDOWS_PER_HALF));
    const later = leastOf(history.slice(WINDOWS_PER_HALF));
    const trend = rateBetween(later, earlier);
    if (!(Math.abs(trend) <= MAX_RATE_ERROR) || window.delayS - later.delayS > DELAY_TOLERANCE_S) return;
    const isDraining = later.delayS > this.#usualDelayS && trend < this.#drift - MAX_RATE_CHANGE;
    if (this.#isUsual(later.delayS)) this.#follow(later);
    else if (!isDraining) this.#lockOn(later, trend);
    // The origin moves along by whole seconds, so that months of samples cost no precision.
    const { sample, time } = this.#origin!;
    const wholeS = now.gpsSecond - time.gpsSecond;
    this.#origin = { sample: sample + wholeS * this.options.sampleRateHz, time: addSeconds(time, wholeS) };
  }

  #lockOn(level: Delay, trend: number): void {
    if (this.locks++ > 0) this.options.onJump(level.delayS - this.#usualDelayS);
    this.#lock = { ...level };
    this.#drift = trend;
    if (this.options.startsOnSecond) this.#startOnSecond(level.delayS);
    else this.#keepNear(level.delayS);
  }

  #follow(level: Delay): void {
    const hasLongerBaseline = secondsBetween(level.at, this.#lock!.at) > WINDOWS_PER_HALF * WINDOW_S;
    if (hasLongerBaseline) this.#drift = rateBetween(level, this.#lock!);
    if (!this.options.startsOnSecond) this.#keepNear(level.delayS);
  }

  #keepNear(delayS: number): void {
    const { stepS } = this.options;
    const hasWandered = Math.abs(delayS) > Math.max(stepS, MAX_WANDER_S);
    this.#step(hasWandered ? stepS * Math.round(delayS / stepS) : 0, delayS);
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
    this.#usualDelayS = delayS - stepS;
    for (const known of [...this.#history, this.#lock!]) known.delayS -= stepS;
  }
}

function leastOf(windows: readonly Delay[]): Delay {
  return { at: windows[0]!.at, delayS: Math.min(...windows.map(({ delayS }) => delayS)) };
}

function rateBetween(later: Delay, earlier: Delay): number {
  return (later.delayS - earlier.delayS) / secondsBetween(later.at, earlier.at);
}
