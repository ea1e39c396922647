import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { isWithin } from "../dsp/band.ts";
import { logChanceOfNoise } from "../dsp/chance.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { inSamplesHz, passband, type Tuning } from "../stream/tuning.ts";
import type { Replica } from "../waveform/replica.ts";
import type { Timebase } from "../waveform/signal_state.ts";
import { maxDopplerRateHzPerS } from "../waveform/waveform.ts";
import { Acquisition, type Candidate, type DopplerWindow } from "./acquisition.ts";
import type { SearchPlan } from "./plan.ts";
import { type Fit, refine, subtract } from "./refine.ts";

/** The waveforms that are not heard take turns, so that each is searched for about this often. */
const REVISIT_S = 20;
/** Subtraction leaves a trace, whose correlation with another code can pass for a signal this much weaker. */
const MAX_POWER_RATIO = 10 ** (30 / 10);

/** What is known of a signal from the last epoch. */
interface Lock {
  readonly dopplerHz: number;
  /** Between the last two epochs. */
  readonly slopeHzPerS?: number;
}

/** Finds the waveforms of one set in snapshot after snapshot, and looks for those it has found only where they were. */
export class CodeTracker {
  readonly #search: Acquisition;
  /** The waveforms that are not heard, the longest neglected first. */
  readonly #missing: Replica[];
  #locks = new Map<Replica, Lock>();
  #latest?: Instant;
  /** A signal has been taken out of the samples since the search took them in. */
  #isLoadStale = false;

  /** `falseAlarmRate` is each waveform's share, and `scratch` has room for a snapshot. */
  constructor(
    readonly plan: SearchPlan,
    private readonly setup: {
      readonly tuning: Tuning;
      readonly falseAlarmRate: number;
      readonly scratch: ComplexArray;
    },
  ) {
    this.#search = new Acquisition(plan);
    this.#missing = [...plan.replicas];
  }

  /** Fits the signals of a snapshot, at its middle, and takes each out of `samples` as it goes. */
  follow(samples: ComplexArray, time: Instant): Fit[] {
    const elapsedS = this.#latest ? Math.abs(secondsBetween(time, this.#latest)) : Infinity;
    const turns = 1 + Math.floor(this.#missing.length * Math.min(1, elapsedS / REVISIT_S));
    const sought = this.#missing.splice(0, turns), fits: Fit[] = [];
    this.#load(samples);
    for (const [replica, lock] of this.#locks) {
      const window = this.#windowFor(lock, elapsedS);
      // Most signals show at a glance, with the others still in the samples.
      const [glance] = this.#search.find([replica], window, this.plan.coldPeriods);
      const isFound = this.#accept(samples, glance!, fits) ||
        this.#accept(samples, this.#lookClosely(samples, replica, window), fits);
      if (!isFound) sought.push(replica);
    }
    for (const { replica, state, cells } of this.#searchCold(samples, sought)) {
      const close = this.#lookClosely(samples, replica, { centerHz: state.dopplerHz, reachHz: 0 });
      this.#accept(samples, { ...close, cells }, fits);
    }
    this.#missing.push(...sought.filter((replica) => !fits.some((fit) => fit.replica === replica)));
    this.#remember(fits, elapsedS);
    this.#latest = time;
    return fits;
  }

  #timebaseOf(samples: ComplexArray): Timebase {
    const { tuning } = this.setup, { periodS, carrierHz } = this.plan.set, { sampleRateHz } = tuning;
    const startS = -samples.length / 4 / sampleRateHz;
    return { sampleRateHz, periodS, carrierHz, startS, offsetHz: inSamplesHz(tuning, carrierHz) };
  }

  #load(samples: ComplexArray): void {
    this.#search.load(samples, this.#timebaseOf(samples), this.setup.scratch);
    this.#isLoadStale = false;
  }

  /** Searches the whole snapshot, without the signals found so far. */
  #lookClosely(samples: ComplexArray, replica: Replica, window: DopplerWindow): Candidate {
    if (this.#isLoadStale) this.#load(samples);
    return this.#search.find([replica], window)[0]!;
  }

  /** A signal that has left the window is searched for cold in the same epoch, so the window can be narrow. */
  #windowFor({ dopplerHz, slopeHzPerS }: Lock, elapsedS: number): DopplerWindow {
    const { set, maxDopplerHz } = this.plan;
    const reachHz = Math.abs(slopeHzPerS ?? maxDopplerRateHzPerS(set.carrierHz)) * elapsedS + 0.5 / set.periodS;
    const centerHz = dopplerHz + (slopeHzPerS ?? 0) * elapsedS;
    return Math.abs(centerHz) + reachHz < maxDopplerHz ? { centerHz, reachHz } : { centerHz: 0, reachHz: maxDopplerHz };
  }

  /** The cells that noise alone does not explain, the strongest first. */
  #searchCold(samples: ComplexArray, replicas: readonly Replica[]): Candidate[] {
    if (replicas.length === 0) return [];
    if (this.#isLoadStale) this.#load(samples);
    return this.#search.find(replicas, { centerHz: 0, reachHz: this.plan.maxDopplerHz }, this.plan.coldPeriods)
      .filter(({ contrast, periods, cells }) => this.#isBeyondChance(contrast, periods, cells))
      .sort((a, b) => b.contrast - a.contrast);
  }

  #isBeyondChance(contrast: number, looks: number, cells: number): boolean {
    return logChanceOfNoise(contrast, looks) < Math.log(this.setup.falseAlarmRate / cells);
  }

  /** Where the candidate proves to be a signal, adds its fit to `fits` and takes it out of the samples. */
  #accept(samples: ComplexArray, { replica, state, contrast, looks, cells }: Candidate, fits: Fit[]): boolean {
    if (!this.#isBeyondChance(contrast, looks, cells)) return false;
    const fit = refine(samples, { replica, state, timebase: this.#timebaseOf(samples) });
    if (!fit || !this.#isBeyondChance(fit.strength.contrast, fit.periods.length, cells)) return false;
    // Real samples hold every signal again as a mirror image, on the far side of the band's edge.
    const { tuning } = this.setup;
    if (!isWithin(this.plan.set.carrierHz + fit.state.dopplerHz, passband(tuning))) return false;
    if (fits.some((other) => powerOf(other) > MAX_POWER_RATIO * powerOf(fit))) return false;
    fits.push(fit);
    subtract(samples, fit);
    this.#isLoadStale = true;
    return true;
  }

  #remember(fits: readonly Fit[], elapsedS: number): void {
    const strongestFirst = fits.toSorted((a, b) => powerOf(b) - powerOf(a));
    this.#locks = new Map(strongestFirst.map(({ replica, state: { dopplerHz } }) => {
      const earlier = elapsedS > 0 ? this.#locks.get(replica) : undefined;
      return [replica, { dopplerHz, slopeHzPerS: earlier && (dopplerHz - earlier.dopplerHz) / elapsedS }];
    }));
  }
}

function powerOf({ strength }: Fit): number {
  return strength.snr * strength.noise;
}
