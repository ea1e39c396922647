/** The Tracking Data Message (CCSDS 503.0-B) in KVN, as differences between pairs of stations. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import { escapeName } from "./ascii_name.ts";
import { type Field, formatCcsdsTime, formatKvn } from "./ccsds.ts";

/** One signal at two stations. Every value is that of `second` minus that of `first`: PATH_2 minus PATH_1. */
export interface StationPair {
  readonly signal: string;
  readonly first: TdmStation;
  readonly second: TdmStation;
  readonly carrierHz?: number;
  /** The period that the ranges are modulo; 0 where they are whole. */
  readonly ambiguityS: number;
  /** The times of the first difference and of the last. */
  readonly start: Instant;
  readonly stop: Instant;
  /** In time order, and at least one. */
  readonly differences: Iterable<Difference>;
}

export interface TdmStation {
  readonly name: string;
  readonly ecefM?: Vector3;
}

export interface Difference {
  /** The true time of reception at both stations. */
  readonly time: Instant;
  readonly rangeM?: number;
  readonly frequencyHz?: number;
}

/** The standard has no place for coordinates, so they go in a comment: `PARTICIPANT_2 ECEF_M x y z`. */
export const POSITION_MARK = "ECEF_M";

const PIECE_CHARS = 16_384;

/** IEEE 521's letters, each with the top of its band. */
const BANDS = Object.entries({ HF: 30e6, VHF: 300e6, UHF: 1e9, L: 2e9, S: 4e9, C: 8e9, X: 12e9, Ku: 18e9, K: 27e9 });

function bandOf(carrierHz: number): string {
  return BANDS.find(([, topHz]) => carrierHz < topHz)?.[0] ?? "Ka";
}

function positionComments({ first, second }: StationPair): Field[] {
  return [first, second].flatMap(({ ecefM }, k): Field[] =>
    ecefM ? [["COMMENT", `PARTICIPANT_${k + 2} ${POSITION_MARK} ${ecefM.map((m) => m.toFixed(4)).join(" ")}`]] : []
  );
}

function metadata(pair: StationPair): Field[] {
  const { signal, first, second, carrierHz, ambiguityS, start, stop } = pair;
  return [
    ...positionComments(pair),
    ["TIME_SYSTEM", "UTC"],
    ["START_TIME", formatCcsdsTime(start)],
    ["STOP_TIME", formatCcsdsTime(stop)],
    ["PARTICIPANT_1", escapeName(signal)],
    ["PARTICIPANT_2", escapeName(first.name)],
    ["PARTICIPANT_3", escapeName(second.name)],
    ["MODE", "SINGLE_DIFF"],
    ["PATH_1", "1,2"],
    ["PATH_2", "1,3"],
    ["RECEIVE_BAND", carrierHz ? bandOf(carrierHz) : "UNKNOWN"],
    ["TIMETAG_REF", "RECEIVE"],
    ["RANGE_MODE", "ONE_WAY"],
    ["RANGE_MODULUS", SPEED_OF_LIGHT_MPS * ambiguityS / 1000],
    ["RANGE_UNITS", "km"],
  ];
}

function* data({ carrierHz, start, differences }: StationPair): Generator<string> {
  if (carrierHz) yield `TRANSMIT_FREQ_1 = ${formatCcsdsTime(start)} ${carrierHz.toFixed(3)}\n`;
  for (const { time, rangeM, frequencyHz } of differences) {
    const tag = formatCcsdsTime(time);
    if (rangeM !== undefined) yield `RANGE = ${tag} ${(rangeM / 1000).toFixed(7)}\n`;
    if (frequencyHz !== undefined) yield `RECEIVE_FREQ = ${tag} ${frequencyHz.toFixed(6)}\n`;
  }
}

/** A segment, to follow the message's header, in pieces of bounded size. */
export function* formatSegment(fields: readonly Field[], dataLines: Iterable<string>): Generator<string> {
  let piece = `\nMETA_START\n${formatKvn(fields)}META_STOP\n\nDATA_START\n`;
  for (const line of dataLines) {
    piece += line;
    if (piece.length < PIECE_CHARS) continue;
    yield piece;
    piece = "";
  }
  yield `${piece}DATA_STOP\n`;
}

export function formatPairSegment(pair: StationPair): Generator<string> {
  return formatSegment(metadata(pair), data(pair));
}
