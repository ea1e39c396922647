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
  /** In time order, and at least one. */
  readonly differences: readonly Difference[];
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
  const { signal, first, second, carrierHz, ambiguityS, differences } = pair;
  return [
    ...positionComments(pair),
    ["TIME_SYSTEM", "UTC"],
    ["START_TIME", formatCcsdsTime(differences[0]!.time)],
    ["STOP_TIME", formatCcsdsTime(differences.at(-1)!.time)],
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

function data({ carrierHz, differences }: StationPair): Field[] {
  const records: Field[] = [];
  for (const { time, rangeM, frequencyHz } of differences) {
    const tag = formatCcsdsTime(time);
    if (carrierHz && records.length === 0) records.push(["TRANSMIT_FREQ_1", `${tag} ${carrierHz.toFixed(3)}`]);
    if (rangeM !== undefined) records.push(["RANGE", `${tag} ${(rangeM / 1000).toFixed(7)}`]);
    if (frequencyHz !== undefined) records.push(["RECEIVE_FREQ", `${tag} ${frequencyHz.toFixed(6)}`]);
  }
  return records;
}

/** One segment, to follow the message's header. */
export function formatTdmSegment(pair: StationPair): string {
  return `\nMETA_START\n${formatKvn(metadata(pair))}META_STOP\n\nDATA_START\n${formatKvn(data(pair))}DATA_STOP\n`;
}
