/** The Orbit Ephemeris Message (CCSDS 502.0-B) in KVN. */
import type { State } from "../astro/celestial_frame.ts";
import type { Instant } from "../astro/instant.ts";
import { covarianceRows, formatCcsdsTime, formatFieldValue, formatHeader, formatKvn } from "./ccsds.ts";
import type { PublishedOrbit } from "./element_set.ts";
import { objectMetadata } from "./omm.ts";

/** The frames by the names that people type, and by the standard's. */
export const OEM_FRAMES = { teme: "TEME", itrf: "ITRF2020", eme2000: "EME2000" } as const;
export type OemFrame = keyof typeof OEM_FRAMES;
const INTERPOLATION_DEGREE = 7;

export interface Ephemeris {
  readonly frame: OemFrame;
  /** At least one, in order of time. */
  readonly states: readonly (State & { readonly time: Instant })[];
  readonly comments?: readonly string[];
}

function stateLine({ time, positionM, velocityMps }: Ephemeris["states"][number]): string {
  const km = positionM.map((value) => (value / 1000).toFixed(6));
  const kmPerS = velocityMps.map((value) => (value / 1000).toFixed(9));
  return [formatCcsdsTime(time), ...km, ...kmPerS].join(" ");
}

function covarianceBlock({ covariance, elements }: PublishedOrbit): string {
  if (!covariance) return "";
  const rows = covarianceRows(covariance).map((row) =>
    `${row.map(([, value]) => formatFieldValue(value)).join(" ")}\n`
  );
  const labels = formatKvn([["EPOCH", formatCcsdsTime(elements.epoch)], ["COV_REF_FRAME", "TEME"]]);
  return `\nCOVARIANCE_START\n${labels}${rows.join("")}COVARIANCE_STOP\n`;
}

/** One whole message, since the standard allows it only one object. */
export function formatOem(orbit: PublishedOrbit, { frame, states, comments = [] }: Ephemeris): string {
  const metadata = formatKvn([
    ...objectMetadata(orbit).map(([key, value]) => [key, key === "REF_FRAME" ? OEM_FRAMES[frame] : value] as const),
    ["START_TIME", formatCcsdsTime(states[0]!.time)],
    ["STOP_TIME", formatCcsdsTime(states.at(-1)!.time)],
    ["INTERPOLATION", "LAGRANGE"],
    ["INTERPOLATION_DEGREE", INTERPOLATION_DEGREE],
  ]);
  const header = formatHeader("OEM", orbit.asOf), remarks = comments.map((it) => `COMMENT ${it}\n`).join("");
  const table = states.map(stateLine).join("\n");
  return `${header}\nMETA_START\n${remarks}${metadata}META_STOP\n\n${table}\n${covarianceBlock(orbit)}`;
}
