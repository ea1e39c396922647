// @ts-types="@types/d3-geo"
import { geoCircle, geoEquirectangular, geoGraticule, geoPath, type GeoPermissibleObjects, geoTransform } from "d3-geo";
// @ts-types="@types/topojson-client"
import { feature } from "topojson-client";
import atlas from "world-atlas/land-110m.json" with { type: "json" };
import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../astro/constants.ts";
import { ecefToGeodetic } from "../../astro/frames.ts";
import type { Instant } from "../../astro/instant.ts";
import { norm, type Vector3 } from "../../astro/vector.ts";
import type { Stations } from "../../observation/observation.ts";
import { formatCount } from "../wording.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { axisLabels, labelledMarks, type LabelRoom, type Mark, plot, PLOT_UNITS, type Point } from "./plot.ts";
import { MAX_TRACKS, type PlottedOrbit, positionEcefM, trackEcefM } from "./track.ts";

const ROOMS: readonly LabelRoom[] = [
  { name: "narrow", widthPx: 320, heightPx: 160 },
  { name: "wide", widthPx: 640, heightPx: 320 },
];
const GRATICULE_STEP_DEG = 30;
const AXES = axisLabels({
  across: ["180° W", "180° E"],
  up: [[PLOT_UNITS / 6, "60° N"], [PLOT_UNITS / 2, "0°"], [5 * PLOT_UNITS / 6, "60° S"]],
});

// The projection, which cuts shapes at the date line, is twice as wide as high; a plot's own units are square.
const projection = geoEquirectangular().fitSize([PLOT_UNITS, PLOT_UNITS / 2], { type: "Sphere" });
const toSquare = geoTransform({
  point(x, y) {
    this.stream.point(x, 2 * y);
  },
});
const pathOf = geoPath({ stream: (output) => projection.stream(toSquare.stream(output)) }).digits(1);

function shape(geometry: GeoPermissibleObjects, className: string): Markup {
  return markup`<path class="${className}" d="${pathOf(geometry) ?? ""}"/>`;
}

function longitudeLatitudeDeg(ecefM: Vector3): [number, number] {
  const { longitudeDeg, latitudeDeg } = ecefToGeodetic(ecefM);
  return [longitudeDeg, latitudeDeg];
}

function pointOf(ecefM: Vector3): Point {
  const [x, y] = projection(longitudeLatitudeDeg(ecefM))!;
  return [x, 2 * y];
}

function drawWorld(): Markup {
  const topology = atlas as unknown as Parameters<typeof feature>[0];
  const land = shape(feature(topology, topology.objects.land!), "land");
  const graticule = geoGraticule().extent([[-180, -90], [180, 90]]).step([GRATICULE_STEP_DEG, GRATICULE_STEP_DEG]);
  return markup`<svg class="definitions" aria-hidden="true"><defs>
    <g id="world">${land}${shape(graticule.precision(10)(), "grid")}</g></defs></svg>`;
}

/** The coastlines, which a document holds once for all of its maps. */
export const WORLD_DEFINITION: Markup = drawWorld();

function groundTrack({ orbit, colour }: PlottedOrbit, time: Instant): Content {
  const line = (revolutions: number, className: string): Markup => {
    const coordinates = trackEcefM(orbit, time, revolutions).map(longitudeLatitudeDeg);
    return shape({ type: "LineString", coordinates }, `track ${colour} ${className}`);
  };
  return [line(-0.5, "behind"), line(0.5, "ahead")];
}

/** The ground from which the transmitter is above the horizon. */
function footprint(ecefM: Vector3, colour: string): Markup {
  const radiusDeg = Math.acos(Math.min(1, EARTH_RADIUS_M / norm(ecefM))) / RAD_PER_DEG;
  return shape(geoCircle().center(longitudeLatitudeDeg(ecefM)).radius(radiusDeg)(), `footprint ${colour}`);
}

export interface MapScene {
  readonly orbits: readonly PlottedOrbit[];
  readonly time: Instant;
  readonly stations: Stations;
  /** The station to pick out. */
  readonly home?: string;
}

/** Stations, and each transmitter at `time` with one revolution of its ground track around it. */
export function worldMap({ orbits, time, stations, home }: MapScene): Markup {
  const stationMarks = [...stations]
    .sort(([a], [b]) => Number(b === home) - Number(a === home))
    .map(([label, ecefM]): Mark => ({
      at: pointOf(ecefM),
      label,
      shape: "station",
      colour: label === home ? "home" : "other",
    }));
  const lines: Content[] = [markup`<use href="#world"/>`];
  const transmitterMarks: Mark[] = [];
  for (const plotted of orbits) {
    const { name, orbit, colour, link } = plotted;
    const ecefM = positionEcefM(orbit, time);
    if (!ecefM) continue;
    if (orbits.length === 1) lines.push(footprint(ecefM, colour));
    if (orbits.length <= MAX_TRACKS) lines.push(groundTrack(plotted, time));
    transmitterMarks.push({ at: pointOf(ecefM), label: name, shape: "transmitter", colour, link });
  }
  const counts = `${formatCount(stations.size, "station")} and ${formatCount(transmitterMarks.length, "transmitter")}`;
  // In a crowd of transmitters, the stations must stay on top.
  const marks = orbits.length <= MAX_TRACKS
    ? [...stationMarks.slice(0, 1), ...transmitterMarks, ...stationMarks.slice(1)]
    : [...stationMarks, ...transmitterMarks];
  return plot("map", `World map with ${counts}`, { lines, over: [AXES, labelledMarks(marks, ROOMS)] });
}
