/** What stations send one another about a channel. docs/sdr.md has the layout. */
import { type Band, widthOf } from "../dsp/band.ts";
import type { Excerpt } from "../stream/detector.ts";
import type { Difference } from "./cross_correlator.ts";
import { MIN_COMPARED_SAMPLES } from "./cross_spectra.ts";
import { atRate } from "./excerpt.ts";
import { MAX_SNIPPET_BYTES } from "./settings.ts";

/** Each message starts with its kind, which names its layout too. One of an unknown kind is ignored. */
const OFFER = 1;
const RECEIPT = 2;
const FIELDS = 4;
const HEADER_BYTES = 1 + 8 * FIELDS;
/** The signs of I and Q alone. For a given size, more samples of one bit tell more than fewer of two. */
const SAMPLES_PER_BYTE = 4;
/** A snippet is sampled this much faster than its band is wide. */
const OVERSAMPLING = 1.125;
/** Over more time than this a narrow channel's snippets would meet. */
const MAX_SNIPPET_S = 0.8;

/** Says that a station has measured against an offer, and how well. */
export interface Receipt {
  readonly epochGpsMs: number;
  readonly offerer: string;
  readonly difference: Difference;
}

export interface SnippetSize {
  readonly band: Band;
  readonly snippetBytes: number;
}

export function snippetDurationS({ band, snippetBytes }: SnippetSize): number {
  return Math.min(MAX_SNIPPET_S, SAMPLES_PER_BYTE * (snippetBytes - HEADER_BYTES) / (OVERSAMPLING * widthOf(band)));
}

function message(kind: number, fields: readonly number[], bodyBytes: number): Uint8Array {
  const bytes = new Uint8Array(HEADER_BYTES + bodyBytes).fill(kind, 0, 1), view = new DataView(bytes.buffer);
  fields.forEach((field, k) => view.setFloat64(1 + 8 * k, field, true));
  return bytes;
}

/** The part of a levelled excerpt that is nearest its epoch. */
export function encodeOffer(epochGpsMs: number, excerpt: Excerpt, size: SnippetSize): Uint8Array {
  const wanted = Math.floor(snippetDurationS(size) * excerpt.sampleRateHz), total = excerpt.samples.length / 2;
  const first = Math.max(0, Math.min(total - wanted, Math.round(-excerpt.startS * excerpt.sampleRateHz - wanted / 2)));
  const middle = { ...excerpt, samples: excerpt.samples.subarray(2 * first, 2 * (first + wanted)) };
  const { samples, sampleRateHz, centerHz } = atRate(middle, OVERSAMPLING * widthOf(size.band));
  const bodyBytes = Math.floor(samples.length / 2 / SAMPLES_PER_BYTE),
    startS = excerpt.startS + first / excerpt.sampleRateHz;
  const bytes = message(OFFER, [epochGpsMs, startS, sampleRateHz, centerHz], bodyBytes);
  for (let k = 0; k < 8 * bodyBytes; k++) bytes[HEADER_BYTES + (k >> 3)]! |= +(samples[k]! < 0) << (k & 7);
  return bytes;
}

export function encodeReceipt({ epochGpsMs, offerer, difference }: Receipt): Uint8Array {
  const name = new TextEncoder().encode(offerer), { delaySigmaS, frequencySigmaHz, cn0Hz } = difference;
  const bytes = message(RECEIPT, [epochGpsMs, delaySigmaS, frequencySigmaHz, cn0Hz], name.length);
  bytes.set(name, HEADER_BYTES);
  return bytes;
}

/** A message's kind and epoch, without the work of unpacking it. Undefined for one that is malformed or unknown. */
export function headerOf(
  bytes: Uint8Array,
): { readonly kind: "offer" | "receipt"; readonly epochGpsMs: number } | undefined {
  if (bytes.length < HEADER_BYTES || bytes.length > MAX_SNIPPET_BYTES || (bytes[0] !== OFFER && bytes[0] !== RECEIPT)) {
    return undefined;
  }
  const fields = fieldsOf(bytes), [epochGpsMs] = fields;
  if (!Number.isSafeInteger(epochGpsMs) || !fields.every(Number.isFinite)) return undefined;
  return { kind: bytes[0] === OFFER ? "offer" : "receipt", epochGpsMs };
}

function fieldsOf(bytes: Uint8Array): [number, number, number, number] {
  const view = new DataView(bytes.buffer, bytes.byteOffset),
    field = (k: number): number => view.getFloat64(1 + 8 * k, true);
  return [field(0), field(1), field(2), field(3)];
}

/** Undefined unless it is a snippet of this very channel, about its epoch. */
export function decodeOffer(bytes: Uint8Array, band: Band): Excerpt | undefined {
  const [, startS, sampleRateHz, centerHz] = fieldsOf(bytes), count = SAMPLES_PER_BYTE * (bytes.length - HEADER_BYTES);
  const isSameBand = Math.abs(sampleRateHz / (OVERSAMPLING * widthOf(band)) - 1) < 0.01 &&
    Math.abs(2 * centerHz - band.lowHz - band.highHz) < 0.05 * widthOf(band);
  if (!isSameBand || Math.abs(startS) > MAX_SNIPPET_S || count < MIN_COMPARED_SAMPLES) return undefined;
  const samples = new Float32Array(2 * count);
  for (let k = 0; k < samples.length; k++) {
    samples[k] = bytes[HEADER_BYTES + (k >> 3)]! >> (k & 7) & 1 ? -Math.SQRT1_2 : Math.SQRT1_2;
  }
  return { samples, startS, sampleRateHz, centerHz };
}

export function decodeReceipt(bytes: Uint8Array): Receipt | undefined {
  const [epochGpsMs, delaySigmaS, frequencySigmaHz, cn0Hz] = fieldsOf(bytes);
  if (!(delaySigmaS > 0 && delaySigmaS < 1 && frequencySigmaHz > 0 && frequencySigmaHz < 1e6 && cn0Hz > 0)) {
    return undefined;
  }
  const difference = { delayS: 0, frequencyHz: 0, delaySigmaS, frequencySigmaHz, cn0Hz };
  return { epochGpsMs, offerer: new TextDecoder().decode(bytes.subarray(HEADER_BYTES)), difference };
}
