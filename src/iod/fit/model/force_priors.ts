/** Which forces a numerical orbit estimates, and what is known of each beforehand. */
import { EARTH_MU_M3_PER_S2, EARTH_RADIUS_M, SECONDS_PER_DAY, TWO_PI } from "../../../astro/constants.ts";
import {
  axisM,
  BSTAR,
  eccentricity,
  type Equinoctial,
  MEAN_MOTION,
  perigeeRadiusM,
} from "../../../astro/equinoctial.ts";
import { airDensityKgPerM3 } from "../../../astro/forces/drag.ts";
import { NODE_TERMS, STEADY_TERMS } from "../../../astro/forces/empirical.ts";
import type { Instant } from "../../../astro/instant.ts";
import type { Parameter } from "../../../estimation/problem.ts";

export const DRAG = "drag";
export const DRAG_WANDER_GROUP = "drag wander";
export const EMPIRICAL_GROUP = "empirical";
/** A steady push along the track. It has a scale of its own, since an electric thruster is far beyond any other. */
export const THRUST = "thrust";
/** An ion engine on a small satellite, in m/s². */
export const STRONG_THRUST_MPS2 = 3e-4;
/** At this the empirical terms are as large as the whole force that they correct. */
export const MAX_EMPIRICAL_SCALE = 30;

/** Area over mass, times the coefficient. Most satellites lie between a tenth of this and three times it. */
export const USUAL_AREA_M2_PER_KG = 0.02;
/** A sail in a solar storm. */
const MAX_AREA_SCALE = 100;
/** What one sphere's worth of sunlight misses of a satellite with panels: a few percent of 1e-7 m/s². */
const UNMODELLED_RADIATION_MPS2 = 3e-9;
/** The air's density differs by about this share between day and night, and from one day to the next. */
const DENSITY_VARIATION = 0.3;
/** The thermosphere forgets a change of its weather in about this time. */
const WEATHER_TIME_S = 6 * 3600;
/** A geomagnetic storm changes the density this many times as much. */
const MAX_WEATHER_SCALE = 10;
const SCALE_HEIGHT_M = 50_000;
/** EGM96's own error, and the ocean tides: their slow part as a force, and their fast part as a distance. */
const GRAVITY_ERROR = { mps2: 1e-8, m: 1, atHeightM: 800_000, perRadiusPower: 30 } as const;
/** The empirical terms change over some revolutions. The numbers of nodes are budgets. */
const REVOLUTIONS_PER_NODE = 4;
const MAX_NODES = 5;
const DRAG_NODE_STEP_S = 2 * 3600;
const MAX_DRAG_NODES = 40;
/** The weather goes on for this long after the data, so that a forecast's sigma holds it. */
export const FORECAST_REACH_S = SECONDS_PER_DAY;

export interface ForceSetting {
  /** Any orbit of about the right size and shape. */
  readonly near: Equinoctial;
  readonly reference: Instant;
  /** The first and last time of the data, from the reference. */
  readonly spanS: readonly [number, number];
  /** About what the drag has been found to be. */
  readonly dragAreaM2PerKg: number;
}

export interface ForcePriors {
  /** In the order of `Forces.sizes`. */
  readonly parameters: readonly Parameter[];
  /** From the reference. */
  readonly nodesS: readonly number[];
  readonly dragNodesS: readonly number[];
  /** An error of the orbit that comes and goes too quickly for any parameter to stand for it. */
  readonly gravityErrorM: number;
}

/** Forces that change over hours are left out where they move the satellite by less than `leastForceM`. */
export function forcePriors(
  setting: ForceSetting,
  { leastForceM, maxForceScale }: { readonly leastForceM: number; readonly maxForceScale: number },
): ForcePriors {
  const { near, reference, spanS: [firstS, lastS] } = setting;
  const lowestM = perigeeRadiusM(near);
  const gravityShare = ((EARTH_RADIUS_M + GRAVITY_ERROR.atHeightM) / lowestM) ** GRAVITY_ERROR.perRadiusPower;
  const otherMps2 = Math.hypot(UNMODELLED_RADIATION_MPS2, GRAVITY_ERROR.mps2 * gravityShare);
  const wanderM2PerKg = DENSITY_VARIATION * Math.max(USUAL_AREA_M2_PER_KG / 2, setting.dragAreaM2PerKg);
  const wanderMps2 = wanderM2PerKg * meanDragMps2(near);
  const shows = (forceMps2: number): boolean => 1.5 * forceMps2 * WEATHER_TIME_S ** 2 > leastForceM;

  const revolutions = (lastS - firstS) * near[MEAN_MOTION]! / TWO_PI;
  const alongMps2 = Math.hypot(otherMps2, wanderMps2);
  const nodes = shows(alongMps2) ? Math.min(MAX_NODES, 1 + Math.round(revolutions / REVOLUTIONS_PER_NODE)) : 0;
  const nodesS = Array.from({ length: nodes }, (_, k) => firstS + (lastS - firstS) * k / Math.max(1, nodes - 1));
  const dragNodesS = shows(wanderMps2) ? dragNodesOver(firstS, lastS + FORECAST_REACH_S, reference) : [];
  const when = (timeS: number): string => `at ${Math.round(reference.gpsSecond + timeS)}`;
  const empirical = (name: string, sigma: number): Parameter => (
    { name, mean: 0, sigma, group: EMPIRICAL_GROUP, maxScale: Math.min(maxForceScale, MAX_EMPIRICAL_SCALE) }
  );
  const correlation = Math.exp((dragNodesS[0]! - dragNodesS[1]!) / WEATHER_TIME_S);
  const parameters: Parameter[] = [
    ...["radiation pressure", DRAG].map((name) => (
      { name, mean: USUAL_AREA_M2_PER_KG, sigma: USUAL_AREA_M2_PER_KG, group: name, maxScale: MAX_AREA_SCALE }
    )),
    ...STEADY_TERMS.map((term) =>
      term === "along" ? { name: THRUST, mean: 0, sigma: otherMps2, group: THRUST } : empirical(term, otherMps2)
    ),
    ...nodesS.flatMap((timeS) =>
      NODE_TERMS.map((term) =>
        empirical(
          `${term} ${when(timeS)}`,
          term.startsWith(dragNodesS.length > 0 ? "along " : "along") ? alongMps2 : otherMps2,
        )
      )
    ),
    ...dragNodesS.map((timeS, k) => ({
      name: `${DRAG} ${when(timeS)}`,
      mean: 0,
      sigma: wanderM2PerKg * (k === 0 ? 1 : Math.sqrt(1 - correlation ** 2)),
      regression: k === 0 ? [] : [correlation],
      group: DRAG_WANDER_GROUP,
      maxScale: Math.min(maxForceScale, MAX_WEATHER_SCALE),
    })),
  ];
  return { parameters, nodesS, dragNodesS, gravityErrorM: GRAVITY_ERROR.m * gravityShare };
}

/** At whole steps of GPS time, so that a later window has the same ones. */
function dragNodesOver(firstS: number, lastS: number, { gpsSecond }: Instant): number[] {
  const stepS = DRAG_NODE_STEP_S * Math.ceil((lastS - firstS) / DRAG_NODE_STEP_S / (MAX_DRAG_NODES - 2));
  const first = Math.floor((gpsSecond + firstS) / stepS);
  const last = Math.ceil((gpsSecond + lastS) / stepS);
  return Array.from({ length: last - first + 1 }, (_, k) => (first + k) * stepS - gpsSecond);
}

/** On 1 m²/kg, over a revolution. An eccentric orbit meets the air only near its perigee. */
function meanDragMps2(orbit: Equinoctial): number {
  const lowestM = perigeeRadiusM(orbit);
  const share = 1 / Math.sqrt(1 + TWO_PI * axisM(orbit) * eccentricity(orbit) / SCALE_HEIGHT_M);
  return share * 0.5 * airDensityKgPerM3(lowestM - EARTH_RADIUS_M) * EARTH_MU_M3_PER_S2 / lowestM;
}

/** SGP4's air thins with the fourth power of the height above the first, and has its reference density at the second. */
const SGP4_AIR = { baseM: 78_000, referenceM: 120_000 } as const;

/** The area that slows an orbit as its B* does (Spacetrack Report 3). It is negative, or vast, under thrust. */
function areaOfBstarM2PerKg(orbit: Equinoctial): number {
  const heightM = perigeeRadiusM(orbit) - EARTH_RADIUS_M;
  const thinning = ((SGP4_AIR.referenceM - SGP4_AIR.baseM) / (heightM - SGP4_AIR.baseM)) ** 4;
  return 2 * orbit[BSTAR]! * thinning / (EARTH_RADIUS_M * airDensityKgPerM3(heightM));
}

/** The drag and the thrust that do what an SGP4 orbit's B* does: air where it can, and an engine for the rest. */
export function forcesOfBstar(orbit: Equinoctial): { areaM2PerKg: number; thrustMps2: number } {
  const wholeM2PerKg = areaOfBstarM2PerKg(orbit) || 0;
  const areaM2PerKg = Math.max(0, Math.min(MAX_WEATHER_SCALE * USUAL_AREA_M2_PER_KG, wholeM2PerKg));
  return { areaM2PerKg, thrustMps2: (areaM2PerKg - wholeM2PerKg) * meanDragMps2(orbit) || 0 };
}

/** Whether a parameter changes the orbit's energy steadily, as B* does. */
export function actsAsDrag({ name }: Parameter): boolean {
  return name === THRUST || /^(drag|along at|switch at \d+ change)/.test(name);
}
