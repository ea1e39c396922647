/** What both versions of the waveform file have in common. */
import { Buffer } from "node:buffer";
import { z } from "zod";
import { InputError } from "../../../src/base/input_error.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { decodeSamples, parseSampleFormat } from "../stream/sample_format.ts";
import { MAX_RADIO_HZ, MIN_RADIO_HZ } from "../stream/tuning.ts";

export const WAVEFORM_FORMAT = "earshot-waveform";
export const DEFAULT_WAVEFORM_NAME = "waveform";
export const WAVEFORM_NAME: RegExp = /^[A-Za-z0-9][\w.-]{0,47}$/;
export const WAVEFORM_NAME_HINT = "up to 48 letters, digits, dots, dashes and underscores, the first a letter or digit";
const HASH_DIGITS_IN_NAME = 8;

export const commonKeys = {
  format: z.literal(WAVEFORM_FORMAT, `expected "${WAVEFORM_FORMAT}"; earshot learn writes such files`),
  name: z.string().regex(WAVEFORM_NAME, `expected ${WAVEFORM_NAME_HINT}`).default(DEFAULT_WAVEFORM_NAME),
  carrier_hz: z.number().min(MIN_RADIO_HZ).max(MAX_RADIO_HZ),
  sha256: z.string().optional(),
};

export function bytesOf(values: ComplexArray): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

export function samplesOfBase64(text: string): ComplexArray {
  return decodeSamples(Buffer.from(text, "base64"), { format: parseSampleFormat("cf32")!, isConjugate: false });
}

/** The signal's name ends in the start of the hash, so stations with different waveforms never mix their ranges. */
export function signalNameOf(name: string, hash: string): string {
  return `${name}-${hash.slice(0, HASH_DIGITS_IN_NAME)}`;
}

export function checkHash(stated: string | undefined, hash: string, path: string): void {
  if (stated === undefined || stated.toLowerCase() === hash) return;
  throw new InputError(
    path,
    "the content does not match its sha256; copy the file again, or remove that key if you edited it",
  );
}
