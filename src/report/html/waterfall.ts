import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc, instantFromUnixMs, instantToUnixMs } from "../../astro/utc.ts";
import { formatDuration } from "../../base/duration.ts";
import { formatFrequency } from "../../base/phrases.ts";
import { median } from "../../base/statistics.ts";
import type { Track, TrackPoint } from "../../observation/track.ts";
import { LEVELS_PER_DB, NOISE_LEVEL, type Waterfall } from "../../observation/waterfall.ts";
import { formatCount } from "../wording.ts";
import { htmlDocument } from "./document.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { banner, bullets, card, emptyNote, table } from "./parts.ts";
import { percent, plot, PLOT_UNITS, type Point } from "./plot.ts";

const LEVELS = 256;
/** Colours by decibels above the noise. They get lighter all the way, and leave red for the measurements. */
const RAMP: readonly (readonly [db: number, red: number, green: number, blue: number])[] = [
  [-NOISE_LEVEL / LEVELS_PER_DB, 6, 8, 24],
  [0, 16, 28, 72],
  [4, 30, 90, 160],
  [12, 60, 180, 190],
  [24, 200, 236, 170],
  [(LEVELS - NOISE_LEVEL) / LEVELS_PER_DB, 255, 255, 255],
];
const MARK_COLOUR = "#ff4d6d";
const TICK_COLOUR = "#ffffff";
/** So few ticks that a phone has room for their labels, and none within this share of either end. */
const MAX_TICKS = 7;
const TICK_MARGIN = 0.06;
const TIME_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 86_400];
const MAX_NAMED_SIGNALS = 6;

const PALETTE = Buffer.from(
  Array.from({ length: LEVELS }, (_, level) => {
    const db = (level - NOISE_LEVEL) / LEVELS_PER_DB, above = RAMP.findIndex(([stop]) => stop > db);
    const from = RAMP[above - 1]!, to = RAMP[above]!, share = (db - from[0]) / (to[0] - from[0]);
    return [1, 2, 3].map((part) => Math.round(from[part]! + share * (to[part]! - from[part]!)));
  }).flat(),
);

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function pngChunk(type: string, ...parts: readonly Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  return Buffer.concat([uint32(body.length - type.length), body, uint32(crc32(body))]);
}

/** Eight bits to a pixel, through the palette. Each row starts with a zero, for no filter. */
function pngOf({ rows }: Waterfall): Buffer {
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    pngChunk("IHDR", uint32(rows[0]!.levels.length), uint32(rows.length), Uint8Array.of(8, 3, 0, 0, 0)),
    pngChunk("PLTE", PALETTE),
    pngChunk("IDAT", deflateSync(Buffer.concat(rows.flatMap(({ levels }) => [Uint8Array.of(0), levels])))),
    pngChunk("IEND"),
  ]);
}

function heightOf(time: Instant, { rows, rowS }: Waterfall): number {
  const index = Math.max(0, rows.findLastIndex((row) => secondsBetween(time, row.time) >= 0));
  return PLOT_UNITS * (index + Math.max(0, Math.min(1, secondsBetween(time, rows[index]!.time) / rowS))) / rows.length;
}

function clockTime(time: Instant): string {
  return formatIsoUtc(time).slice(0, 19).replace("T", " ");
}

function placeOf(waterfall: Waterfall, { time, frequencyHz }: { time: Instant; frequencyHz: number }): Point {
  const { lowHz, highHz } = waterfall;
  return [PLOT_UNITS * (frequencyHz - lowHz) / (highHz - lowHz), heightOf(time, waterfall)];
}

/** The multiples of a step that lie well inside a range, so that their labels fit. */
function ticksIn(low: number, high: number, step: number): number[] {
  const margin = TICK_MARGIN * (high - low);
  const first = Math.ceil((low + margin) / step);
  return Array.from({ length: Math.floor((high - margin) / step) - first + 1 }, (_, k) => (first + k) * step);
}

function frequencyAxis({ lowHz, highHz }: Waterfall): Content {
  const leastHz = (highHz - lowHz) / MAX_TICKS;
  const decadeHz = 10 ** Math.floor(Math.log10(leastHz));
  const stepHz = decadeHz * [1, 2, 5, 10].find((factor) => factor * decadeHz >= leastHz)!;
  const decimals = Math.max(0, 6 - Math.floor(Math.log10(stepHz)));
  return ticksIn(lowHz, highHz, stepHz).map((hz) => {
    const x = percent(PLOT_UNITS * (hz - lowHz) / (highHz - lowHz));
    return markup`<line x1="${x}" x2="${x}" y1="98%" y2="100%" stroke="${TICK_COLOUR}"/>
      <text x="${x}" y="98%" dy="-8" text-anchor="middle">${(hz / 1e6).toFixed(decimals)}</text>`;
  });
}

function timeAxis(waterfall: Waterfall): Content {
  const { rows, rowS } = waterfall;
  const start = rows[0]!.time;
  const startS = instantToUnixMs(start) / 1000;
  const spanS = secondsBetween(rows.at(-1)!.time, start) + rowS;
  const stepS = TIME_STEPS_S.find((each) => each * MAX_TICKS >= spanS);
  // Where the recording has gaps, several ticks may fall on one row.
  const ticks = new Map((stepS ? ticksIn(startS, startS + spanS, stepS) : []).map((unixS) => {
    const time = instantFromUnixMs(1000 * unixS);
    return [percent(heightOf(time, waterfall)), time];
  }));
  return [...ticks].map(([y, time]) => markup`<line x1="0" x2="6" y1="${y}" y2="${y}" stroke="${TICK_COLOUR}"/>
      <text x="9" y="${y}">${clockTime(time).slice(11)}</text>`);
}

/** Each track's line, and its number in the table beside its middle. */
function trackLayers(waterfall: Waterfall): { lines: Content; over: Content } {
  const drawn = (waterfall.tracks ?? []).map(({ points }, index) => {
    const places = points.filter(({ time }) => secondsBetween(time, waterfall.rows[0]!.time) >= 0)
      .map((point) => placeOf(waterfall, point));
    const [x, y] = places[places.length >> 1] ?? [0, 0];
    const path = places.map((place) => place.map((units) => units.toFixed(1)).join(" ")).join("L");
    return {
      line: markup`<path class="track" color="${MARK_COLOUR}" d="M${path}"/>`,
      label: markup`<text class="transmitter" x="${percent(x)}" y="${percent(y)}" dx="8">${index + 1}</text>`,
    };
  });
  return { lines: drawn.map(({ line }) => line), over: drawn.map(({ label }) => label) };
}

function trackTable(tracks: readonly Track[]): Content {
  const lengthS = ({ points }: Track): number => secondsBetween(points.at(-1)!.time, points[0]!.time);
  const megahertz = (point?: TrackPoint): string => (point!.frequencyHz / 1e6).toFixed(4);
  return tracks.length > 0 && table(tracks, [
    { title: "Track", cell: (track) => `${tracks.indexOf(track) + 1}. ${track.name}` },
    { title: "Length", kind: "number", cell: (track) => formatDuration(Math.round(lengthS(track))) },
    { title: "From, MHz", kind: "number", cell: ({ points }) => megahertz(points[0]) },
    { title: "To, MHz", kind: "number", cell: ({ points }) => megahertz(points.at(-1)) },
    { title: "Width", kind: "number", cell: ({ widthHz }) => formatFrequency(widthHz) },
    { title: "Sigma", kind: "number", cell: ({ points }) => formatFrequency(median(points.map((it) => it.sigmaHz))) },
  ]);
}

function describeFindings({ marks, tracks = [] }: Waterfall): string {
  const signals = [...new Set(marks.map(({ signal }) => signal))];
  const named = signals.length > MAX_NAMED_SIGNALS ? formatCount(signals.length, "signal") : signals.join(", ");
  const findings = [
    marks.length > 0 && `The red dots are ${formatCount(marks.length, "measurement")} of ${named}.`,
    tracks.length > 0 && `Red lines show ${formatCount(tracks.length, "track")}.`,
  ];
  return findings.filter(Boolean).join(" ") || "Nothing was measured here.";
}

/** Frequency across and time downward, with a dot for each measurement and a line for each track. */
export function waterfallFigure(waterfall: Waterfall): Markup {
  const { rows, rowS, marks, tracks = [] } = waterfall;
  if (rows.length === 0) return emptyNote("No samples have come yet.");
  const moves = marks.map((mark) => `M${placeOf(waterfall, mark).map((units) => units.toFixed(1)).join(" ")}h0`);
  const drawn = trackLayers(waterfall);
  const lines = markup`<image width="${PLOT_UNITS}" height="${PLOT_UNITS}" preserveAspectRatio="none"
    href="data:image/png;base64,${pngOf(waterfall).toString("base64")}"/>
    <path class="dots" color="${MARK_COLOUR}" d="${[...new Set(moves)].join("")}"/>${drawn.lines}`;
  const over = [drawn.over, frequencyAxis(waterfall), timeAxis(waterfall)];
  const caption = `Frequency runs across, in MHz. Time runs down, from ${clockTime(rows[0]!.time)} to ` +
    `${clockTime(addSeconds(rows.at(-1)!.time, rowS))} UTC. Lighter is stronger. ${describeFindings(waterfall)}`;
  return markup`${plot("map", `Waterfall. ${caption}`, { lines, over })}<p>${caption}</p>${trackTable(tracks)}`;
}

export interface RecordingReport {
  readonly source: string;
  readonly measurementCount: number;
  readonly warnings: readonly string[];
  readonly waterfalls: readonly Waterfall[];
}

/** What was heard in a recording, as one HTML file that needs nothing else. */
export function recordingReport({ source, measurementCount, warnings, waterfalls }: RecordingReport): string {
  const finding = measurementCount > 0 ? `gave ${formatCount(measurementCount, "measurement")}` : "gave no measurement";
  const body = [
    banner(measurementCount > 0 ? "good" : "warn", { subject: source, finding }, bullets(warnings)),
    waterfalls.map((waterfall) => card({ title: "Waterfall" }, waterfallFigure(waterfall))),
  ];
  return htmlDocument({ title: source, homeLink: "#", stamp: "Recording report", body });
}
