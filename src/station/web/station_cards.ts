import { type Content, type Markup, markup } from "../../report/html/markup.ts";
import { badge, bullets, card, detail, emptyNote, facts, table } from "../../report/html/parts.ts";
import { waterfallFigure } from "../../report/html/waterfall.ts";
import { describeOffsets, summariseSorting } from "../../report/survey_text.ts";
import {
  formatAge,
  formatBytes,
  formatCount,
  formatDistance,
  formatHeld,
  formatNumber,
  formatTime,
  listNames,
} from "../../report/wording.ts";
import { PARTITIONS } from "../partitions.ts";
import { receiverState, withoutLabel } from "./health.ts";
import { sortedByName } from "./signals.ts";
import type { PeerResult, PeerStatus, ReceiverStatus, StationEvent, StationSnapshot } from "../status.ts";
import { TONES } from "./tones.ts";

export const MAX_EVENTS_SHOWN = 100;

function stateBadge(state: keyof typeof TONES): Markup {
  return badge(TONES[state], state[0]!.toUpperCase() + state.slice(1));
}

export function signalLink(name: string): string {
  return `signal?${new URLSearchParams({ name })}`;
}

const FLOW_COLUMNS = [
  {
    title: "Observations",
    kind: "number",
    cell: (it: ReceiverStatus | PeerStatus) =>
      "tracks" in it && it.tracks ? formatHeld(it) : formatNumber(it.observations),
  },
  { title: "Latest", kind: "number", cell: (it: ReceiverStatus | PeerStatus) => formatAge(it.observationAgeS) },
] as const;

function receiverDetails({ label, detail: message, counters }: ReceiverStatus): Content {
  const counts = Object.entries(counters).filter(([, count]) => count > 0)
    .map(([name, count]) => `${name.replaceAll("_", " ")}: ${formatNumber(count)}`);
  return [message && withoutLabel(message, label), detail(counts.join(" · "))];
}

export function receiversCard(snapshot: StationSnapshot): Markup {
  const heading = { title: "Receivers", id: "receivers" };
  if (snapshot.receivers.length === 0) {
    return card(heading, emptyNote("None is configured. This station relays and solves what its peers hear."));
  }
  return card(
    heading,
    table(snapshot.receivers, [
      { title: "Receiver", cell: ({ label }) => markup`<span>${label}</span>` },
      { title: "State", cell: (receiver) => stateBadge(receiverState(receiver, snapshot)) },
      { title: "Details", kind: "prose", cell: receiverDetails },
      ...FLOW_COLUMNS,
    ]),
  );
}

export function surveyCard({ survey }: StationSnapshot): Content {
  if (!survey) return undefined;
  const { ageS, stations } = survey;
  const summary = summariseSorting(survey);
  const offsets = stations.flatMap((it) =>
    describeOffsets(it).map((clause) => markup`<bdi>${it.station}</bdi>: ${clause}.`)
  );
  return card({ title: "Survey", id: "survey", aside: `Sorted ${formatAge(ageS)}` }, bullets([summary, ...offsets]));
}

export function waterfallsCard({ receivers }: StationSnapshot): Content {
  const waterfalls = receivers.flatMap((receiver) => receiver.waterfalls ?? []);
  return waterfalls.length > 0 &&
    card({ title: "What the radio hears", id: "waterfalls" }, waterfalls.map(waterfallFigure));
}

function peerDetails({ state, url, detail: message }: PeerStatus): Content {
  const route = state === "relayed" ? "Heard through other stations" : url ?? "Dials this station";
  return [state !== "connected" && message, detail(route)];
}

export function peersCard({ peers }: StationSnapshot): Markup {
  const heading = { title: "Peers", id: "peers" };
  if (peers.length === 0) {
    return card(
      heading,
      emptyNote("None is configured. Alone, a station finds orbits from Doppler over several passes."),
    );
  }
  const rows = table(sortedByName(peers), [
    { title: "Peer", cell: ({ name }) => markup`<span>${name}</span>` },
    { title: "Link", cell: ({ state }) => stateBadge(state) },
    { title: "Details", kind: "prose", cell: peerDetails },
    ...FLOW_COLUMNS,
    {
      title: "Traffic",
      kind: "number",
      cell: (it) => it.state === "relayed" ? "–" : formatBytes(it.bytesReceived + it.bytesSent),
    },
  ]);
  return card(heading, markup`<div class="scroll">${rows}</div>`);
}

export function fleetCard({ fleet }: StationSnapshot): Content {
  if (!fleet) return undefined;
  const { role, isConnected, problem, isBehind, bytesSent, bytesReceived, solvers, partitions } = fleet;
  return card(
    { title: "Fleet", id: "fleet" },
    facts({
      "Link": stateBadge(isConnected ? "connected" : problem ? "disconnected" : "connecting"),
      "Records": !isBehind ? "Up to date" : role === "solver" ? "Some wait to be read" : "Some wait to be sent",
      "Traffic": `${formatBytes(bytesSent)} sent, ${formatBytes(bytesReceived)} received`,
      ...solvers && { "Solvers running": listNames(solvers), "Its share": `${partitions} of ${PARTITIONS} partitions` },
    }),
  );
}

function separation({ status, distanceM }: PeerResult): Content {
  if (distanceM !== undefined) return `${formatDistance(distanceM)} from the orbit found here`;
  return status === "resolved" && detail("Not compared: this station has no orbit from the same hours");
}

function agreement({ status, distanceM, disagrees }: PeerResult): Markup {
  if (status === "unresolved") return badge("idle", "Unresolved");
  if (distanceM === undefined) return badge("idle", "Resolved");
  return disagrees ? badge("bad", "Disagrees") : badge("good", "Agrees");
}

/** What the other stations made of one signal. */
export function peerResultsCard(results: readonly PeerResult[]): Content {
  const rows = sortedByName(results.map((result) => ({ ...result, name: result.station })));
  return rows.length > 0 && card(
    { title: "At other stations", id: "peer-results" },
    markup`<div class="scroll">${
      table(rows, [
        { title: "Station", cell: ({ name }) => markup`<span>${name}</span>` },
        { title: "Result", cell: agreement },
        { title: "Distance", kind: "prose", cell: separation },
      ])
    }</div>`,
  );
}

function eventText({ message, signal }: StationEvent): Content {
  return [
    message,
    signal !== undefined && markup` <a href="${signalLink(signal)}" aria-label="Open ${signal}">Open</a>`,
  ];
}

/** Newest first. */
export function eventsCard(events: readonly StationEvent[]): Markup {
  const heading = { title: "Events", id: "events" };
  if (events.length === 0) return card(heading, emptyNote("Nothing has happened yet."));
  const rows = events.slice(-MAX_EVENTS_SHOWN).reverse()
    .map((event) => ({ ...event, name: `${formatTime(event.time)} ${event.kind}` }));
  const list = table(rows, [
    { title: "Time", cell: ({ time }) => markup`<time>${formatTime(time)}</time>` },
    { title: "Event", cell: ({ level, kind }) => level === "info" ? detail(kind) : badge(TONES[level], kind) },
    { title: "What happened", kind: "prose", cell: eventText },
  ]);
  const aside = rows.length < events.length && `the last ${formatCount(rows.length, "event")}`;
  return card({ ...heading, aside }, markup`<div class="scroll">${list}</div>`);
}
