/** What a person should know of a resolved orbit before acting on it. */
import type { EarthOrientationTable } from "../../astro/earth_orientation.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { norm } from "../../astro/vector.ts";
import type { Arc } from "../data/arc.ts";
import type { Outcome } from "../determine.ts";
import { orientationOver } from "../fit/fit.ts";
import type { FittedOrbit } from "../solution.ts";
import { kilometres } from "../data/shortage.ts";

/** A catalogue's TLE is well within this after half a day, and people expect as much of any. */
const EXPECTED_FORECAST_M = 30_000;
const SIGMAS_TO_PROMISE = 3;

export function notesOn({ verdict, orbit }: Outcome, arc: Arc, earthOrientation?: EarthOrientationTable): string[] {
  if (verdict.status !== "resolved" || !orbit) return [];
  const notes = orbit.isPartial ? partialNotes(orbit, arc) : [],
    forecastM = SIGMAS_TO_PROMISE * (orbit.forecastSigmaM ?? 0);
  if (forecastM > EXPECTED_FORECAST_M) {
    notes.push(
      `Twelve hours after the data this orbit may be off by ${kilometres(forecastM)}. For predictions it needs a ` +
        "longer arc, or more stations.",
    );
  }
  if (earthOrientation && orientationOver(arc, earthOrientation).length === 0) {
    notes.push("The Earth orientation file does not cover the data, so the pole was estimated. Fetch a newer file.");
  }
  return notes;
}

function partialNotes({ span: { start, end }, manoeuvre }: FittedOrbit, arc: Arc): string[] {
  const isOutdated = secondsBetween(arc.epochs.at(-1)![0]!.time, end) > 1;
  const cause = manoeuvre
    ? `A manoeuvre of ${Number(norm(manoeuvre.deltaVMps).toPrecision(2))} m/s near ${formatIsoUtc(manoeuvre.time)} ` +
      "joins it to the rest."
    : "The rest points to a manoeuvre, a second transmitter under the same name, or a great many bad measurements.";
  return [
    `This orbit explains only part of the data, between ${formatIsoUtc(start)} and ${formatIsoUtc(end)}. ${cause}`,
    ...isOutdated ? ["The latest data does not fit it, so the transmitter may no longer be on this orbit."] : [],
  ];
}
