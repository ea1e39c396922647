import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { formatDuration } from "../../base/duration.ts";
import type { FittedOrbit } from "../../iod/solution.ts";
import { formatCount, formatTime } from "../wording.ts";
import { type Content, markup } from "./markup.ts";
import { card, type CardHeading, detail } from "./parts.ts";
import { type Network, resolvedOrbitOf, type SignalView } from "./signal_view.ts";
import { skyPlot } from "./sky_plot.ts";
import { MAX_TRACKS, type PlottedOrbit, positionEcefM } from "./track.ts";
import { worldMap } from "./world_map.ts";

/** An orbit is not drawn further than this from its data, where its position would be a guess. */
const MAX_REACH_S = 3 * SECONDS_PER_DAY;

function reaches(orbit: FittedOrbit, time: Instant): boolean {
  return Math.abs(secondsBetween(time, orbit.span.end)) <= MAX_REACH_S;
}

/** The present, unless there is none or all the data is from another time, as in a replay: then the data's end. */
function plotTime(orbits: readonly FittedOrbit[], now: Instant | undefined): Instant | undefined {
  if (now && (orbits.length === 0 || orbits.some((orbit) => reaches(orbit, now)))) return now;
  return orbits.map(({ span }) => span.end).sort(secondsBetween).at(-1);
}

/** The page's own station, or else the one named most often. */
function viewpoint({ stations, home }: Network, mentions: readonly string[]): string | undefined {
  if (home !== undefined && stations.has(home)) return home;
  const groups = Map.groupBy(mentions.filter((name) => stations.has(name)).sort(), (name) => name);
  return [...groups].sort(([, a], [, b]) => b.length - a.length)[0]?.[0];
}

function trackLegend(orbits: number, hidden: number): string {
  return [
    "▲ Stations.",
    orbits === 0 && "Orbits appear here once they are resolved.",
    orbits > 0 && orbits <= MAX_TRACKS && "One revolution: dotted behind, solid ahead.",
    orbits === 1 && "It is above the horizon in the shaded area.",
    orbits > MAX_TRACKS && "Open a signal to see its track.",
    hidden > 0 && `${formatCount(hidden, "orbit")} left out, with no data within ${formatDuration(MAX_REACH_S)}.`,
  ].filter(Boolean).join(" ");
}

function plotCards(heading: CardHeading, map: Content, sky: { station: string; body: Content } | undefined): Content {
  return markup`<div class="plots">${card(heading, map)}${
    sky && card({ title: `Sky over ${sky.station}` }, sky.body)
  }</div>`;
}

/** The map and the sky plot of all resolved signals. */
export function networkPlots(signals: readonly SignalView[], network: Network): Content {
  const resolved = signals.flatMap((signal) => {
    const fitted = resolvedOrbitOf(signal);
    return fitted ? [{ ...signal, fitted }] : [];
  });
  const time = plotTime(resolved.map(({ fitted }) => fitted), network.now);
  if (!time) return undefined;
  const heading = { title: "Ground tracks", aside: `at ${formatTime(time)}` };
  const drawn = resolved.filter(({ fitted }) => reaches(fitted, time));
  const orbits = drawn.map(({ name, link, fitted }, k): PlottedOrbit => ({
    name,
    link,
    orbit: new Sgp4Orbit(fitted.elements),
    colour: drawn.length <= MAX_TRACKS ? `c${k}` : "crowd",
  }));
  const map = [
    worldMap({ ...network, orbits, time }),
    detail(trackLegend(orbits.length, resolved.length - orbits.length)),
  ];
  const station = viewpoint(network, signals.flatMap(({ heardBy }) => heardBy));
  if (station === undefined) return plotCards(heading, map, undefined);
  const sky = skyPlot({ station, siteEcefM: network.stations.get(station)!, orbits, time });
  return plotCards(heading, map, {
    station,
    body: [sky, detail("The rim is the horizon, and the centre is overhead.")],
  });
}

/** The map and the sky plot of one orbit, with the stations that heard it. */
export function signalPlots(signal: SignalView, fitted: FittedOrbit, network: Network): Content {
  const { name, heardBy } = signal;
  const time = plotTime([fitted], network.now)!;
  const title = resolvedOrbitOf(signal) ? "Ground track" : "Ground track of the best guess";
  const heading = { title, aside: `at ${formatTime(time)}` };
  const orbit = new Sgp4Orbit(fitted.elements);
  const orbits = [{ name, orbit, colour: "c0" }];
  const stations = new Map([...network.stations].filter(([station]) => heardBy.includes(station)));
  const map = [
    worldMap({ orbits, time, stations, home: network.home }),
    detail(trackLegend(1, 0)),
  ];
  const station = viewpoint(network, fitted.residuals.map((residual) => residual.station));
  if (station === undefined) return plotCards(heading, map, undefined);
  const measuredEcefM = fitted.residuals.filter((residual) => residual.station === station)
    .map((residual) => positionEcefM(orbit, residual.time)).filter((ecefM) => ecefM !== undefined);
  const sky = skyPlot({ station, siteEcefM: network.stations.get(station)!, orbits, time, measuredEcefM });
  return plotCards(heading, map, {
    station,
    body: [sky, detail("Small dots are this station's measurements in the fit.")],
  });
}
