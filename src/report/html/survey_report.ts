/** A survey as one page: each object with its tracks and its orbit, what is new, and what is left over. */
import { secondsBetween } from "../../astro/instant.ts";
import { formatDuration } from "../../base/duration.ts";
import type { LoneTrack, Survey, SurveyedObject } from "../../catalog/survey/survey.ts";
import type { Stations } from "../../observation/observation.ts";
import { namedTles } from "../named_tles.ts";
import { describeIdentity, describeOffsets, formatMegahertz, summariseSurvey } from "../survey_text.ts";
import { formatCount, formatTime } from "../wording.ts";
import { htmlDocument } from "./document.ts";
import { type Content, markup } from "./markup.ts";
import { networkPlots } from "./orbit_plots.ts";
import { badge, banner, bullets, card, type Column, emptyNote, table } from "./parts.ts";
import { signalDetail } from "./signal_detail.ts";
import { signalsCard } from "./signal_list.ts";
import type { SignalView } from "./signal_view.ts";

/** A longer table is of no use on a page. The JSON has them all. */
const MAX_LEFT_OVER_SHOWN = 500;

interface ObjectView extends SignalView {
  readonly object: SurveyedObject;
}

const OBJECT_COLUMNS: readonly Column<ObjectView>[] = [
  { title: "MHz", kind: "number", cell: ({ object }) => formatMegahertz(object.frequencyHz) },
  { title: "Tracks", kind: "number", cell: ({ object }) => object.tracks.length },
  { title: "Catalogue", cell: ({ object }) => object.isNew ? badge("warn", "New") : describeIdentity(object) },
];

const LEFT_OVER_COLUMNS: readonly Column<LoneTrack>[] = [
  { title: "Track", cell: ({ track }) => track },
  { title: "Station", cell: ({ station }) => station },
  { title: "Start", cell: ({ start }) => formatTime(start) },
  { title: "Catalogue", cell: describeIdentity },
  { title: "Length", kind: "number", cell: ({ start, end }) => formatDuration(Math.round(secondsBetween(end, start))) },
  { title: "MHz", kind: "number", cell: ({ frequencyHz }) => formatMegahertz(frequencyHz) },
];

function stationsCard({ stations }: Survey): Content {
  const lines = stations.flatMap((it) =>
    describeOffsets(it).map((clause) => markup`<bdi>${it.station}</bdi>: ${clause}.`)
  );
  return lines.length > 0 && card({ title: "Stations", id: "stations" }, bullets(lines));
}

function leftOverCard({ unassociated }: Survey): Content {
  const shown = unassociated.slice(0, MAX_LEFT_OVER_SHOWN);
  const aside = shown.length < unassociated.length && `The first ${shown.length} of ${unassociated.length}`;
  const body = shown.length > 0
    ? markup`<div class="scroll">${table(shown, LEFT_OVER_COLUMNS)}</div>`
    : emptyNote("Every track belongs to an object.");
  return card({ title: "Left over", id: "left-over", aside }, body);
}

function tracksCard({ tracks, frequencyHz }: SurveyedObject): Content {
  const lines = [...Map.groupBy(tracks, ({ station }) => station)]
    .map(([station, own]) => markup`<bdi>${station}</bdi>: ${own.map(({ track }) => track).join(", ")}`);
  return card({ title: "Tracks", aside: `${formatMegahertz(frequencyHz)} MHz` }, bullets(lines));
}

/** It needs no other file. The same survey gives the same bytes. */
export function surveyReport(survey: Survey, stations: Stations): string {
  const { objects, search } = survey;
  const tles = namedTles(objects);
  const views = objects.map((object, k): ObjectView => ({
    object,
    name: object.solution.signal,
    link: `#signal-${k + 1}`,
    heardBy: object.solution.data.stations,
    solution: object.solution,
    match: object.match ?? undefined,
    identification: object.identification,
    tle: tles.get(object.solution.signal),
  }));
  const title = formatCount(objects.length, "object");
  const summary = markup`<p>${summariseSurvey(survey)}
    ${!search.isComplete && "The budget ran out before every track had been searched."}</p>`;
  const overview = [
    banner(objects.length > 0 && search.isComplete ? "good" : "warn", { subject: title, finding: "found" }, summary),
    networkPlots(views, { stations }),
    views.length > 0 && signalsCard(views, OBJECT_COLUMNS),
    stationsCard(survey),
    leftOverCard(survey),
  ];
  const details = views.map((
    view,
  ) => markup`<div class="view" id="${view.link.slice(1)}"><nav><a href="#overview">← All objects</a></nav>
      ${signalDetail(view, { stations })}${tracksCard(view.object)}</div>`);
  const body = [markup`<div class="view" id="overview">${overview}</div>`, details];
  return htmlDocument({ title, homeLink: "#overview", stamp: "Survey", body });
}
