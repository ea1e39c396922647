import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { formatIsoUtc } from "../../../src/astro/utc.ts";
import { InputError, quote } from "../../../src/base/input_error.ts";
import type { ObservationBatches } from "../../../src/formats/observation_source.ts";
import type { Observation, Stations } from "../../../src/observation/observation.ts";
import { type Band, bandAround, middleOf, overlapOf, widthOf } from "../dsp/band.ts";
import { type Capture, type IqRecording, startOf } from "../source/iq_recording.ts";
import { serveSpans } from "../source/recorded_blocks.ts";
import { Channel } from "../stream/channel.ts";
import type { Excerpt } from "../stream/detector.ts";
import { formatBand, passband } from "../stream/tuning.ts";
import {
  COMMON_DELAY_S,
  correlatePair,
  type Difference,
  maxDelayBetween,
  referenceRowOf,
  rowOf,
} from "./cross_correlator.ts";
import { atRate, levelled, readExcerpt } from "./excerpt.ts";
import { type Covered, type SharedEpoch, sharedEpochs } from "./overlaps.ts";

/** The most of a station's samples at one epoch, with the margins for its delay. */
const MAX_EXCERPT_SAMPLES = 2 ** 22;
/** A pair's first search may take some seconds. After one fails, only every so many are as thorough. */
const FULL_BUDGET = 2 ** 29;
const QUICK_BUDGET = 2 ** 23;
const FULL_EVERY = 32;
/** The step is the first of these that holds so many samples. */
const USUAL_STEPS_S = [1, 2, 5, 10];
const USUAL_SAMPLES = 40_000;

export interface CorrelateOptions {
  /** By default a second, or more for a narrow band. */
  readonly stepS?: number;
  readonly signal?: string;
  /** The part of the shared band to use; by default all of it. */
  readonly carrierHz?: number;
  readonly bandwidthHz?: number;
  readonly maxDelayS?: number;
  readonly maxDopplerHz?: number;
  readonly falseAlarmRate?: number;
  /** Positions narrow the search. A recording's own is used where these have none. */
  readonly stations?: Stations;
  onWarning(message: string): void;
}

interface Member extends Covered {
  readonly recording: IqRecording;
  readonly capture: Capture;
}

/** What is remembered of two stations from one epoch to the next. */
interface PairHistory {
  expectedHz?: number;
  misses: number;
  ambiguities: number;
}

/** Delay and Doppler between recordings of one signal, epoch by epoch. Throws an InputError where none can be. */
export async function* correlateRecordings(
  recordings: readonly IqRecording[],
  options: CorrelateOptions,
): ObservationBatches {
  const twin = recordings.find((each, k) => recordings.findIndex(({ station }) => station === each.station) < k);
  if (twin) {
    throw new InputError(
      twin.path,
      `two recordings are of station ${quote(twin.station)}; give one from each, named after it`,
    );
  }
  const correlation = new RecordingCorrelation(recordings, options),
    heard = new Set<string>(),
    overlapping = new Set<IqRecording>();
  const members = recordings.flatMap((recording) =>
    recording.captures.map((capture): Member => {
      return {
        recording,
        capture,
        start: startOf(capture, recording),
        lengthS: capture.sampleCount / recording.tuning.sampleRateHz,
      };
    })
  );
  for (const epoch of sharedEpochs(members, options.stepS ?? correlation.usualStepS)) {
    for (const { recording } of epoch.members) overlapping.add(recording);
    const rows = await correlation.measure(epoch);
    for (const { station } of rows) heard.add(station);
    yield rows;
  }
  const timesOf = (recording: IqRecording): string => {
    const own = members.filter((member) => member.recording === recording), last = own.at(-1)!;
    return `${formatIsoUtc(own[0]!.start).slice(0, 23)} to ${
      formatIsoUtc(addSeconds(last.start, last.lengthS)).slice(0, 23)
    }`;
  };
  if (overlapping.size === 0) {
    const times = recordings.map((recording) => `${recording.station} covers ${timesOf(recording)}`).join(", and ");
    throw new InputError(recordings[0]!.path, `the recordings do not overlap in time: ${times}`);
  }
  for (
    const recording of recordings.filter(({ station }) => !heard.has(station) && !correlation.wasAmbiguous(station))
  ) {
    const cause = overlapping.has(recording)
      ? "it shares no signal with the others, within the delays and frequencies searched; check the times, the centre and --conjugate"
      : `it does not overlap the others in time, for it covers ${timesOf(recording)}`;
    options.onWarning(`${recording.path}: ${cause}`);
  }
}

class RecordingCorrelation {
  readonly #band: Band;
  readonly #channels: Map<IqRecording, Channel>;
  readonly #sampleRateHz: number;
  readonly #histories = new Map<string, PairHistory>();
  readonly #ambiguous = new Set<string>();
  /** The last reference that worked goes first, and then the recordings in the order given. */
  #order: readonly IqRecording[];

  constructor(recordings: readonly IqRecording[], private readonly options: CorrelateOptions) {
    const shared = recordings.map(({ tuning }) => passband(tuning)).reduce(overlapOf),
      { carrierHz = middleOf(shared), bandwidthHz = Infinity } = options;
    this.#band = overlapOf(shared, bandAround(carrierHz, bandwidthHz / 2));
    if (!(widthOf(this.#band) > 0)) {
      const bands = recordings.map(({ station, tuning }) => `${station} holds ${formatBand(passband(tuning))}`).join(
        ", and ",
      );
      throw new InputError(
        recordings[0]!.path,
        `the recordings do not overlap in frequency${widthOf(shared) > 0 ? " at --carrier" : ""}: ${bands}`,
      );
    }
    this.#channels = new Map(recordings.map((recording) => [recording, new Channel(recording.tuning, this.#band)]));
    this.#sampleRateHz = Math.min(...[...this.#channels.values()].map(({ sampleRateHz }) => sampleRateHz));
    this.#order = recordings;
  }

  get usualStepS(): number {
    return USUAL_STEPS_S.find((stepS) => stepS * this.#sampleRateHz >= USUAL_SAMPLES) ?? USUAL_STEPS_S.at(-1)!;
  }

  wasAmbiguous(station: string): boolean {
    return this.#ambiguous.has(station);
  }

  async measure(epoch: SharedEpoch<Member>): Promise<Observation[]> {
    const members = this.#order.flatMap((recording) =>
      epoch.members.find((member) => member.recording === recording) ?? []
    );
    const carrierHz = Math.round(middleOf(this.#band)), { signal = `traffic-${carrierHz / 1e6}MHz` } = this.options;
    // A station that hears nothing must not be the reference.
    for (const [index, first] of members.slice(0, -1).entries()) {
      const reference = await this.#read(first, epoch, 0), found: [station: string, difference: Difference][] = [];
      for (const other of members.slice(index + 1)) {
        const difference = await this.#compare(first, reference, other, epoch);
        if (difference) found.push([other.recording.station, difference]);
      }
      if (found.length === 0) continue;
      this.#order = [first.recording, ...this.#order.filter((recording) => recording !== first.recording)];
      const common = { time: epoch.time, signal, carrierHz, delayS: COMMON_DELAY_S };
      const [, sharpest] = found.reduce((best, each) => each[1].delaySigmaS < best[1].delaySigmaS ? each : best);
      const rows = found.map(([station, difference]) => ({ ...rowOf(common, beyond(difference, sharpest)), station }));
      return [{ ...referenceRowOf(common, sharpest), station: first.recording.station }, ...rows];
    }
    return [];
  }

  async #compare(
    first: Member,
    reference: Excerpt,
    other: Member,
    epoch: SharedEpoch<Member>,
  ): Promise<Difference | undefined> {
    const { stations, maxDopplerHz, falseAlarmRate, onWarning } = this.options,
      both = [first.recording, other.recording];
    const [a, b] = both.map(({ station, positionEcefM }) => stations?.get(station) ?? positionEcefM),
      { maxDelayS = maxDelayBetween(a, b) } = this.options;
    const key = both.map(({ station }) => station).join("\n"),
      history = this.#histories.get(key) ?? { misses: 0, ambiguities: 0 };
    this.#histories.set(key, history);
    const budget = history.misses % FULL_EVERY === 0 ? FULL_BUDGET : QUICK_BUDGET;
    const pair = { reference, other: await this.#read(other, epoch, maxDelayS) };
    const { difference, ambiguity } = correlatePair(pair, {
      maxDelayS,
      maxDopplerHz,
      falseAlarmRate,
      budget,
      expectedHz: history.expectedHz,
    });
    history.misses = difference ? 0 : history.misses + 1;
    history.expectedHz = difference?.frequencyHz ?? history.expectedHz;
    if (!ambiguity) return difference;
    for (const { station } of both) this.#ambiguous.add(station);
    if (history.ambiguities++ === 0) {
      const where = `${other.recording.path}: against ${first.recording.station} at ${formatIsoUtc(epoch.time)}`;
      onWarning(
        `${where}, ${ambiguity}; such epochs are left out, so narrow the search with --max-delay, or use learn and convert`,
      );
    }
    return undefined;
  }

  /** The epoch's stretch, and a margin to each side. */
  async #read(
    { recording, capture, start }: Member,
    { time, middle, lengthS }: SharedEpoch<Member>,
    marginS: number,
  ): Promise<Excerpt> {
    const channel = this.#channels.get(recording)!,
      fastestHz = Math.max(...[...this.#channels.values()].map((each) => each.sampleRateHz));
    const longestS = MAX_EXCERPT_SAMPLES / fastestHz,
      coreS = Math.min(lengthS, Math.max(longestS / 2, longestS - 2 * maxDelayBetween()));
    const run = {
      sampleCount: capture.sampleCount,
      sampleAt: (at: Instant) => secondsBetween(at, start) * recording.tuning.sampleRateHz,
    };
    const about = coreS < lengthS / 2 ? time : middle;
    const excerpt = await serveSpans(
      recording,
      capture,
      readExcerpt(channel, run, { time: about, lengthS: Math.min(longestS, coreS + 2 * marginS) }),
    );
    const fromEpoch = { ...excerpt, startS: excerpt.startS + secondsBetween(about, time) };
    return atRate(levelled(fromEpoch, this.#band), this.#sampleRateHz);
  }
}

/** The reference's row takes half the variance of the sharpest difference. Each other row takes what is left of its own. */
function beyond(difference: Difference, sharpest: Difference): Difference {
  const rest = (own: number, least: number): number => Math.sqrt(Math.max(own ** 2, 2 * own ** 2 - least ** 2));
  const frequencySigmaHz = rest(difference.frequencySigmaHz, sharpest.frequencySigmaHz);
  return { ...difference, delaySigmaS: rest(difference.delaySigmaS, sharpest.delaySigmaS), frequencySigmaHz };
}
