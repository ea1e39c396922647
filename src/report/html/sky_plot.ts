import { RAD_PER_DEG } from "../../astro/constants.ts";
import { type LookAngles, lookAngles } from "../../astro/frames.ts";
import type { Instant } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { formatCount } from "../wording.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { dots, labelledMarks, type LabelRoom, type Mark, percent, plot, PLOT_UNITS, type Point } from "./plot.ts";
import { MAX_TRACKS, type PlottedOrbit, positionEcefM, trackEcefM } from "./track.ts";

const CENTRE = PLOT_UNITS / 2;
/** Leaves room for the compass points. */
const HORIZON_RADIUS = 0.88 * CENTRE;
const ROOM: LabelRoom = { name: "any", widthPx: 280, heightPx: 280 };

/** North is up and east is right, as on a map. */
export function skyPoint({ azimuthDeg, elevationDeg }: LookAngles): Point {
  const radius = HORIZON_RADIUS * (1 - elevationDeg / 90);
  return [CENTRE + radius * Math.sin(azimuthDeg * RAD_PER_DEG), CENTRE - radius * Math.cos(azimuthDeg * RAD_PER_DEG)];
}

function scaleText(text: string, angles: LookAngles): Markup {
  const [x, y] = skyPoint(angles);
  return markup`<text class="scale" x="${percent(x)}" y="${percent(y)}" text-anchor="middle">${text}</text>`;
}

const DIAL = markup`<circle class="dome" cx="${CENTRE}" cy="${CENTRE}" r="${HORIZON_RADIUS}"/>
  ${
    [1, 2].map((k) =>
      markup`<circle class="grid" cx="${CENTRE}" cy="${CENTRE}" r="${Math.round(HORIZON_RADIUS * k / 3)}"/>`
    )
  }
  <path class="grid" d="M${CENTRE - HORIZON_RADIUS} ${CENTRE}h${2 * HORIZON_RADIUS}
    M${CENTRE} ${CENTRE - HORIZON_RADIUS}v${2 * HORIZON_RADIUS}"/>`;

const SCALE = [
  ["N", "E", "S", "W"].map((name, k) => scaleText(name, { azimuthDeg: 90 * k, elevationDeg: -7 })),
  [30, 60].map((elevationDeg) => scaleText(`${elevationDeg}°`, { azimuthDeg: 0, elevationDeg })),
];

/** The parts of a track that are above the horizon, each carried on to the horizon itself. */
function skyTrack(siteEcefM: Vector3, track: readonly Vector3[], className: string): Content {
  const angles = track.map((ecefM) => lookAngles(siteEcefM, ecefM));
  const isUp = (k: number): boolean => (angles[k]?.elevationDeg ?? -1) >= 0;
  const isDrawn = (k: number): boolean => k >= 0 && (isUp(k - 1) || isUp(k) || isUp(k + 1));
  const moves = angles.map(({ azimuthDeg, elevationDeg }, k) => {
    if (!isDrawn(k)) return "";
    const [x, y] = skyPoint({ azimuthDeg, elevationDeg: Math.max(0, elevationDeg) });
    return `${isDrawn(k - 1) ? "L" : "M"}${Math.round(x)} ${Math.round(y)}`;
  }).join("");
  return moves !== "" && markup`<path class="track ${className}" d="${moves}"/>`;
}

export interface SkyScene {
  readonly station: string;
  readonly siteEcefM: Vector3;
  readonly orbits: readonly PlottedOrbit[];
  readonly time: Instant;
  /** Where a transmitter was when this station measured it. */
  readonly measuredEcefM?: readonly Vector3[];
}

/** One station's sky at `time`, with each transmitter's path over the revolution around it. */
export function skyPlot({ station, siteEcefM, orbits, time, measuredEcefM = [] }: SkyScene): Markup {
  const lines: Content[] = [DIAL];
  const marks: Mark[] = [];
  for (const { name, orbit, colour, link } of orbits) {
    if (orbits.length <= MAX_TRACKS) {
      lines.push(skyTrack(siteEcefM, trackEcefM(orbit, time, -0.5), `${colour} behind`));
      lines.push(skyTrack(siteEcefM, trackEcefM(orbit, time, 0.5), `${colour} ahead`));
    }
    const ecefM = positionEcefM(orbit, time);
    const angles = ecefM && lookAngles(siteEcefM, ecefM);
    if (!angles || angles.elevationDeg < 0) continue;
    marks.push({ at: skyPoint(angles), label: name, shape: "transmitter", colour, link });
  }
  const measured = measuredEcefM.map((ecefM) => lookAngles(siteEcefM, ecefM));
  lines.push(dots(measured.filter(({ elevationDeg }) => elevationDeg >= 0).map(skyPoint), "measured"));
  const description = `The sky over ${station}, with ${formatCount(marks.length, "transmitter")} above the horizon`;
  return plot("sky", description, { lines, over: [SCALE, labelledMarks(marks, [ROOM])] });
}
