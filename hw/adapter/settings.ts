import { z } from "zod";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { DURATION_HINT, parseDurationS } from "../../src/base/duration.ts";

/** Schemas for the values that the settings of several kinds of receiver share. */

/** `"30s"`, `"1ms"` or a number of seconds, as seconds. */
export const durationSetting = z.union([z.string(), z.number()], `expected ${DURATION_HINT}`).transform(
  (given, context) => {
    const seconds = parseDurationS(String(given));
    if (seconds === undefined) context.addIssue(`expected ${DURATION_HINT}`);
    return seconds ?? z.NEVER;
  },
);

export const positiveDurationSetting = durationSetting.refine((seconds) => seconds > 0, "expected a duration above 0");

const TIME_HINT = "expected a UTC time such as 2024-04-12T00:00:00Z, or a date";

/** A UTC time or a date, in quotes or in TOML's own syntax, as an Instant. */
export const timeSetting = z.union([z.string(), z.date()], TIME_HINT).transform((given, context) => {
  // A copy, because the TOML reader's dates print themselves in the form in which they were written.
  const text = typeof given === "string" ? given : new Date(given.getTime()).toISOString();
  const time = parseIsoUtc(text) ?? parseIsoUtc(`${text}T00:00:00Z`);
  if (!time) context.addIssue(TIME_HINT);
  return time ?? z.NEVER;
});

/** How many times faster than real time, or `"max"` for as fast as the station takes it. */
export const speedSetting = z.union(
  [z.number().positive(), z.literal("max").transform(() => Infinity)],
  'expected a number above 0, or "max"',
);

/** Where the clock bias of a receiver's observations comes from. */
export const clockSetting = z.enum(["receiver", "steered", "references"]).default("receiver");
