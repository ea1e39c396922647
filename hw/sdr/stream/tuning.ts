import { wrapCentred } from "../../../src/astro/wrap.ts";
import type { Band } from "../dsp/band.ts";
import type { SampleFormat } from "./sample_format.ts";

export const MIN_SAMPLE_RATE_HZ = 1000;
export const MAX_SAMPLE_RATE_HZ = 100e6;
export const MIN_RADIO_HZ = 10e3;
export const MAX_RADIO_HZ = 300e9;

/** What a stream of samples means. */
export interface Tuning {
  readonly format: SampleFormat;
  readonly sampleRateHz: number;
  /** The radio frequency `centerHz` appears in the samples at `intermediateHz`. */
  readonly centerHz: number;
  readonly intermediateHz: number;
  /** The spectrum is mirrored: a sample is I - jQ, or real samples come from the lower sideband. */
  readonly isConjugate: boolean;
}

/** Where the centre lies in the decoded samples. An IF above half the rate has been folded down by the sampling. */
function centerInSamplesHz({ format, sampleRateHz, intermediateHz, isConjugate }: Tuning): number {
  // Conjugating real samples changes nothing, but their negative frequencies hold the mirror image.
  return wrapCentred(isConjugate && !format.isComplex ? -intermediateHz : intermediateHz, sampleRateHz);
}

/** The frequency in the decoded samples at which a radio frequency appears. */
export function inSamplesHz(tuning: Tuning, radioHz: number): number {
  return radioHz - tuning.centerHz + centerInSamplesHz(tuning);
}

/** The radio frequencies that the samples hold. Real samples hold half as wide a band. */
export function passband(tuning: Tuning): Band {
  const halfRateHz = tuning.sampleRateHz / 2;
  const placeHz = centerInSamplesHz(tuning);
  const zeroHz = tuning.centerHz - placeHz;
  if (tuning.format.isComplex) return { lowHz: zeroHz - halfRateHz, highHz: zeroHz + halfRateHz };
  const isBelow = placeHz === 0 ? tuning.isConjugate : placeHz < 0;
  return isBelow ? { lowHz: zeroHz - halfRateHz, highHz: zeroHz } : { lowHz: zeroHz, highHz: zeroHz + halfRateHz };
}

/** A radio frequency for a message, to the hertz. */
export function formatMegahertz(frequencyHz: number): string {
  return `${Math.round(frequencyHz) / 1e6} MHz`;
}

export function formatBand({ lowHz, highHz }: Band): string {
  return `${formatMegahertz(lowHz)} to ${formatMegahertz(highHz)}`;
}

const EXPONENTS: Readonly<Record<string, number>> = { k: 3, m: 6, g: 9 };

/** From `437500000`, `437.5e6`, `437.5M` or `437500kHz`. NaN for anything else. */
export function parseHertz(text: string): number {
  const [, digits, prefix] = /^(\d+(?:\.\d*)?(?:e\d+)?) ?([kmg])?(?:hz)?$/.exec(text.trim().toLowerCase()) ?? [];
  return Number(prefix ? `${digits}e${EXPONENTS[prefix]}` : digits);
}
