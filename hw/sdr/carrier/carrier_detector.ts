import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { gpsMsOf, instantFromGpsMs, nextGridTime } from "../../../src/observation/grid.ts";
import { bandAround, isWithin, overlapOf, widthOf } from "../dsp/band.ts";
import { withScratch } from "../dsp/scratch.ts";
import { type Baseband, Spectrum } from "../dsp/spectrum.ts";
import { frequencyAt, sigmaAt, type Sweep } from "../dsp/sweep_fit.ts";
import { Channel } from "../stream/channel.ts";
import { decibels, type Detector, type Listening, type Measurement, rounded, type Run } from "../stream/detector.ts";
import { DEFAULT_FALSE_ALARM_RATE, type MeasureOptions } from "../stream/measure_options.ts";
import { formatMegahertz, passband, type Tuning } from "../stream/tuning.ts";
import { findBareCarriers } from "../survey/bare_carriers.ts";
import type { Emission } from "../survey/emissions.ts";
import { findHumps } from "../survey/humps.ts";
import { type Detection, type DopplerTrack, DopplerTracker, TRACK_MEMORY_S } from "./doppler_tracker.ts";
import { cn0Of, emissionOfTones, isPartOf, withTonesJoined } from "./emissions.ts";
import { carrierOf, type ModulationSearch } from "./modulated.ts";
import { type CarrierPlan, type CarrierTarget, planCarrierSearch } from "./plan.ts";

/** Over more time a pass is no straight sweep, and a small transmitter's phase does not hold. */
const LONGEST_WINDOW_S = 1;
const SHORTEST_WINDOW_S = 0.25;
const MAX_WINDOW_SAMPLES = 2 ** 17;
const MIN_WINDOW_SAMPLES = 256;
/** Less than this share of a window, at either end of a run, goes with the window beside it. */
const STUB_SHARE = 0.25;
/** How many emissions of a window are looked at. The passband and neighbours take up some. */
const MAX_EMISSIONS = 4;
/** A line whose phase strays no further from a sweep is one oscillator's. */
const MAX_COHERENT_WANDER_RAD = 0.3;
/** A signal is steady once it has been seen this often without moving. */
const STEADY_DETECTIONS = 5;
/** Audio starts at zero where its lower edge is under this share of its upper one. */
const ZERO_EDGE_SHARE = 0.08;

/** Some of a channel's samples about a time, and the epoch whose row they may give. */
interface Window {
  readonly from: number;
  readonly to: number;
  readonly epoch: Instant;
}

/** A detection whose time still counts from the start of its window. */
type Found = Sweep & Omit<Detection, "time">;

interface Heard extends Detection {
  readonly epoch: Instant;
}

/** Doppler alone, from a carrier or from a modulation that shows where its carrier is. Every sample is looked at. */
export class CarrierDetector implements Detector {
  readonly shortestRunS: number;
  readonly #plan: CarrierPlan;
  readonly #channel: Channel;
  readonly #tracker: DopplerTracker<Heard>;
  #reported?: Heard;
  #followed?: DopplerTrack<Heard>;
  #lastMoving?: Instant;
  #hasMentionedSteady = false;

  /** Throws an InputError for settings that cannot work. */
  constructor(private readonly target: CarrierTarget, private readonly settings: MeasureOptions & { tuning: Tuning }) {
    this.#plan = planCarrierSearch(target, settings);
    this.#channel = new Channel(settings.tuning, this.#plan.channelBand);
    this.#tracker = new DopplerTracker(target.carrierHz);
    this.shortestRunS = 2 * MIN_WINDOW_SAMPLES / this.#channel.sampleRateHz;
  }

  *listen(run: Run): Listening {
    const { sampleRateHz, centerHz, decimation } = this.#channel;
    for (const window of this.#windowsOf(run)) {
      const baseband = { samples: yield* this.#channel.read(run, window), sampleRateHz, centerHz };
      const start = run.timeOf(window.from * decimation);
      const heard = withScratch(() => this.#detect(baseband)).map(({ timeS, ...found }) => {
        return { ...found, time: addSeconds(start, timeS), epoch: window.epoch };
      });
      run.report(this.#choose(this.#tracker.update(heard), run));
    }
  }

  /** Windows that leave no sample out, one of them centred on each epoch. */
  *#windowsOf(run: Run): Generator<Window> {
    const { sampleRateHz, decimation } = this.#channel, { stepS } = run, total = this.#channel.countIn(run);
    const longestS = Math.min(LONGEST_WINDOW_S, MAX_WINDOW_SAMPLES / sampleRateHz);
    const hops = Math.ceil(stepS / longestS - 1e-9), hopS = stepS / hops;
    const count = Math.max(
      2 * MIN_WINDOW_SAMPLES,
      Math.max(hopS, Math.min(longestS, SHORTEST_WINDOW_S)) * sampleRateHz,
    );
    let latest = { from: 0, to: 0 };
    for (let epoch = nextGridTime(addSeconds(run.timeOf(0), -stepS), stepS);; epoch = nextGridTime(epoch, stepS)) {
      const firstHop = Math.max(0, Math.floor(secondsBetween(run.timeOf(0), epoch) / hopS));
      for (let hop = firstHop; hop < hops; hop++) {
        const first = Math.ceil(run.sampleAt(addSeconds(epoch, hop * hopS)) / decimation - count / 2);
        if (first >= total) return;
        const end = first + Math.floor(count), stub = STUB_SHARE * count;
        const from = Math.max(latest.from, first < stub && latest.to === 0 ? 0 : first),
          to = total - end < stub ? total : end;
        const isWorthIt = to - from >= (to < total ? stub : MIN_WINDOW_SAMPLES) && to > latest.to;
        if (isWorthIt) yield { ...latest = { from, to }, epoch };
      }
    }
  }

  #detect(baseband: Baseband): Found[] {
    const { modulation } = this.target, { searchBand, maxRateHzPerS } = this.#plan, { band } = this.#channel;
    const { falseAlarmRate: chance = DEFAULT_FALSE_ALARM_RATE } = this.settings,
      whole = Spectrum.of(baseband).keepOnly(band);
    // A spur just outside the search band must be found too, to explain what it leaks into it.
    const found = modulation === "carrier"
      ? findBareCarriers(baseband, whole, { band, maxRateHzPerS, chance }).map((line) => {
        return {
          ...line,
          mayBeSpur: true,
          cn0Hz: line.snr / line.durationS,
          isCoherent: line.wanderRad < MAX_COHERENT_WANDER_RAD,
        };
      })
      : this.#detectModulated(whole, { modulation, maxRateHzPerS, chance: chance / (MAX_EMISSIONS + 1) });
    return found.filter(({ frequencyHz }) => isWithin(frequencyHz, searchBand));
  }

  #detectModulated(whole: Spectrum, search: ModulationSearch): Found[] {
    const withoutTones = whole.copy(), tones = withoutTones.removeTones(this.#channel.band);
    const humps = withScratch(() =>
      findHumps(withoutTones.extract(bandAround(whole.centerHz, this.#channel.sampleRateHz / 2)), MAX_EMISSIONS)
    );
    const emissions = search.modulation === "fsk"
      ? withTonesJoined(humps)
      : humps.concat(emissionOfTones(tones, whole.durationS) ?? []);
    const found: (Found & Emission)[] = [];
    for (const emission of emissions.sort((a, b) => b.power - a.power)) {
      const isPart = found.some((other) => isPartOf(emission, other));
      if (isPart || widthOf(overlapOf(emission.band, this.#plan.searchBand)) <= 0) continue;
      if (search.modulation === "fsk" && this.#startsAtZero(emission)) continue;
      const sweep = withScratch(() => carrierOf(emission, { whole, withoutTones, tones }, search));
      if (sweep) {
        found.push({ ...emission, ...sweep, cn0Hz: cn0Of(emission, humps, sweep.frequencyHz), isCoherent: false });
      }
    }
    return found;
  }

  /** The hiss of an FM receiver is audio from 0 Hz up, whose envelope is nearly as constant as a weak signal's. */
  #startsAtZero({ band }: Emission): boolean {
    const { tuning } = this.settings,
      edges = passband(tuning),
      zeroHz = tuning.isConjugate ? edges.highHz : edges.lowHz;
    const fromZeroHz = [band.lowHz, band.highHz].map((edgeHz) => Math.abs(edgeHz - zeroHz));
    return !tuning.format.isComplex && Math.min(...fromZeroHz) < ZERO_EDGE_SHARE * Math.max(...fromZeroHz);
  }

  /** One transmitter is followed: a moving one before a steady one, then the one followed so far, then the strongest. */
  #choose(tracks: readonly DopplerTrack<Heard>[], run: Run): Measurement[] {
    const moving = tracks.filter(({ isMoving }) => isMoving);
    // Between a satellite's bursts, what has long stood still is somebody else.
    const isPassing = ({ detections }: DopplerTrack<Heard>): boolean =>
      this.#lastMoving !== undefined && secondsBetween(detections.at(-1)!.time, this.#lastMoving) < TRACK_MEMORY_S;
    const others = tracks.filter((track) => !(track.detections.length >= STEADY_DETECTIONS && isPassing(track)));
    const wanted = moving.length > 0
      ? moving
      : others.filter(({ detections }) => this.#plan.keepsSteady || !detections.at(-1)!.mayBeSpur);
    this.#lastMoving = moving[0]?.detections.at(-1)?.time ?? this.#lastMoving;
    if (wanted.length === 0) {
      this.#mentionSteady(tracks, run);
      return [];
    }
    const strengthOf = ({ detections }: DopplerTrack<Heard>): number => detections.at(-1)!.cn0Hz;
    const strongest = wanted.reduce((best, track) => strengthOf(track) > strengthOf(best) ? track : best);
    const isHeld = this.#followed && wanted.includes(this.#followed) &&
      2 * strengthOf(this.#followed) > strengthOf(strongest);
    const track = this.#followed = isHeld ? this.#followed! : strongest;
    // What was held back, while the track had yet to show that it moves, comes out with it.
    return track.detections.flatMap((heard) => {
      const before = this.#reported;
      const isNew = !before || (secondsBetween(heard.epoch, before.epoch) > 0 &&
        secondsBetween(heard.time, before.time) > Math.min(run.stepS / 2, heard.spreadS + before.spreadS));
      if (isNew) this.#reported = heard;
      return isNew ? [this.#measurementOf(heard)] : [];
    });
  }

  #mentionSteady(tracks: readonly DopplerTrack<Heard>[], run: Run): void {
    const steady = tracks.find(({ detections }) => detections.length >= STEADY_DETECTIONS)?.detections.at(-1);
    if (!steady || this.#reported || this.#hasMentionedSteady) return;
    this.#hasMentionedSteady = true;
    run.warn(
      `the signal at ${formatMegahertz(steady.frequencyHz)} does not move, so it was taken for a spur; ` +
        "if it is a geostationary beacon, give --steady (in a station's config, steady = true)",
    );
  }

  /** At its epoch where the signal lasted through that, and otherwise at its own middle. */
  #measurementOf(heard: Heard): Measurement {
    const { signal, carrierHz } = this.target, sweep = { ...heard, timeS: 0 };
    const isAtEpoch = Math.abs(secondsBetween(heard.epoch, heard.time)) < heard.spreadS;
    const time = isAtEpoch ? heard.epoch : instantFromGpsMs(gpsMsOf(heard.time)),
      laterS = secondsBetween(time, heard.time);
    return {
      time,
      signal,
      dopplerHz: frequencyAt(sweep, laterS) - carrierHz,
      carrierHz,
      ambiguityS: 0,
      snrDbHz: decibels(heard.cn0Hz),
      dopplerSigmaHz: rounded(sigmaAt(sweep, laterS)),
    };
  }
}
