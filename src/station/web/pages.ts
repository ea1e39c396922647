import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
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
  formatNumber,
  formatRoughDuration,
  formatTime,
  listNames,
} from "../../report/wording.ts";
import { STATUS_PATH } from "./api_types.ts";
import { assessHealth, type Health, receiverState } from "./health.ts";
import { disputants, sortedByName, trustedTles, verdictName } from "./signals.ts";
import {
  eventsCard,
  fleetCard,
  peerResultsCard,
  peersCard,
  receiversCard,
  signalLink,
  waterfallsCard,
} from "./station_cards.ts";
import type { SignalStatus, StationSnapshot } from "../status.ts";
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

function viewOf(signal: SignalStatus): SignalStatus & SignalView {
  return { ...signal, link: signalLink(signal.name), disputedBy: disputants(signal) };
}

/** A time tag that is far from the clock, as in a replay, is given as it is. */
function formatHeard(lastHeard: Instant | undefined, now: Instant): string {
  if (!lastHeard) return "never";
  const ageS = secondsBetween(now, lastHeard);
  return ageS > -REFRESH_S && ageS < 2 * SECONDS_PER_DAY ? formatAge(ageS) : formatTime(lastHeard).slice(0, -3);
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
  const total = (sources: readonly { observations: number }[]): string =>
    formatCount(sources.reduce((sum, { observations }) => sum + observations, 0), "observation");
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
      note: formatCount(store.observations, "observation"),
    },
  ]);
}

export function overviewPage(snapshot: StationSnapshot): string {
  const health = assessHealth(snapshot);
  const signals = sortedByName(snapshot.signals).map(viewOf);
  return page(snapshot, `${snapshot.name} is ${health.state}`, [
    healthBanner(snapshot.name, health),
    stationTiles(snapshot),
    networkPlots(signals, networkOf(snapshot)),
    signalsCard(signals, [{
      title: "Last heard",
      kind: "number",
      cell: (it) => formatHeard(it.lastHeard, snapshot.now),
    }]),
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
export function signalPage(snapshot: StationSnapshot, signal: SignalStatus): string {
  const { name, heardBy, lastHeard, solutionAgeS, earlier } = signal;
  const view = {
    ...viewOf(signal),
    ephemerisLink: `ephemeris.oem?${new URLSearchParams({ name })}`,
    tle: trustedTles(snapshot).get(name),
    tleAsOf: earlier?.solution.orbit?.span.end,
  };
  const events = snapshot.events.filter((event) => event.signal === name)
    .map((event) => ({ ...event, signal: undefined }));
  const activity = markup`<small>Heard by ${listNames(heardBy) || "no station"}, last ${
    formatHeard(lastHeard, snapshot.now)
  }
    ${solutionAgeS !== undefined && `· last tried ${formatAge(solutionAgeS)}`}</small>`;
  return page(snapshot, `${name} is ${verdictOf(view).label.toLowerCase()}`, [
    backLink(snapshot, activity),
    signalDetail(view, networkOf(snapshot)),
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
