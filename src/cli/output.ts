import { InputError, messageOf, printable } from "../base/input_error.ts";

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
  clearProgress();
  writeAll(Deno.stdout, content);
}

/** One line on standard error. */
export function warn(message: string): void {
  clearProgress();
  writeAll(Deno.stderr, `warning: ${printable(message)}\n`);
}

/** Whether two paths name one existing file. */
export function isSameFile(a: string, b: string): boolean {
  try {
    const first = Deno.statSync(a), second = Deno.statSync(b);
    return first.isFile && first.dev === second.dev && first.ino === second.ino;
  } catch {
    return false;
  }
}

export function refuseToOverwrite(
  outputs: readonly (string | undefined)[],
  inputs: readonly (string | undefined)[],
): void {
  const clash = outputs.find((output) => output && inputs.some((input) => input && isSameFile(output, input)));
  if (clash) throw new InputError(clash, "it is one of the input files; write to another name");
}

function unwritable(path: string, cause: unknown): InputError {
  return new InputError(path, `cannot write it (${messageOf(cause)}); check the folder and the free space`, { cause });
}

/** Writes a file piece by piece, making its folder if need be. */
export function writeFile(path: string, pieces: Iterable<string | Uint8Array>): void {
  const attempt = <T>(step: () => T): T => {
    try {
      return step();
    } catch (error) {
      throw unwritable(path, error);
    }
  };
  attempt(() => Deno.mkdirSync(path.replace(/[^/]*$/, "") || ".", { recursive: true }));
  using file = attempt(() => Deno.createSync(path));
  for (const piece of pieces) attempt(() => writeAll(file, piece));
}

const PROGRESS_INTERVAL_MS = 200;
let progressShownMs = performance.now();
let isProgressShown = false;

/** One line on a terminal that is overwritten as a long run goes on. A short run, or a pipe, gets none. */
export function showProgress(describe: () => string): void {
  if (performance.now() - progressShownMs < PROGRESS_INTERVAL_MS || !Deno.stderr.isTerminal()) return;
  progressShownMs = performance.now();
  isProgressShown = true;
  writeAll(Deno.stderr, `\r${printable(describe()).slice(0, Deno.consoleSize().columns - 1 || undefined)}\x1b[K`);
}

export function clearProgress(): void {
  if (isProgressShown) writeAll(Deno.stderr, "\r\x1b[K");
  isProgressShown = false;
}
