import { printable } from "../base/input_error.ts";

export const EXIT_UNRESOLVED = 1;
export const EXIT_BAD_INPUT = 2;
export const EXIT_INTERNAL_FAULT = 70;

const encoder = new TextEncoder();

/** Writes all of it, and waits for a slow reader. */
export function writeAll(file: { writeSync(bytes: Uint8Array): number }, content: string | Uint8Array): void {
  let bytes = typeof content === "string" ? encoder.encode(content) : content;
  while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
}

/** Results go to standard output, and nothing else does. */
export function print(content: string | Uint8Array): void {
  writeAll(Deno.stdout, content);
}

/** One line on standard error. */
export function warn(message: string): void {
  writeAll(Deno.stderr, `warning: ${printable(message)}\n`);
}
