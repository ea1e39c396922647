/** One record for each manoeuvre of a signal, however many fits in turn have seen it. */
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { norm, subtract } from "../astro/vector.ts";
import type { FittedOrbit, Manoeuvre } from "../iod/solution.ts";
import { manoeuvresOf } from "./orbit_reach.ts";

/** The newest are kept: a year of weekly station-keeping, and some more. */
export const MAX_MANOEUVRE_RECORDS = 64;
/** A manoeuvre's window of time is this many sigmas too. */
const PROMISED_SIGMAS = 3;

/** Plain data, and stored. */
export interface ManoeuvreRecord {
  /** Counts from 1 for each signal, and stays through every revision. */
  readonly number: number;
  readonly manoeuvre: Manoeuvre;
  /** Where the data ended when it was first found. */
  readonly foundBy: Instant;
  /** How much data its fit had on the shorter side of it. A fit with less leaves it as it is. */
  readonly coverS: number;
  /** A fit with as much data does without it. */
  readonly isRetracted?: boolean;
}

export interface ManoeuvreChange {
  readonly kind: "manoeuvre" | "manoeuvre-revised" | "manoeuvre-retracted";
  readonly record: ManoeuvreRecord;
}

function coverOf({ time }: Manoeuvre, { start, end }: FittedOrbit["span"]): number {
  return Math.min(secondsBetween(time, start), secondsBetween(end, time));
}

function overlap(a: Manoeuvre, b: Manoeuvre): boolean {
  return secondsBetween(a.latest, b.earliest) >= 0 && secondsBetween(b.latest, a.earliest) >= 0;
}

/**
 * A fit may move a burn by whole revolutions, but not to after the data that first showed it. A fit that has lost sight
 * of the record's time may instead have found the next burn, which came too near the end of that data to show.
 */
function mayHaveMoved(record: ManoeuvreRecord, manoeuvre: Manoeuvre, span: FittedOrbit["span"]): boolean {
  const { foundBy, coverS, manoeuvre: { time } } = record;
  if (secondsBetween(foundBy, manoeuvre.earliest) < 0 || secondsBetween(foundBy, span.start) <= 0) return false;
  const seenAfterS = Math.max(coverS, secondsBetween(foundBy, time));
  return coverOf(record.manoeuvre, span) >= coverS || secondsBetween(manoeuvre.time, time) < seenAfterS / 2;
}

/** Which record each manoeuvre continues. Windows that overlap come first. */
function pair(
  records: readonly ManoeuvreRecord[],
  found: readonly Manoeuvre[],
  span: FittedOrbit["span"],
): Map<ManoeuvreRecord, Manoeuvre> {
  const options = records.flatMap((record) =>
    found.map((manoeuvre) => ({
      record,
      manoeuvre,
      isOverlap: overlap(record.manoeuvre, manoeuvre),
      apartS: Math.abs(secondsBetween(record.manoeuvre.time, manoeuvre.time)),
    }))
  );
  options.sort((a, b) => Number(b.isOverlap) - Number(a.isOverlap) || a.apartS - b.apartS);
  const pairs = new Map<ManoeuvreRecord, Manoeuvre>();
  const unpaired = new Set(found);
  for (const { record, manoeuvre, isOverlap } of options) {
    const mayBeSame = isOverlap || mayHaveMoved(record, manoeuvre, span);
    if (mayBeSame && !pairs.has(record) && unpaired.delete(manoeuvre)) pairs.set(record, manoeuvre);
  }
  return pairs;
}

/** Whether the later estimate lies outside what the earlier one promised. An arc that only goes on is no surprise. */
function isSurprise(earlier: Manoeuvre, later: Manoeuvre): boolean {
  if (!overlap(earlier, later)) return true;
  const shiftMps = norm(subtract(later.deltaVMps, earlier.deltaVMps));
  return !later.end && shiftMps > PROMISED_SIGMAS * earlier.deltaVSigmaMps;
}

function revised(
  record: ManoeuvreRecord,
  manoeuvre: Manoeuvre | undefined,
  span: FittedOrbit["span"],
): { record: ManoeuvreRecord; kind?: ManoeuvreChange["kind"] } {
  if (coverOf(record.manoeuvre, span) < record.coverS) return { record };
  if (!manoeuvre) {
    return record.isRetracted ? { record } : { record: { ...record, isRetracted: true }, kind: "manoeuvre-retracted" };
  }
  const next = { number: record.number, manoeuvre, foundBy: record.foundBy, coverS: coverOf(manoeuvre, span) };
  if (record.isRetracted) return { record: next, kind: "manoeuvre" };
  return { record: next, kind: isSurprise(record.manoeuvre, manoeuvre) ? "manoeuvre-revised" : undefined };
}

/** The records after a resolved orbit, in order of number, and what is news among them. */
export function logManoeuvres(
  earlier: readonly ManoeuvreRecord[],
  orbit: FittedOrbit,
): { records: ManoeuvreRecord[]; changes: ManoeuvreChange[] } {
  const span = orbit.precise?.span ?? orbit.span;
  const found = manoeuvresOf(orbit);
  const pairs = pair(earlier, found, span);
  const continued = new Set(pairs.values());
  const firstNumber = (earlier.at(-1)?.number ?? 0) + 1;
  const added = found.filter((manoeuvre) => !continued.has(manoeuvre)).map((manoeuvre, k) => ({
    kind: "manoeuvre" as const,
    record: { number: firstNumber + k, manoeuvre, foundBy: span.end, coverS: Math.max(0, coverOf(manoeuvre, span)) },
  }));
  const all = [...earlier.map((record) => revised(record, pairs.get(record), span)), ...added];
  return {
    records: all.map(({ record }) => record).slice(-MAX_MANOEUVRE_RECORDS),
    changes: all.flatMap(({ kind, record }) => kind ? { kind, record } : []),
  };
}
