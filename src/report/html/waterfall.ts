import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { LEVELS_PER_DB, NOISE_LEVEL, type Waterfall } from "../../observation/waterfall.ts";
import { formatCount } from "../wording.ts";
import { htmlDocument } from "./document.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { banner, bullets, card, emptyNote } from "./parts.ts";
import { percent, plot, PLOT_UNITS } from "./plot.ts";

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

function frequencyScale({ lowHz, highHz }: Waterfall): Content {
  const decimals = Math.max(0, Math.min(6, Math.ceil(8.5 - Math.log10(highHz - lowHz))));
  return [[0, "start", 6], [0.5, "middle", 0], [1, "end", -6]].map(([share, anchor, dx]) => {
    const megahertz = (lowHz + Number(share) * (highHz - lowHz)) / 1e6;
    return markup`<text x="${percent(Number(share) * PLOT_UNITS)}" dx="${dx}" y="100%" dy="-10"
      text-anchor="${anchor}">${megahertz.toFixed(decimals)} MHz</text>`;
  });
}

/** Frequency across and time downward, with a dot for each measurement. */
export function waterfallFigure(waterfall: Waterfall): Markup {
  const { lowHz, highHz, rows, rowS, marks } = waterfall;
  if (rows.length === 0) return emptyNote("No samples have come yet.");
  const moves = marks.map(({ time, frequencyHz }) => {
    const x = PLOT_UNITS * (frequencyHz - lowHz) / (highHz - lowHz);
    return `M${x.toFixed(1)} ${heightOf(time, waterfall).toFixed(1)}h0`;
  });
  const lines = markup`<image width="${PLOT_UNITS}" height="${PLOT_UNITS}" preserveAspectRatio="none"
    href="data:image/png;base64,${pngOf(waterfall).toString("base64")}"/>
    <path class="dots" color="${MARK_COLOUR}" d="${[...new Set(moves)].join("")}"/>`;
  const signals = [...new Set(marks.map(({ signal }) => signal))];
  const named = signals.length > MAX_NAMED_SIGNALS ? formatCount(signals.length, "signal") : signals.join(", ");
  const found = marks.length > 0
    ? `The red dots are ${formatCount(marks.length, "measurement")} of ${named}.`
    : "Nothing was measured here.";
  const caption = `Time runs down, from ${clockTime(rows[0]!.time)} to ` +
    `${clockTime(addSeconds(rows.at(-1)!.time, rowS))}. Lighter is stronger. ${found}`;
  return markup`${plot("map", `Waterfall. ${caption}`, { lines, over: frequencyScale(waterfall) })}<p>${caption}</p>`;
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
