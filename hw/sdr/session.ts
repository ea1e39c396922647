import { messageOf } from "../../src/base/input_error.ts";
import { DOPPLER_SPACING_S } from "../../src/observation/doppler_sampler.ts";
import type { ReceiverContext, ReceiverSink } from "../adapter/receiver.ts";
import { correlationTargetOf } from "./correlation/excerpt_detector.ts";
import { LiveCorrelation } from "./correlation/live_correlation.ts";
import { DetectorThread } from "./detector_thread.ts";
import { createDetectors, type DetectorSetup, shortestRunOf } from "./detectors.ts";
import { LiveTracks } from "./live_tracks.ts";
import type { SdrSettings } from "./settings.ts";
import type { EpochExcerpt, Measurement } from "./stream/detector.ts";
import type { Block } from "./stream/detector_bank.ts";
import type { IqOptions } from "./stream/iq_options.ts";
import type { Look } from "./stream/look.ts";
import { measureOptionsIn } from "./stream/measure_options.ts";
import type { Tuning } from "./stream/tuning.ts";
import { loadTargets } from "./targets.ts";
import { unusedOptions } from "./unused_options.ts";

/** The page's waterfall holds a pass, and costs a small part of what measuring does. */
const WATERFALL = { rowS: 3, share: 0.1 };

/** One run of an SDR receiver. */
export interface Session {
  readonly settings: SdrSettings;
  readonly context: ReceiverContext;
  readonly label: string;
  readonly sink: ReceiverSink;
  readonly signal: AbortSignal;
}

/** What a block of samples gave. */
export type Finding = Measurement | EpochExcerpt | Look;

export function iqOptionsOf(settings: SdrSettings): IqOptions {
  return {
    waveforms: settings.waveform,
    carriersHz: settings.carrier_hz,
    bandwidthHz: settings.bandwidth_hz,
    keepsSteady: settings.steady,
    format: settings.sample_format,
    sampleRateHz: settings.sample_rate_hz,
    centerHz: settings.center_hz,
    intermediateHz: settings.if_hz,
    isConjugate: settings.conjugate,
    start: settings.start,
    snapshotS: settings.snapshot,
    maxDopplerHz: settings.max_doppler_hz,
    falseAlarmRate: settings.false_alarm_rate,
  };
}

export async function setupFor(
  tuning: Tuning,
  { settings, context: { baseDirectory, gridStepS }, sink, label }: Session,
): Promise<DetectorSetup> {
  const options = iqOptionsOf(settings),
    correlated = (settings.correlate ?? []).map((each) => correlationTargetOf(each, gridStepS));
  const targets = [...await loadTargets(options, tuning, baseDirectory), ...correlated];
  for (const message of unusedOptions(options, targets, "key")) sink.warn(`${label}: ${message}`);
  // Doppler alone needs more rows than a grid for ranges has, and they must still include the grid's own times.
  const fitsGrid = gridStepS % DOPPLER_SPACING_S === 0;
  return {
    ...measureOptionsIn(options),
    tuning,
    targets,
    stepS: fitsGrid && targets.every(({ kind }) => kind === "carrier") ? DOPPLER_SPACING_S : gridStepS,
    allowsOffGrid: false,
    waterfall: WATERFALL,
  };
}

/** A session's threads, and the way from them to the station. */
export class Measuring implements AsyncDisposable {
  readonly shortestRunS: number;
  /** Deliveries may run beside the reading, so a station that cannot take one stops the reading through this. */
  readonly refusal = new AbortController();
  /** Absent where no channel is correlated, or there is no network to do it over. */
  readonly correlation?: LiveCorrelation;
  readonly #thread: DetectorThread;
  /** Present where the whole band is searched. */
  readonly #tracks?: LiveTracks;

  /** Throws an InputError for settings that cannot work. */
  constructor(setup: DetectorSetup, private readonly session: Session) {
    const { context: { station, peers }, sink, label } = session,
      correlated = setup.targets.filter((target) => target.kind === "correlation");
    this.shortestRunS = shortestRunOf(createDetectors(setup));
    this.#thread = new DetectorThread(setup);
    if (setup.targets.some(({ kind }) => kind === "band")) this.#tracks = new LiveTracks(sink, label);
    if (!peers || correlated.length === 0) return;
    this.correlation = new LiveCorrelation(correlated, {
      ...measureOptionsIn(setup),
      station,
      peers,
      deliver: (measurement) => void this.deliver([measurement]),
      warn: (message) => sink.warn(`${label}: ${message}`),
      count: (counter) => sink.count(counter),
    });
  }

  /** Undefined after a fault in the detectors, which costs the rest of that run only. */
  async measure(block: Block): Promise<{ readonly findings: Finding[]; readonly nextSample: number } | undefined> {
    const { sink, signal, label } = this.session;
    try {
      const { measurements, excerpts, looks, warnings, waterfalls, nextSample } = await this.#thread.push(block);
      if (signal.aborted) return undefined;
      for (const warning of warnings) sink.warn(`${label}: ${warning}`);
      if (waterfalls && this.#tracks) this.#tracks.show(waterfalls);
      else if (waterfalls) sink.waterfalls?.(waterfalls);
      return { findings: [...measurements, ...excerpts, ...looks], nextSample };
    } catch (error) {
      if (signal.aborted) return undefined;
      sink.count("epochs_failed");
      sink.warn(`${label}: an epoch could not be measured: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** It does not reject, but aborts `refusal`. */
  async deliver(findings: readonly Finding[]): Promise<void> {
    const { sink, signal, context: { station } } = this.session;
    if (signal.aborted) return;
    for (const finding of findings) if ("excerpt" in finding) this.correlation?.take(finding);
    try {
      await sink.observe(findings.flatMap((finding) => "ambiguityS" in finding ? { ...finding, station } : []));
      for (const finding of findings) if ("detections" in finding) await this.#tracks?.push(finding);
    } catch (error) {
      this.refusal.abort(error);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.correlation?.[Symbol.dispose]();
    this.#thread[Symbol.dispose]();
    if (!this.refusal.signal.aborted) await this.#tracks?.finish();
  }
}
