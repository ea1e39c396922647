import assert from "node:assert/strict";
import { readRecording } from "../../hw/recording.ts";
import { InputError } from "../../src/base/input_error.ts";

export const bytesOf = (content) => typeof content === "string" ? new TextEncoder().encode(content) : content;

/** Text or bytes as a stream of pieces of `size` bytes. */
export async function* chunked(content, size = 4096) {
  const bytes = bytesOf(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.slice(at, at + size);
}

/** All that a reader gives and reports. `read` takes the context. */
export async function collect(read, options = {}) {
  const warnings = [], positions = new Map(), rows = [];
  const context = {
    onWarning: (message) => warnings.push(message),
    onPosition: (station, ecefM) => positions.set(station, ecefM),
    ...options,
  };
  for await (const batch of read(context)) rows.push(...batch);
  return { rows, warnings, positions };
}

export function readFile(path, options) {
  return collect((context) => readRecording(path, context), options);
}

export async function assertRefused(promise, pattern) {
  await assert.rejects(promise, (error) => {
    assert(error instanceof InputError, `not an InputError: ${error.stack}`);
    assert.match(error.message, pattern);
    return true;
  });
}

/** The result, or undefined for an InputError: the only failure that bad input may cause. */
export async function unlessRefused(promise) {
  try {
    return await promise;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

/** The content with each `[place, removed, inserted]` applied, the place wrapping round. */
export function mutated(content, edits) {
  const bytes = [...bytesOf(content)];
  for (const [place, removed, inserted] of edits) bytes.splice(place % (bytes.length + 1), removed, ...inserted);
  return Uint8Array.from(bytes);
}

/** Edits for `mutated`, rich in the characters that mean something to a text format. */
export function editsArbitrary(fc) {
  const byte = fc.oneof(fc.integer({ min: 0, max: 255 }), fc.constantFrom(...bytesOf('\n\r ,;"-.&>e0123456789')));
  const place = fc.noBias(fc.nat(1 << 20));
  return fc.array(fc.tuple(place, fc.nat(4), fc.array(byte, { maxLength: 4 })), { minLength: 1, maxLength: 6 });
}
