import { setTimeout as delay } from "node:timers/promises";
import { selfCommand } from "../../src/station/demo/self_command.ts";
import { MALLOC_ARENAS, V8_FLAGS } from "../release/build.ts";

const POLL_MS = 20;

/** Waits for something to come true, and fails with `what` if it does not. */
export async function until(what: string, isTrue: () => unknown, timeoutS = 120): Promise<void> {
  const deadlineMs = performance.now() + timeoutS * 1000;
  while (!await isTrue()) {
    if (performance.now() > deadlineMs) throw new Error(`gave up after ${timeoutS} s waiting until ${what}`);
    await delay(POLL_MS);
  }
}

/** The executable to test, or else the source, run with the settings of a release. */
export function earshotUnderTest(executable?: string): readonly [string, ...string[]] {
  if (executable !== undefined) return [executable];
  Deno.env.set("DENO_V8_FLAGS", V8_FLAGS);
  Deno.env.set("MALLOC_ARENA_MAX", MALLOC_ARENAS);
  return selfCommand();
}

export function wholeNumberFlag(name: string, text: string): number {
  if (!/^\d+$/.test(text)) throw new Error(`--${name}: expected a whole number`);
  return Number(text);
}
