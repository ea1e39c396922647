/** What was heard, what changed and what comes next: for the station, and for one signal. */
import { EARTH_RADIUS_M, SECONDS_PER_DAY } from "../../astro/constants.ts";
import { semiMajorAxisM } from "../../astro/elements.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { parseIsoUtc } from "../../astro/utc.ts";
import { parseOmm } from "../../formats/omm.ts";
import { type HeightSample, historyPlot } from "../../report/html/history_plot.ts";
import { type Content, type Markup, markup } from "../../report/html/markup.ts";
import { badge, card, detail, emptyNote, table } from "../../report/html/parts.ts";
import type { Pass } from "../../report/passes.ts";
import {
  describeManoeuvre,
  formatAge,
  formatMegahertz,
  formatRoughDuration,
  formatTime,
} from "../../report/wording.ts";
import type { EventJson } from "../event.ts";
import type { HistoryJson, JournalReader, SignalStatus, StationSnapshot } from "../status.ts";
import { frequencyOf, nextPass, passesAfter } from "./outlook.ts";
import { servedElements, sortedByName } from "./signals.ts";
import { signalLink } from "./station_cards.ts";

/** So few that all three lists fit a phone's first screen. */
const ROWS_AT_A_GLANCE = 3;
/** The banner has the health, so its events are passed over, among this many. */
const EVENTS_SEARCHED = 50;
const PASSES_SHOWN = 5;
const MAX_POINTS_PLOTTED = 1000;
/** A time tag this far ahead of the clock is still the present. */
const CLOCK_SLACK_S = 5;

const CHANGES: Readonly<Record<EventJson["kind"], string>> = {
  "signal-heard": "first heard",
  "orbit-resolved": "orbit found",
  "orbit-unconfirmed": "orbit unconfirmed",
  "orbit-withdrawn": "orbit withdrawn",
  "identified": "identified",
  "no-match": "not in the catalogue",
  "cross-tag": "changed object",
  "manoeuvre": "manoeuvred",
  "manoeuvre-revised": "manoeuvre revised",
  "manoeuvre-retracted": "manoeuvre retracted",
  "overdue": "missed a pass",
  "health": "health changed",
};

/** A time that is far from the clock, as in a replay, is given as it is. */
export function formatWhen(time: Instant | undefined, now: Instant): string {
  if (!time) return "never";
  const ageS = secondsBetween(now, time);
  return ageS > -CLOCK_SLACK_S && ageS < 2 * SECONDS_PER_DAY ? formatAge(ageS) : formatTime(time).slice(0, -3);
}

type Glance = readonly [signal: string, what: string | undefined, when: string];

function glanceCard(heading: { title: string; id: string }, rows: readonly Glance[], ifNone: string): Markup {
  const items = rows.slice(0, ROWS_AT_A_GLANCE).map(([signal, what, when]) =>
    markup`<li><span><a href="${signalLink(signal)}"><bdi>${signal}</bdi></a> ${what}</span><time>${when}</time></li>`
  );
  return card(heading, rows.length === 0 ? emptyNote(ifNone) : markup`<ul>${items}</ul>`);
}

function frequencyText(signal: SignalStatus): string | undefined {
  const frequencyHz = frequencyOf(signal);
  return frequencyHz === undefined ? undefined : formatMegahertz(frequencyHz);
}

/** What it is called besides, and its frequency unless its name says that. */
function captionOf(signal: SignalStatus): string {
  return [signal.label?.name, !signal.object && frequencyText(signal)].filter(Boolean).join(", ");
}

export function glanceCards(snapshot: StationSnapshot, journal: JournalReader): Markup {
  const { now } = snapshot;
  const signals = sortedByName(snapshot.signals);
  const heard = signals.filter(({ lastHeard }) => lastHeard).sort((a, b) => secondsBetween(b.lastHeard!, a.lastHeard!))
    .map((signal): Glance => [signal.name, captionOf(signal), formatWhen(signal.lastHeard, now)]);
  const changed = journal.events({ limit: EVENTS_SEARCHED, isFromEnd: true }).filter(({ signal }) => signal).reverse()
    .map(({ signal, kind, time }): Glance => [signal!, CHANGES[kind], formatWhen(parseIsoUtc(time), now)]);
  // Those that never set come last, or they would always fill the list.
  const coming = signals.map((signal) => ({ signal, pass: nextPass(signal, snapshot)! })).filter(({ pass }) => pass)
    .sort((a, b) => Number(b.pass.sets) - Number(a.pass.sets) || secondsBetween(a.pass.start.time, b.pass.start.time))
    .map(({ signal, pass }): Glance => {
      const waitS = secondsBetween(pass.start.time, now);
      const height = `${Math.round(pass.peak.elevationDeg)}° high`;
      const what = [captionOf(signal), height].filter(Boolean).join(", ");
      return [signal.name, what, waitS >= 1 ? `in ${formatRoughDuration(waitS)}` : "up now"];
    });
  return markup`<div class="glance">
    ${glanceCard({ title: "What was heard", id: "heard" }, heard, "Nothing yet.")}
    ${glanceCard({ title: "What changed", id: "changed" }, changed, "Nothing yet.")}
    ${
      glanceCard(
        { title: "What comes next", id: "next" },
        coming,
        "Passes appear here once a signal has a recent orbit.",
      )
    }</div>`;
}

export function nextPassesCard(signal: SignalStatus, { name, stations, now }: StationSnapshot): Content {
  const elements = servedElements(signal);
  const siteEcefM = stations.get(name);
  if (!elements || !siteEcefM) return undefined;
  const passes = passesAfter(elements, siteEcefM, { after: now, count: PASSES_SHOWN });
  const degrees = (angleDeg: number): string => `${Math.round(angleDeg)}°`;
  const rows = table<Pass>(passes, [
    { title: "Rises", cell: ({ rises, start }) => markup`<time>${rises ? formatTime(start.time) : "Up now"}</time>` },
    {
      title: "Lasts",
      cell: ({ sets, start, end }) => sets ? formatRoughDuration(secondsBetween(end.time, start.time)) : "Stays up",
    },
    { title: "From azimuth", kind: "number", cell: ({ start }) => degrees(start.azimuthDeg) },
    { title: "Highest", kind: "number", cell: ({ peak }) => degrees(peak.elevationDeg) },
    { title: "To azimuth", kind: "number", cell: ({ end }) => degrees(end.azimuthDeg) },
  ]);
  const none = emptyNote("None is in sight: it stays below this station's horizon, or its orbit is too old to tell.");
  return card({ title: "Next passes", id: "next", aside: frequencyText(signal) }, passes.length > 0 ? rows : none);
}

/** The elements speak for the orbit since the last manoeuvre, and so for the end of their data. */
function heightSample({ omm, data_end }: HistoryJson): HeightSample[] {
  const set = omm && parseOmm({ ...omm }, "");
  const time = parseIsoUtc(data_end);
  return set && "elements" in set && time ? [{ time, heightM: semiMajorAxisM(set.elements) - EARTH_RADIUS_M }] : [];
}

export function historyCard({ name, manoeuvres = [] }: SignalStatus, journal: JournalReader): Content {
  const samples = journal.history({ signal: name, limit: MAX_POINTS_PLOTTED, isFromEnd: true }).flatMap(heightSample);
  if (samples.length + manoeuvres.length === 0) return undefined;
  const made = manoeuvres.filter(({ isRetracted }) => !isRetracted);
  const list = table(manoeuvres.toReversed(), [
    { title: "Manoeuvre", cell: ({ number }) => markup`<span>No. ${number}</span>` },
    { title: "", cell: ({ isRetracted }) => isRetracted && badge("idle", "Retracted") },
    { title: "Change of velocity", kind: "prose", cell: ({ manoeuvre }) => describeManoeuvre(manoeuvre) },
  ]);
  return card({ title: "History", id: "history", aside: "Mean height of each resolved orbit" }, [
    samples.length > 0 && historyPlot(samples, made),
    manoeuvres.length > 0 ? markup`<div class="scroll">${list}</div>` : detail("No manoeuvre is on record."),
  ]);
}
