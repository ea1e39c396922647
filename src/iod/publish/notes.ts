/** What a person should know of a resolved orbit before acting on it. */
import { type EarthOrientationTable, rowsCovering } from "../../astro/earth_orientation.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { norm } from "../../astro/vector.ts";
import { kilometres } from "../data/shortage.ts";
import { PROMISED_SIGMAS, runningThrustMps2 } from "../fit/manoeuvres/doubt.ts";
import { explainedLooks } from "../fit/model/looks.ts";
import type { Attempt } from "../propose/proposal.ts";
import type { FittedOrbit } from "../solution.ts";

/** A catalogue's TLE is well within this after half a day, and people expect as much of any. */
const EXPECTED_FORECAST_M = 30_000;

export function notesOn(
  { verdict, orbit, estimate }: Attempt & { readonly orbit?: FittedOrbit },
  earthOrientation?: EarthOrientationTable,
): string[] {
  if (verdict.status !== "resolved" || !orbit) return [];
  const notes = orbit.isPartial ? [partialNote(orbit)] : [];
  const forecastM = PROMISED_SIGMAS * (orbit.forecastSigmaM ?? 0);
  if (estimate?.freshBurn) {
    notes.push(
      "The newest data does not fit this orbit. A burn would explain it, as would another transmitter, and only more " +
        `data can tell. If it was a burn, this orbit may be off by ${kilometres(forecastM)} in twelve hours.`,
    );
  } else if (forecastM > EXPECTED_FORECAST_M) {
    notes.push(
      `Twelve hours after the data this orbit may be off by ${kilometres(forecastM)}. For predictions it needs a ` +
        "longer arc, or more stations.",
    );
  }
  if (estimate && !estimate.freshBurn && !explainedLooks(estimate).at(-1)) {
    notes.push("The newest data does not fit this orbit. It was taken for a stray, since earlier data has strays too.");
  }
  if (estimate && runningThrustMps2(estimate)) {
    notes.push("An engine is running. The forecast holds only for as long as that goes on.");
  }
  const { start, end } = orbit.precise!.span!;
  if (earthOrientation && rowsCovering(earthOrientation, start, end).length === 0) {
    notes.push("The Earth orientation file does not cover the data, so the pole was estimated. Fetch a newer file.");
  }
  return notes;
}

function partialNote({ span: { start, end }, manoeuvre, precise }: FittedOrbit): string {
  const isJoined = manoeuvre && secondsBetween(start, precise!.span!.start) > 0;
  const cause = isJoined
    ? `A manoeuvre of ${Number(norm(manoeuvre.deltaVMps).toPrecision(2))} m/s near ${formatIsoUtc(manoeuvre.time)} ` +
      "joins it to the rest, and the precise orbit runs through that."
    : "The rest points to a second transmitter under the same name, a vast manoeuvre, or a great many bad measurements.";
  return `These elements explain only part of the data, between ${formatIsoUtc(start)} and ${
    formatIsoUtc(end)
  }. ${cause}`;
}
