/** Tells a person that the data contradicts elements which they gave, and what would explain it. */
import type { MeanElements } from "../../astro/elements.ts";
import { addSeconds, secondsBetween } from "../../astro/instant.ts";
import { type Comparison, OrbitComparer, type Shift } from "../../astro/orbit_comparison.ts";
import { formatDuration } from "../../base/duration.ts";
import { formatDistance } from "../../base/phrases.ts";
import type { Stations } from "../../observation/observation.ts";
import type { Solution } from "../solution.ts";

/** Undefined unless the orbit is resolved. */
export function comparerOf({ verdict, orbit, data }: Solution, stations: Stations): OrbitComparer | undefined {
  if (verdict.status !== "resolved" || !orbit) return undefined;
  const { elements, sigmaM, span: { start, end } } = orbit;
  const middle = addSeconds(start, secondsBetween(end, start) / 2);
  const sitesM = data.stations.map((name) => stations.get(name)).filter((siteM) => siteM !== undefined);
  return new OrbitComparer({ elements, sigmaM, middle, sitesM });
}

/** The solution, with a note where it contradicts the prior. */
export function heldAgainstPrior(solution: Solution, prior: MeanElements | undefined, stations: Stations): Solution {
  const comparison = prior && comparerOf(solution, stations)?.compare(prior);
  if (!comparison || comparison.agrees) return solution;
  return { ...solution, notes: [...solution.notes, describeContradiction("the prior", comparison)] };
}

export function describeContradiction(subject: string, { distanceM, shift }: Omit<Comparison, "agrees">): string {
  const finding = Number.isFinite(distanceM)
    ? `The data contradicts ${subject}, which is ${formatDistance(distanceM)} from this orbit.`
    : `The data contradicts ${subject}, which has decayed by then.`;
  return shift ? `${finding} It would fit if ${describeShift(shift)}, and this orbit would then be wrong.` : finding;
}

function describeShift(shift: Shift): string {
  if (shift.kind === "clock") {
    return `the time tags were ${formatDuration(Math.abs(shift.offsetS))} ${
      shift.offsetS > 0 ? "ahead of" : "behind"
    } UTC`;
  }
  const amount = `${Math.abs(shift.offsetDeg).toFixed(2)}° too far ${shift.offsetDeg > 0 ? "east" : "west"}`;
  return shift.kind === "longitude"
    ? `the longitude given were ${amount}`
    : `the station's longitude had the wrong sign, which puts it ${amount}`;
}
