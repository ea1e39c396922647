/** A survey as people read it. */
import { apogeeHeightM, perigeeHeightM } from "../astro/elements.ts";
import { printable } from "../base/input_error.ts";
import { objectName } from "../catalog/match.ts";
import type { StationOffsets } from "../catalog/survey/sorting.ts";
import type { LoneTrack, Survey, SurveyedObject } from "../catalog/survey/survey.ts";
import { padColumns } from "./columns.ts";
import { manoeuvresOf } from "./orbit_reach.ts";
import { formatCount, formatDistance, formatNumber, formatTime, listNames } from "./wording.ts";

/** The rest of the tracks that a listed object may have made are in the JSON and the report. */
const MAX_HINTS_SHOWN = 10;

export function formatMegahertz(frequencyHz: number): string {
  return (frequencyHz / 1e6).toFixed(4);
}

/** The listed objects that it is, or may be. */
export function describeIdentity({ identification }: SurveyedObject | LoneTrack): string {
  if (!identification) return "";
  const { status, candidates } = identification;
  if (status === "none") return "not listed";
  const names = listNames(candidates.filter(({ fits }) => fits).map(objectName));
  return status === "identified" ? objectName(candidates[0]!) : `perhaps ${names}`;
}

/** A clause for each offset that was shown. */
export function describeOffsets({ clock, frequencyOffsetPpm = 0 }: StationOffsets): string[] {
  const clauses: string[] = [];
  if (clock) {
    const size = `${Math.abs(clock.offsetS).toFixed(1)} ± ${clock.sigmaS.toFixed(1)} s`;
    const way = clock.offsetS > 0 ? "fast" : "slow";
    clauses.push(
      clock.isWrong ? `its clock is ${size} ${way}, which is corrected for` : `its clock seems right (${size} ${way})`,
    );
  }
  const sizePpm = Math.abs(frequencyOffsetPpm).toFixed(1);
  if (Number(sizePpm) > 0) {
    clauses.push(`it hears ${sizePpm} ppm ${frequencyOffsetPpm < 0 ? "lower" : "higher"} than the median station`);
  }
  return clauses;
}

export function summariseSurvey({ objects, unassociated }: Survey): string {
  const count = (isSo: (object: SurveyedObject) => boolean): string => formatNumber(objects.filter(isSo).length);
  const resolved = count(({ solution }) => solution.verdict.status === "resolved");
  const kinds = `${resolved} resolved, ${count(({ match }) => match !== null)} identified, ${
    count((it) => it.isNew)
  } new`;
  return `${formatCount(objects.length, "object")}: ${kinds}. ${formatCount(unassociated.length, "track")} left over.`;
}

/** Of a station's survey. */
export function summariseSorting(
  { tracks, objects, unassociated }: Record<"tracks" | "objects" | "unassociated", number>,
): string {
  const sorted = `${formatCount(tracks, "track")} and ${formatCount(objects, "object")}`;
  return `The survey has ${sorted}, with ${formatCount(unassociated, "track")} left over.`;
}

function orbitCells({ solution: { verdict, orbit } }: SurveyedObject): string[] {
  if (verdict.status === "unresolved") return [`unresolved: ${verdict.code}`, "", "", ""];
  const { elements, sigmaM } = orbit!;
  const heightsKm = [perigeeHeightM(elements), apogeeHeightM(elements)].map((heightM) => Math.round(heightM / 1000));
  const burns = manoeuvresOf(orbit!).length;
  return [
    burns > 0 ? `resolved, ${formatCount(burns, "manoeuvre")}` : "resolved",
    `${heightsKm.map(formatNumber).join(" × ")} km`,
    `${elements.inclinationDeg.toFixed(1)}°`,
    formatDistance(sigmaM),
  ];
}

export function formatSurveyText(survey: Survey): string {
  const { objects, stations, unassociated } = survey;
  const titles = ["Object", "Catalogue", "Orbit", "Heights", "Inclination", "Error", "MHz", "Tracks"];
  const rows = objects.map((object) => [
    object.solution.signal,
    describeIdentity(object) || "–",
    ...orbitCells(object),
    formatMegahertz(object.frequencyHz),
    String(object.tracks.length),
  ]);
  const hints = unassociated.filter(({ identification }) => identification);
  const offsets = stations.map((it) => ({ station: it.station, clauses: describeOffsets(it) }));
  const paragraphs = [
    rows.length > 0 ? padColumns([titles, ...rows], 3) : [],
    offsets.filter(({ clauses }) => clauses.length > 0).map(({ station, clauses }) =>
      `${station}: ${clauses.join("; ")}.`
    ),
    hints.slice(0, MAX_HINTS_SHOWN).map((it) =>
      `Track ${it.track} of ${it.station}, from ${formatTime(it.start)} UTC: ${describeIdentity(it)}.`
    ),
    [summariseSurvey(survey)],
  ];
  return paragraphs.filter((lines) => lines.length > 0).map((lines) => `${lines.map(printable).join("\n")}\n`).join(
    "\n",
  );
}
