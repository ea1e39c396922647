/** What a person is told of an orbit from Doppler, beside its verdict. */
import type { MeanElements } from "../../astro/elements.ts";
import { addSeconds, type Instant } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { quote } from "../../base/input_error.ts";
import type { ReasonCode } from "../solution.ts";
import { lastEnd } from "./pass_reports.ts";
import { LONGEST_LOW_PASS_S } from "../propose/doppler/high_starts.ts";
import type { DopplerData, Pass } from "../data/passes.ts";
import type { DopplerReport } from "../doppler_report.ts";

/** The periods of low orbits. */
const RETURN_S = { soonest: 88 * 60, latest: 127 * 60 } as const;
const MAX_PASSES_NAMED = 5;

function minuteOf(time: Instant): string {
  return formatIsoUtc(time).slice(0, 16).replace("T", " ");
}

/** What would settle an unresolved signal, to follow the reason. */
export function remedy(code: ReasonCode, { passes }: DopplerData, nextPass: DopplerReport["nextPass"]): string {
  if (code === "budget-exhausted") return "";
  if (nextPass) {
    return ` Another pass may settle it: by the best guess, the next is over ${quote(nextPass.station)} at ` +
      `${minuteOf(nextPass.time)} UTC.`;
  }
  if (code !== "too-few-measurements") return " More passes may settle it.";
  const { start, durationS } = passes.at(-1)!, end = lastEnd(passes);
  const need = " It needs about five, from any stations, or a prior orbit.";
  if (durationS > LONGEST_LOW_PASS_S) return need;
  return `${need} A low satellite's next is due between ${minuteOf(addSeconds(start, RETURN_S.soonest))} and ` +
    `${minuteOf(addSeconds(end, RETURN_S.latest))} UTC, or else about half a day later.`;
}

export function foreignPassNotes(used: readonly Pass[], { passes }: DopplerData): string[] {
  const foreign = passes.filter((pass) => !used.includes(pass)), more = foreign.length - MAX_PASSES_NAMED;
  if (foreign.length === 0) return [];
  const names = foreign.slice(0, MAX_PASSES_NAMED).map(({ station, start }) =>
    `${quote(station)} at ${minuteOf(start)}`
  );
  return [
    `Left out, as another satellite's or faulty: the ${foreign.length === 1 ? "pass" : "passes"} over ` +
    `${names.join(", ")} UTC${more > 0 ? `, and ${more} more` : ""}.`,
  ];
}

export function loneStationNotes([station, ...others]: readonly string[]): string[] {
  if (others.length > 0) return [];
  return [
    `Only ${quote(station!)} heard it, so this orbit trusts that station's clock and place. Each second of error in ` +
    "the clock moves a low orbit 7 km, and nothing here can show it.",
  ];
}

export function priorNotes(prior: MeanElements | undefined, restsOnIt: boolean): string[] {
  if (!prior) return [];
  return [
    restsOnIt
      ? `This orbit was not found blind. It rests on the prior of ${minuteOf(prior.epoch)} UTC, and holds only if ` +
        "that is this satellite's."
      : "The passes gave the orbit by themselves, so the prior was not used.",
  ];
}
