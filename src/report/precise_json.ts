/** The numerical orbit and its manoeuvres, for programs. */
import { RAD_PER_ARCSECOND } from "../astro/earth_orientation.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import { norm } from "../astro/vector.ts";
import type { FittedOrbit, Manoeuvre } from "../iod/solution.ts";
import { reachOfPreciseOrbit } from "./orbit_reach.ts";

type Round = (value: number | undefined) => number | undefined;

export function preciseJson(orbit: FittedOrbit, round: Round): Record<string, unknown> | undefined {
  if (!orbit.precise) return undefined;
  const { sigmaM, spanSigmaM, thrustMps2, numerical } = orbit.precise;
  const { span } = reachOfPreciseOrbit(orbit);
  const common = {
    sigma_m: round(sigmaM),
    model: numerical ? "numerical" : "sgp4",
    start: formatIsoUtc(span.start),
    end: formatIsoUtc(span.end),
    span_sigma_m: round(spanSigmaM),
  };
  if (!numerical) return common;
  const { forces: { sizes: [sunlit, dragged, thrust] }, orientation, poleOffsetRad: [x, y] } = numerical;
  const middle = orientation[orientation.length >> 1]!;
  return {
    ...common,
    earth_orientation: orientation.length > 1 ? "file" : "estimated",
    pole_arcsec: [middle.poleXRad + x!, middle.poleYRad + y!].map((angleRad) => round(angleRad / RAD_PER_ARCSECOND)),
    radiation_area_m2_per_kg: round(sunlit),
    drag_area_m2_per_kg: round(dragged),
    thrust_mps2: round(thrustMps2 ?? thrust),
  };
}

export function manoeuvreJson(manoeuvre: Manoeuvre, round: Round): Record<string, unknown> {
  const [radial, alongTrack, crossTrack] = manoeuvre.deltaVMps.map(round);
  return {
    time: formatIsoUtc(manoeuvre.time),
    earliest: formatIsoUtc(manoeuvre.earliest),
    latest: formatIsoUtc(manoeuvre.latest),
    start: manoeuvre.start && formatIsoUtc(manoeuvre.start),
    end: manoeuvre.end && formatIsoUtc(manoeuvre.end),
    delta_v_mps: round(norm(manoeuvre.deltaVMps)),
    delta_v_sigma_mps: round(manoeuvre.deltaVSigmaMps),
    radial_mps: radial,
    along_track_mps: alongTrack,
    cross_track_mps: crossTrack,
  };
}
