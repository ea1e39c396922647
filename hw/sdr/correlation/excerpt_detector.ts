import { addSeconds } from "../../../src/astro/instant.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { type Band, bandAround, widthOf } from "../dsp/band.ts";
import { Channel } from "../stream/channel.ts";
import { type Detector, epochsOf, type Listening, type Run } from "../stream/detector.ts";
import { formatBand, passband, type Tuning } from "../stream/tuning.ts";
import { maxDelayBetween } from "./cross_correlator.ts";
import { MIN_COMPARED_SAMPLES } from "./cross_spectra.ts";
import { readExcerpt } from "./excerpt.ts";
import type { CorrelationSettings } from "./settings.ts";
import { snippetDurationS } from "./snippet.ts";

/** A channel that is measured against other stations. Plain data. */
export interface CorrelationTarget {
  readonly kind: "correlation";
  readonly source: string;
  readonly signal: string;
  readonly carrierHz: number;
  readonly band: Band;
  /** The time between its epochs: a whole number of the grid's steps. */
  readonly everyS: number;
  readonly snippetBytes: number;
  /** Samples of it may leave this station. */
  readonly isShared: boolean;
}

export function correlationTargetOf(settings: CorrelationSettings, gridStepS: number): CorrelationTarget {
  const {
    name,
    carrier_hz: carrierHz,
    bandwidth_hz: bandwidthHz,
    every,
    snippet_bytes: snippetBytes,
    share: isShared,
  } = settings;
  const everyS = gridStepS * Math.ceil(every / gridStepS - 1e-9), band = bandAround(carrierHz, bandwidthHz / 2);
  return {
    kind: "correlation",
    source: `correlate ${name}`,
    signal: name,
    carrierHz,
    band,
    everyS,
    snippetBytes,
    isShared,
  };
}

/** Cuts out a channel at each epoch, with room for any delay. It is measured once another station's snippet has come. */
export class ExcerptDetector implements Detector {
  readonly shortestRunS: number;
  readonly #channel: Channel;

  /** Throws an InputError for a channel that the stream does not hold. */
  constructor(private readonly target: CorrelationTarget, tuning: Tuning) {
    this.#channel = new Channel(tuning, target.band);
    this.shortestRunS = 2 * MIN_COMPARED_SAMPLES / widthOf(target.band);
    if (widthOf(this.#channel.band) > 0.99 * widthOf(target.band)) return;
    throw new InputError(
      target.source,
      `its band, ${formatBand(target.band)}, is not inside the sampled band of ${formatBand(passband(tuning))}`,
    );
  }

  *listen(run: Run): Listening {
    const { signal, everyS } = this.target, lengthS = snippetDurationS(this.target) + 2 * maxDelayBetween();
    for (const time of epochsOf(run, everyS)) {
      // A live run that has only just begun may lack the first half, and then the epoch is better left to others.
      if (run.sampleCount === Infinity && run.sampleAt(addSeconds(time, -lengthS / 2)) < 0) continue;
      run.offer({ time, signal, excerpt: yield* readExcerpt(this.#channel, run, { time, lengthS }) });
    }
  }
}
