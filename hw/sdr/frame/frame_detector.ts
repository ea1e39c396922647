import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { wrapPositive } from "../../../src/astro/wrap.ts";
import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { type SearchBand, searchBandOf } from "../carrier/plan.ts";
import { type Band, bandAround, isWithin, overlapOf, widthOf } from "../dsp/band.ts";
import { powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { withScratch } from "../dsp/scratch.ts";
import { type Baseband, Spectrum } from "../dsp/spectrum.ts";
import { frequencyAt, sigmaAt } from "../dsp/sweep_fit.ts";
import { Channel } from "../stream/channel.ts";
import {
  decibels,
  type Detector,
  epochsOf,
  type Listening,
  type Measurement,
  rounded,
  type Run,
  spanAround,
} from "../stream/detector.ts";
import { DEFAULT_FALSE_ALARM_RATE, type MeasureOptions } from "../stream/measure_options.ts";
import type { Tuning } from "../stream/tuning.ts";
import { MAX_DOPPLER_FRACTION, periodFraction } from "../waveform/waveform.ts";
import { type FrameTarget, MIN_KNOWN_SYMBOLS } from "./frame.ts";
import { sharpestSweep } from "./frame_carrier.ts";
import { fitFrames, type FrameContext, type FrameFit } from "./frame_fit.ts";
import { type Candidate, type FrameQuery, FrameSearch } from "./frame_search.ts";
import { spectrumOfFrame, Template } from "./template.ts";

/** A window is a second, or so many samples, unless the period needs more; and then it may be this many. */
const USUAL_WINDOW_S = 1;
const USUAL_WINDOW_SAMPLES = 2 ** 18;
const MAX_WINDOW_SAMPLES = 2 ** 21;
/** The most correlation values in a search with one piece: some seconds of one core. */
const MAX_SEARCH_VALUES = 2 ** 30;
/** The template's rate is at least this many times its band, which leaves room to interpolate. */
const OVERSAMPLING = 1.3;
/** The chance that a signal's own data is taken for its frame. */
const DATA_CHANCE = 1e-4;
/** Only a tone with this share of the power is taken out, as frames that repeat are lines themselves. */
const TONE_SHARE = 0.05;
/** A frame is sought where it was for this long after it was last heard. */
const LOCK_S = 60;
/** A burst's range is its time of arrival within the second. */
const BURST_AMBIGUITY_S = 1;
/** Stations hear one frame up to this far apart, and must give it to the same epoch. */
const ARRIVAL_SPREAD_S = 0.02;

/** A time of the grid, and how far into the samples it falls. */
interface Epoch {
  readonly time: Instant;
  readonly epochS: number;
}

interface Found {
  readonly fit: FrameFit;
  readonly signal: Baseband;
  /** Else it is more than noise, but random data might have given it. */
  readonly isSure: boolean;
}

/** Range and Doppler from the part of a signal that is known, in frames or in single bursts. */
export class FrameDetector implements Detector {
  readonly shortestRunS: number;
  readonly #band: SearchBand;
  readonly #channel: Channel;
  readonly #context: FrameContext;
  readonly #search: FrameSearch;
  readonly #windowSamples: number;
  #lock?: Measurement;
  /** Held back until a frame is found where this one says that it should be. */
  #unsure?: Measurement;

  /** Throws an InputError for settings that cannot work. */
  constructor(private readonly target: FrameTarget, private readonly settings: MeasureOptions & { tuning: Tuning }) {
    const { periodS, carrierHz, source } = target, spectrum = spectrumOfFrame(target);
    const { searchBand, maxRateHzPerS } = this.#band = searchBandOf(target, settings);
    const wanted = { lowHz: searchBand.lowHz + spectrum.band.lowHz, highHz: searchBand.highHz + spectrum.band.highHz };
    const { sampleRateHz: channelHz, band } = this.#channel = new Channel(settings.tuning, wanted);
    if (!(spectrum.symbolRateHz > 0 && spectrum.symbolRateHz < widthOf(band))) {
      throw new InputError(source, "too little of its bandwidth is sampled to measure a delay; raise the sample rate");
    }
    const reachHz = Math.max(-spectrum.band.lowHz, spectrum.band.highHz);
    const rateHz = channelHz * 2 ** Math.ceil(Math.log2(OVERSAMPLING * 2 * reachHz / channelHz));
    const template = new Template(target, spectrum, rateHz, maxRateHzPerS), knownS = template.sampleCount / rateHz;
    this.#context = { template, carrierHz, maxRateHzPerS, period: (periodS ?? Infinity) * rateHz };
    this.#search = new FrameSearch(template);
    this.shortestRunS = 2 * knownS;

    const framesS = (periodS ?? 0) * Math.ceil(0.75 * MIN_KNOWN_SYMBOLS / template.knownSymbols);
    const usualS = Math.min(USUAL_WINDOW_S, USUAL_WINDOW_SAMPLES / channelHz - knownS);
    this.#windowSamples = Math.floor((Math.max(framesS, usualS, knownS) + knownS) * channelHz);
    const size = powerOfTwoAtLeast(this.#windowSamples) * Math.max(1, rateHz / channelHz);
    const values = this.#search.binsIn(searchBand) * powerOfTwoAtLeast(this.#windowSamples) * rateHz / channelHz;
    if (size <= MAX_WINDOW_SAMPLES && values <= MAX_SEARCH_VALUES) return;
    const search = `a search of ${Math.round(widthOf(searchBand))} Hz over ${
      formatDuration(this.#windowSamples / channelHz)
    }`;
    throw new InputError(source, `${search} would take too long; lower the maximum Doppler`);
  }

  *listen(run: Run): Listening {
    const channel = this.#channel, { sampleRateHz, centerHz, decimation, band } = channel;
    for (const time of epochsOf(run)) {
      const span = spanAround(run.sampleAt(time) / decimation, this.#windowSamples, channel.countIn(run));
      const samples = yield* channel.read(run, span),
        epochS = (run.sampleAt(time) / decimation - span.from) / sampleRateHz;
      run.report(withScratch(() => {
        const spectrum = Spectrum.of({ samples, sampleRateHz, centerHz }, { fadeShare: 0 }).keepOnly(band);
        spectrum.removeTones(band, TONE_SHARE);
        return this.#measure(spectrum, { time, epochS }, run.stepS);
      }));
    }
  }

  /** A frame is sought first where the last one was, then where an unsure one was, and then everywhere. */
  #measure(spectrum: Spectrum, epoch: Epoch, stepS: number): Measurement[] {
    const { carrierHz, period } = this.#context;
    for (const earlier of [...[this.#lock, this.#unsure].filter((each) => each !== undefined), undefined]) {
      const where = earlier ? this.#after(earlier, epoch) : { band: this.#band.searchBand };
      const found = where && this.#find(spectrum, { ...where, carrierHz, period }, epoch);
      if (!found || (earlier && !found.isSure)) continue;
      // Where frames are further apart than epochs, each goes to the epoch nearest it.
      const { timeS, spreadS } = found.fit.sweep;
      if (Math.abs(timeS - epoch.epochS) > Math.max(stepS / 2, 2 * spreadS) + ARRIVAL_SPREAD_S) return [];
      const measurement = this.#measurementOf(found, epoch),
        held = earlier && earlier === this.#unsure ? [earlier] : [];
      if (found.isSure) [this.#lock, this.#unsure] = [measurement, undefined];
      else this.#unsure = measurement;
      return found.isSure ? [...held, measurement] : [];
    }
    return [];
  }

  /** Of several bursts, every station takes the one nearest the epoch. */
  #find(spectrum: Spectrum, query: FrameQuery, { epochS }: Epoch): Found | undefined {
    const rankOf = ({ fit }: Found): number =>
      query.period === Infinity ? Math.abs(fit.sweep.timeS - epochS) : fit.logChanceOfNoise;
    return this.#search.find(spectrum, query).flatMap((candidate) => this.#prove(spectrum, candidate, query) ?? [])
      .sort((a, b) => +b.isSure - +a.isSure || rankOf(a) - rankOf(b))[0];
  }

  /** Where an earlier measurement says that the frame is now. The same frame, seen twice, would confirm itself. */
  #after(lock: Measurement, { time, epochS }: Epoch): Pick<FrameQuery, "band" | "gate"> | undefined {
    const { periodS, carrierHz, originS } = this.target, { searchBand, maxRateHzPerS } = this.#band;
    const gapS = Math.abs(secondsBetween(time, lock.time)), { template } = this.#context;
    if (periodS === undefined || gapS > LOCK_S || (lock === this.#unsure && gapS < periodS / 2)) return undefined;
    const band = overlapOf(
      searchBand,
      bandAround(carrierHz + lock.dopplerHz!, maxRateHzPerS * gapS + this.#search.binHz),
    );
    const arrivalS = epochS + lock.pseudorangeM! / SPEED_OF_LIGHT_MPS - periodS * periodFraction(time, periodS) -
      originS;
    const reach = 2 * template.peakWidth + 2 * MAX_DOPPLER_FRACTION * (gapS + USUAL_WINDOW_S) * template.sampleRateHz;
    return widthOf(band) > 0 ? { band, gate: { start: arrivalS * template.sampleRateHz, reach } } : undefined;
  }

  /** The candidate's fit, where noise would not give as good a one anywhere in the search. */
  #prove(spectrum: Spectrum, candidate: Candidate, { band, gate, period }: FrameQuery): Found | undefined {
    const { template } = this.#context, own = template.spectrum.band, { frequencyHz } = candidate;
    const heard: Band = { lowHz: frequencyHz + own.lowHz, highHz: frequencyHz + own.highHz };
    const signal = spectrum.extractAt(heard, frequencyHz, template.sampleRateHz);
    const fit = fitFrames(signal, candidate, this.#context);
    if (!fit || !isWithin(fit.sweep.frequencyHz, this.#band.searchBand)) return undefined;
    const { falseAlarmRate = DEFAULT_FALSE_ALARM_RATE } = this.settings;
    const delays = Math.min(period, signal.samples.length / 2, gate ? 2 * gate.reach : Infinity);
    // The fit climbs between the cells of the search, and two searches may be made.
    const cells = 8 * delays * this.#search.binsIn(band),
      symbols = delays * template.spectrum.symbolRateHz / template.sampleRateHz;
    if (!(fit.logChanceOfNoise < Math.log(falseAlarmRate / cells))) return undefined;
    return { fit, signal, isSure: fit.logChanceOfData < Math.log(DATA_CHANCE / symbols) };
  }

  /** The range is the delay of a frame whose origin was sent at a whole number of periods of GPS time. */
  #measurementOf({ fit, signal: samples }: Found, { time, epochS }: Epoch): Measurement {
    const sweep = sharpestSweep(fit, samples, this.#context);
    const { signal, carrierHz, originS, periodS = BURST_AMBIGUITY_S } = this.target;
    const carriedS = epochS - fit.sweep.timeS, halfwayS = epochS - carriedS / 2;
    const phaseS = fit.phaseS - originS + carriedS * frequencyAt(sweep, halfwayS) / carrierHz;
    const sigmaS = Math.hypot(fit.phaseSigmaS, carriedS * sigmaAt(sweep, halfwayS) / carrierHz);
    return {
      time,
      signal,
      pseudorangeM: SPEED_OF_LIGHT_MPS * wrapPositive(periodS * periodFraction(time, periodS) - phaseS, periodS),
      dopplerHz: frequencyAt(sweep, epochS) - carrierHz,
      carrierHz,
      ambiguityS: periodS,
      snrDbHz: decibels(fit.cn0Hz),
      pseudorangeSigmaM: rounded(SPEED_OF_LIGHT_MPS * sigmaS),
      dopplerSigmaHz: rounded(sigmaAt(sweep, epochS)),
    };
  }
}
