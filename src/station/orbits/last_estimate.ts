/** How a solve goes on from the signal's last resolved orbit. */
import { z } from "zod";
import type { MeanElements } from "../../astro/elements.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import type { SolveOptions } from "../../iod/options.ts";
import type { FittedOrbit } from "../../iod/solution.ts";
import type { LastEstimate } from "../store/standing.ts";

const named = z.array(z.tuple([z.string(), z.number()]));
const instant = z.object({ gpsSecond: z.number(), nanosecond: z.number() });

/** What this release can start from. An earlier one stored none, and a later one may store another version. */
const readable = z.object({
  numerical: z.object({ version: z.literal(1) }).optional(),
  span: z.object({ start: instant, end: instant }),
  estimate: z.object({
    version: z.literal(1),
    values: named,
    scales: named,
    noise: named,
    manoeuvres: z.array(z.object({ kind: z.enum(["burn", "switch"]), name: z.string(), time: instant })),
  }),
});

/** The whole estimate where it can be read, and otherwise its elements. */
export function startFrom(orbit: FittedOrbit): Pick<SolveOptions, "previous" | "warmStart"> {
  return readable.safeParse(orbit.precise).success ? { previous: orbit } : { warmStart: orbit.elements };
}

/**
 * After a gap, too few passes for a blind solve can still improve the orbit from before it. That is a prior only where
 * none of its rows is among the data, or they would count twice.
 */
export function carriedPrior({ orbit, basis, prior }: LastEstimate, dataStart: Instant): MeanElements | undefined {
  if (basis !== "doppler") return undefined;
  return secondsBetween(dataStart, orbit.span.end) > 0 ? orbit.elements : prior;
}
