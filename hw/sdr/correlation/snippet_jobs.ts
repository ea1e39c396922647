/** The arithmetic of a live channel, which runs on a thread of its own. */
import type { Excerpt } from "../stream/detector.ts";
import { correlatePair, type CorrelationLimits, type Outcome } from "./cross_correlator.ts";
import { atRate, levelled } from "./excerpt.ts";
import { decodeOffer, encodeOffer, type SnippetSize } from "./snippet.ts";

export interface SnippetJob {
  readonly size: SnippetSize;
  readonly own: Excerpt;
  readonly epochGpsMs: number;
  /** To measure against. Without it, an offer is made. */
  readonly against?: { readonly offer: Uint8Array; readonly limits: CorrelationLimits };
}

export interface SnippetResult extends Outcome {
  readonly offer?: Uint8Array;
  /** The offer was not of this channel's band. */
  readonly isMismatched?: boolean;
}

export function doSnippetJob({ size, own, epochGpsMs, against }: SnippetJob): SnippetResult {
  if (!against) return { offer: encodeOffer(epochGpsMs, levelled(own, size.band), size) };
  const reference = decodeOffer(against.offer, size.band);
  if (!reference) return { isMismatched: true };
  // Only the samples that the delay can reach are worked on.
  const sampleAt = (timeS: number): number => Math.max(0, Math.round((timeS - own.startS) * own.sampleRateHz));
  const lengthS = reference.samples.length / 2 / reference.sampleRateHz,
    marginS = against.limits.maxDelayS + lengthS / 16;
  const first = sampleAt(reference.startS - marginS),
    samples = own.samples.subarray(2 * first, 2 * sampleAt(reference.startS + lengthS + marginS));
  if (samples.length === 0) return {};
  const near = levelled({ ...own, samples, startS: own.startS + first / own.sampleRateHz }, size.band);
  return correlatePair({ reference, other: atRate(near, reference.sampleRateHz) }, against.limits);
}
