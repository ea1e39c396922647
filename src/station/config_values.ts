import { z } from "zod";
import { positiveDurationSetting } from "../../hw/adapter/settings.ts";
import { formatDuration } from "../base/duration.ts";
import { nameProblem, normalName } from "../formats/names.ts";
import { isPublicKeyText } from "../net/identity.ts";

/** Schemas for single values of the config. */

export const nameSetting = z.string().transform((given, context) => {
  const name = normalName(given), problem = nameProblem(name);
  if (problem) context.addIssue(`the name ${problem}`);
  return name;
});

export const pathSetting = z.string().min(1, "expected a path");

export const keySetting = z.string().trim().refine(
  isPublicKeyText,
  'expected "ed25519:" and 43 more characters, as `earshot init` prints on that station',
);

export const urlSetting = z.string().trim().refine((text) => {
  const url = URL.parse(text);
  return (url?.protocol === "ws:" || url?.protocol === "wss:") && !url.hash && !url.username && !url.password;
}, 'expected a URL such as "ws://station.example:7470" or "wss://station.example/earshot"');

export interface Address {
  readonly hostname: string;
  readonly port: number;
}

const ADDRESS_HINT = 'expected an address and a port, such as "127.0.0.1:7470" or "[::]:7470", or false for none';

export const addressSetting = z.union([z.string(), z.literal(false)], ADDRESS_HINT).transform((given, context) => {
  if (given === false) return undefined;
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(given.trim());
  if (match && Number(match[3]) < 2 ** 16) return { hostname: match[1] ?? match[2]!, port: Number(match[3]) };
  context.addIssue(ADDRESS_HINT);
  return z.NEVER;
});

const BYTES_PER_UNIT: Readonly<Record<string, number>> = { mb: 1e6, gb: 1e9, tb: 1e12, mib: 2 ** 20, gib: 2 ** 30 };
const SIZE_HINT = 'expected a size such as "500MB" or "2GB"';

export const sizeSetting = z.string(SIZE_HINT).transform((given, context) => {
  const match = /^(\d+(?:\.\d+)?)\s*(mb|gb|tb|mib|gib)$/.exec(given.trim().toLowerCase());
  if (!match) context.addIssue(SIZE_HINT);
  return match ? Math.floor(Number(match[1]) * BYTES_PER_UNIT[match[2]!]!) : z.NEVER;
});

const RATE_HINT = 'expected a rate such as "16kB/s" or "1MB/s", or "0kB/s" for none';

/** In bytes a second. */
export const rateSetting = z.string(RATE_HINT).transform((given, context) => {
  const match = /^(\d+(?:\.\d+)?)\s*([km])B\/s$/i.exec(given.trim());
  if (!match) context.addIssue(RATE_HINT);
  return match ? Number(match[1]) * (match[2]!.toLowerCase() === "k" ? 1e3 : 1e6) : z.NEVER;
});

export function durationBetween(leastS: number, mostS: number): typeof positiveDurationSetting {
  const hint = `expected a duration from ${formatDuration(leastS)} to ${formatDuration(mostS)}`;
  return positiveDurationSetting.refine((seconds) => seconds >= leastS && seconds <= mostS, hint);
}

export const leapSecondSetting = z.union([z.string(), z.date().transform((date) => date.toISOString())]).refine(
  (date) => /^\d{4}-(0[1-9]|1[0-2])-01$/.test(date),
  'expected the day after the leap second, such as "2029-01-01"',
);
