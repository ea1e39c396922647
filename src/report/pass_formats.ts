/** Passes as a table for people, and as JSON and CSV for programs. */
import { addSeconds, secondsBetween } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import { printable } from "../base/input_error.ts";
import { csvCell } from "../formats/csv.ts";
import { rangeRateToDopplerHz } from "../observation/observation.ts";
import { padColumns } from "./columns.ts";
import type { Pass, SkyPoint } from "./passes.ts";
import { formatTime } from "./wording.ts";

export interface ListedPass extends Pass {
  readonly station: string;
  readonly signal: string;
  readonly carrierHz?: number;
  /** The pass at even steps, where that was asked for. */
  readonly track?: readonly SkyPoint[];
}

const PASSES_FORMAT_VERSION = 1;
const POINT_KEYS = ["time", "azimuth_deg", "elevation_deg", "range_m", "range_rate_mps", "doppler_hz"] as const;

function rounded(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}

interface PointJson {
  readonly time: string;
  readonly azimuth_deg: number;
  readonly elevation_deg: number;
  readonly range_m: number;
  readonly range_rate_mps: number;
  readonly doppler_hz?: number;
}

function pointJson(point: SkyPoint, carrierHz?: number): PointJson {
  return {
    time: formatIsoUtc({ ...point.time, nanosecond: point.time.nanosecond - point.time.nanosecond % 1e6 }),
    azimuth_deg: rounded(point.azimuthDeg, 3) % 360,
    elevation_deg: rounded(point.elevationDeg, 3),
    range_m: rounded(point.rangeM, 1),
    range_rate_mps: rounded(point.rateMps, 3),
    doppler_hz: carrierHz && rounded(rangeRateToDopplerHz(point.rateMps, carrierHz), 2),
  };
}

export interface PassJson extends Pick<Pass, "rises" | "sets"> {
  readonly start: PointJson;
  readonly peak: PointJson;
  readonly end: PointJson;
}

export function passJson({ start, peak, end, rises, sets }: Pass, carrierHz?: number): PassJson {
  const [first, highest, last] = [start, peak, end].map((point) => pointJson(point, carrierHz));
  return { rises, sets, start: first!, peak: highest!, end: last! };
}

function formatJson(passes: readonly ListedPass[]): string {
  const list = passes.map((pass) => ({
    station: pass.station,
    signal: pass.signal,
    carrier_hz: pass.carrierHz,
    ...passJson(pass, pass.carrierHz),
    track: pass.track?.map((point) => pointJson(point, pass.carrierHz)),
  }));
  return `${JSON.stringify({ version: PASSES_FORMAT_VERSION, passes: list }, null, 2)}\n`;
}

function formatCsv(passes: readonly ListedPass[]): string {
  const rows = passes.flatMap(({ station, signal, carrierHz, start, peak, end, track }, index) =>
    (track ?? [start, peak, end]).map((point) => {
      const values = pointJson(point, carrierHz);
      return [index + 1, csvCell(station), csvCell(signal), ...POINT_KEYS.map((key) => values[key])];
    })
  );
  return [["pass", "station", "signal", ...POINT_KEYS], ...rows].map((row) => `${row.join(",")}\n`).join("");
}

/** Doppler where the carrier is known, else the range rate. */
function shiftText({ rateMps }: SkyPoint, carrierHz?: number): string {
  const [value, unit] = carrierHz ? [rangeRateToDopplerHz(rateMps, carrierHz), "Hz"] : [rateMps, "m/s"];
  return `${Math.round(value) > 0 ? "+" : ""}${Math.round(value)} ${unit}`;
}

function nearestSecond({ time }: SkyPoint): string {
  return formatTime(addSeconds(time, 0.5));
}

/** A pass in one line. */
export function describePass({ start, peak, end, rises, sets }: Pass): string {
  const at = (point: SkyPoint): string => `${nearestSecond(point)} UTC at azimuth ${Math.round(point.azimuthDeg)}°`;
  const highest = `reaches ${Math.round(peak.elevationDeg)}°`;
  return `${rises ? `rises ${at(start)}` : "is up"}, ${highest}, and ${sets ? `sets ${at(end)}` : "stays up"}`;
}

function pointCells(point: SkyPoint, carrierHz?: number): string[] {
  return [
    nearestSecond(point),
    `${point.azimuthDeg.toFixed(1)}°`,
    `${rounded(point.elevationDeg, 1).toFixed(1)}°`,
    `${Math.round(point.rangeM / 1000)} km`,
    shiftText(point, carrierHz),
  ];
}

function passTable({ station, signal, carrierHz, start, peak, end, rises, sets, track = [] }: ListedPass): string {
  const between = [{ label: "highest", point: peak }, ...track.map((point) => ({ label: "", point }))]
    .sort((a, b) => secondsBetween(a.point.time, b.point.time));
  const rows = [{ label: rises ? "rises" : "already up", point: start }, ...between, {
    label: sets ? "sets" : "still up",
    point: end,
  }].map(({ label, point }) => [`  ${label}`, ...pointCells(point, carrierHz)]);
  const header = ["", "UTC", "azimuth", "elevation", "range", carrierHz ? "Doppler" : "range rate"];
  const carrier = carrierHz ? ` on ${rounded(carrierHz / 1e6, 6)} MHz` : "";
  const title = `${printable(signal)} from ${printable(station)}${carrier}`;
  return [title, ...padColumns([header, ...rows], header.indexOf("azimuth")), ""].join("\n");
}

function formatText(passes: readonly ListedPass[]): string {
  return passes.length === 0 ? "No pass in that time.\n" : passes.map(passTable).join("\n");
}

export const PASS_FORMATS = { text: formatText, json: formatJson, csv: formatCsv } as const;
