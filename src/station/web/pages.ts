import { secondsBetween } from "../../astro/instant.ts";
import { parseIsoUtc } from "../../astro/utc.ts";
import { formatDuration } from "../../base/duration.ts";
import { quote } from "../../base/input_error.ts";
import { htmlDocument } from "../../report/html/document.ts";
import { type Content, type Markup, markup } from "../../report/html/markup.ts";
import { networkPlots } from "../../report/html/orbit_plots.ts";
import { banner, bullets, type Tile, tiles } from "../../report/html/parts.ts";
import { signalDetail } from "../../report/html/signal_detail.ts";
import { signalsCard } from "../../report/html/signal_list.ts";
import { type Network, type SignalView, verdictOf } from "../../report/html/signal_view.ts";
import {
  formatAge,
  formatBytes,
  formatCount,
  formatHeld,
  formatNumber,
  formatRoughDuration,
  formatTime,
  listNames,
} from "../../report/wording.ts";
import { RESULT_FORMATS } from "../../report/result_formats.ts";
import { DOWNLOADS, ORBIT_PATH, STATUS_PATH } from "./api_types.ts";
import { formatWhen, glanceCards, historyCard, nextPassesCard } from "./custody_cards.ts";
import { currentLack } from "./outlook.ts";
import { assessHealth, type Health, receiverState } from "./health.ts";
import { disputants, sortedByName, trustedTles, verdictName } from "./signals.ts";
import {
  eventsCard,
  fleetCard,
  MAX_EVENTS_SHOWN,
  peerResultsCard,
  peersCard,
  receiversCard,
  signalLink,
  surveyCard,
  waterfallsCard,
} from "./station_cards.ts";
import type { JournalReader, SignalStatus, StationSnapshot } from "../status.ts";
import { TONES } from "./tones.ts";

export { CONTENT_SECURITY_POLICY } from "../../report/html/document.ts";

const REFRESH_S = 5;
/** The rest are in the tables below the banner. */
const MAX_PROBLEMS_SHOWN = 5;

/** Every link is relative, so the page also works under a reverse proxy's prefix. */
const FOOTER_LINKS = markup`<a href="tle.txt">TLE feed</a><a href="${STATUS_PATH}">JSON</a>
  <a href="metrics">Metrics</a><a href="healthz">Health check</a>`;

function page(snapshot: StationSnapshot, title: string, body: Content): string {
  const stamp = `${formatTime(snapshot.now)} UTC · up ${formatRoughDuration(snapshot.uptimeS)}`;
  return htmlDocument({ title, homeLink: "./", stamp, body, footerLinks: FOOTER_LINKS, refreshS: REFRESH_S });
}

function networkOf({ stations, name, now }: StationSnapshot): Network {
  return { stations, home: name, now };
}

function viewOf(signal: SignalStatus, snapshot: StationSnapshot): SignalStatus & SignalView {
  return {
    ...signal,
    link: signalLink(signal.name),
    disputedBy: disputants(signal),
    lack: currentLack(signal, snapshot),
  };
}

/** The catalogue's elements come with no states to tabulate. */
function downloadsOf(name: string, isListed: boolean): SignalView["downloads"] {
  return (Object.keys(DOWNLOADS) as (keyof typeof DOWNLOADS)[])
    .filter((format) => !isListed || !RESULT_FORMATS[format].usualFrame)
    .map((format) => [DOWNLOADS[format], `${ORBIT_PATH}?${new URLSearchParams({ name, format })}`]);
}

function healthBanner(name: string, { state, summary, problems }: Health): Markup {
  const shown = problems.slice(0, MAX_PROBLEMS_SHOWN);
  if (shown.length < problems.length) {
    shown.push(`${formatCount(problems.length - shown.length, "more problem")} below`);
  }
  return banner(TONES[state], { subject: name, finding: `is ${state}` }, [
    markup`<p>${summary}</p>`,
    bullets(shown),
  ]);
}

function share<Item>(items: readonly Item[], counts: (item: Item) => boolean): string {
  return items.length === 0 ? "None" : `${formatNumber(items.filter(counts).length)} of ${formatNumber(items.length)}`;
}

function solverTiles({ fleet, stations, signals }: StationSnapshot): Tile[] {
  const observations = signals.reduce((sum, signal) => sum + signal.observations, 0);
  return [
    { label: "Stations", value: formatNumber(stations.size), note: formatCount(observations, "observation") },
    { label: "Solvers running", value: formatNumber(fleet!.solvers!.length), note: listNames(fleet!.solvers!) },
  ];
}

function stationTiles(snapshot: StationSnapshot): Markup {
  const { receivers, peers, signals, store } = snapshot;
  const running = receivers.filter(({ state }) => state !== "finished");
  const relayed = peers.filter(({ state }) => state === "relayed").length;
  const total = (sources: readonly { observations: number; tracks?: number }[]): string =>
    formatHeld({
      observations: sources.reduce((sum, { observations }) => sum + observations, 0),
      tracks: sources.reduce((sum, { tracks = 0 }) => sum + tracks, 0),
    });
  return tiles([
    {
      label: "Signals resolved",
      value: share(signals, (signal) => verdictName(signal) === "resolved"),
      note: `with the last ${formatDuration(store.windowS)} of data stored`,
    },
    ...snapshot.fleet?.role === "solver" ? solverTiles(snapshot) : [
      {
        label: "Receivers delivering",
        value: share(running, (receiver) => receiverState(receiver, snapshot) === "receiving"),
        note: total(receivers),
      },
      {
        label: "Peers connected",
        value: share(peers, ({ state }) => state === "connected" || state === "relayed"),
        note: `${relayed > 0 ? `${formatNumber(relayed)} through others · ` : ""}${total(peers)}`,
      },
    ],
    {
      label: "Store",
      value: [store.bytes, store.maxBytes].map((bytes) => formatBytes(bytes).replace(" ", "\u00a0")).join(" of "),
      note: formatHeld(store),
    },
  ]);
}

export function overviewPage(snapshot: StationSnapshot, journal: JournalReader): string {
  const health = assessHealth(snapshot);
  const signals = sortedByName(snapshot.signals).map((signal) => viewOf(signal, snapshot));
  return page(snapshot, `${snapshot.name} is ${health.state}`, [
    healthBanner(snapshot.name, health),
    glanceCards(snapshot, journal),
    stationTiles(snapshot),
    networkPlots(signals, networkOf(snapshot)),
    signalsCard(signals, [{
      title: "Last heard",
      kind: "number",
      cell: (it) => formatWhen(it.lastHeard, snapshot.now),
    }]),
    surveyCard(snapshot),
    snapshot.fleet?.role !== "solver" && [receiversCard(snapshot), waterfallsCard(snapshot), peersCard(snapshot)],
    fleetCard(snapshot),
    eventsCard(snapshot.events),
  ]);
}

/** The way back, which also keeps the station's health in sight. */
function backLink(snapshot: StationSnapshot, more?: Content): Markup {
  const { state } = assessHealth(snapshot);
  return markup`<nav><a href="./">← <bdi>${snapshot.name}</bdi> is ${state}</a>${more}</nav>`;
}

/** `signal` is one of the snapshot's, with its residuals. */
export function signalPage(snapshot: StationSnapshot, signal: SignalStatus, journal: JournalReader): string {
  const { name, heardBy, lastHeard, solutionAgeS, earlier, listed } = signal;
  const isTleListed = listed !== undefined && !earlier;
  const view = {
    ...viewOf(signal, snapshot),
    isTleListed,
    downloads: downloadsOf(name, isTleListed),
    tle: trustedTles(snapshot).get(name),
    tleAsOf: earlier?.solution.orbit?.span.end,
  };
  const kept = journal.events({ signal: name, limit: MAX_EVENTS_SHOWN, isFromEnd: true })
    .map((event) => ({ ...event, time: parseIsoUtc(event.time)! }));
  const events = [...kept, ...snapshot.events.filter(({ signal, id }) => signal === name && id === undefined)]
    .sort((a, b) => secondsBetween(a.time, b.time))
    .map((event) => ({ ...event, signal: undefined }));
  const activity = markup`<small>Heard by ${listNames(heardBy) || "no station"}, last ${
    formatWhen(lastHeard, snapshot.now)
  }
    ${solutionAgeS !== undefined && `· last tried ${formatAge(solutionAgeS)}`}</small>`;
  return page(snapshot, `${name} is ${verdictOf(view).label.toLowerCase()}`, [
    backLink(snapshot, activity),
    signalDetail(view, networkOf(snapshot), [nextPassesCard(signal, snapshot), historyCard(signal, journal)]),
    peerResultsCard(signal.peerResults),
    events.length > 0 && eventsCard(events),
  ]);
}

export function unknownSignalPage(snapshot: StationSnapshot, name: string): string {
  const reason = markup`<p>The store holds no observation of ${quote(name)}.
    This page will show the signal if it is heard.</p>`;
  return page(snapshot, "No such signal", [
    backLink(snapshot),
    banner("idle", { subject: "No such signal", finding: "" }, reason),
  ]);
}
