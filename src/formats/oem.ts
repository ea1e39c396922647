/** The Orbit Ephemeris Message (CCSDS 502.0-B) in KVN. */
import type { State } from "../astro/celestial_frame.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import {
  commentFields,
  type Covariance,
  covarianceRows,
  formatCcsdsTime,
  formatFieldValue,
  formatHeader,
  formatKvn,
  STATE_FRAMES,
  type StateFrame,
  stateValues,
} from "./ccsds.ts";
import type { PublishedOrbit } from "./element_set.ts";
import { objectMetadata } from "./omm.ts";

const INTERPOLATION_DEGREE = 7;

type Segment = readonly (State & { readonly time: Instant })[];

interface DatedCovariance {
  readonly time: Instant;
  readonly frame: StateFrame;
  readonly matrix: Covariance;
}

export interface Ephemeris {
  readonly frame: StateFrame;
  /** In order of time, and none empty. A reader interpolates within each, never across two. */
  readonly segments: readonly Segment[];
  /** In order of time. The standard has no place for one outside the segments, so that is left out. */
  readonly covariances: readonly DatedCovariance[];
  readonly comments: readonly string[];
}

function covarianceBlock(covariances: readonly DatedCovariance[]): string {
  const matrices = covariances.map(({ time, frame, matrix }) => {
    const labels = formatKvn([["EPOCH", formatCcsdsTime(time)], ["COV_REF_FRAME", STATE_FRAMES[frame]]]);
    const rows = covarianceRows(matrix).map((row) => `${row.map(([, value]) => formatFieldValue(value)).join(" ")}\n`);
    return labels + rows.join("");
  });
  return matrices.length === 0 ? "" : `\nCOVARIANCE_START\n${matrices.join("\n")}COVARIANCE_STOP\n`;
}

function covers(segment: Segment, time: Instant): boolean {
  return secondsBetween(time, segment[0]!.time) >= 0 && secondsBetween(time, segment.at(-1)!.time) <= 0;
}

/** One whole message, since the standard allows it only one object. */
export function formatOem(orbit: PublishedOrbit, { frame, segments, covariances, comments }: Ephemeris): string {
  const bySegment = Map.groupBy(covariances, ({ time }) => segments.findLast((segment) => covers(segment, time)));
  const blocks = segments.map((segment, k) => {
    const metadata = formatKvn([
      ...commentFields(k === 0 ? comments : []),
      ...objectMetadata(orbit, frame),
      ["START_TIME", formatCcsdsTime(segment[0]!.time)],
      ["STOP_TIME", formatCcsdsTime(segment.at(-1)!.time)],
      ["INTERPOLATION", "LAGRANGE"],
      ["INTERPOLATION_DEGREE", Math.min(INTERPOLATION_DEGREE, segment.length - 1)],
    ]);
    const table = segment.map((state) => `${formatCcsdsTime(state.time)} ${stateValues(state).join(" ")}\n`).join("");
    return `\nMETA_START\n${metadata}META_STOP\n\n${table}${covarianceBlock(bySegment.get(segment) ?? [])}`;
  });
  return formatHeader("OEM", orbit.asOf) + blocks.join("");
}
