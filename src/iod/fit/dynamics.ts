/** The numerical orbit as a fit sees it: which forces are estimated, and what is known of each beforehand. */
import { EARTH_MU_M3_PER_S2, EARTH_RADIUS_M, TWO_PI } from "../../astro/constants.ts";
import { type EarthOrientationTable, orientationAt, RAD_PER_ARCSECOND } from "../../astro/earth_orientation.ts";
import { axisM, fromState, isSearchable, MEAN_MOTION, perigeeRadiusM } from "../../astro/equinoctial.ts";
import { airDensityKgPerM3 } from "../../astro/forces/drag.ts";
import { NODE_TERMS, STEADY_TERMS } from "../../astro/forces/empirical.ts";
import type { Instant } from "../../astro/instant.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { type NumericalOrbit, propagateNumerically } from "../../astro/numerical_orbit.ts";
import { stateIn, type TemeState } from "../../astro/sgp4.ts";
import type { Parameter, Propagator, StateHistory } from "../../estimation/problem.ts";

export interface DynamicsOptions {
  readonly epoch: Instant;
  /** The first and last time of the data, from the epoch. */
  readonly spanS: readonly [number, number];
  readonly orientation: EarthOrientationTable;
  /** A rough orbit has the forces that show most, and costs a fraction of a full one. */
  readonly isRough?: boolean;
}

/** Harmonics of the gravity field are left out where they move the satellite by less than this within a revolution. */
const LEAST_GRAVITY_M = { full: 0.001, rough: 2 } as const;
/** Good to about a metre a day. */
const ROUGH_STEPS_PER_TURN = 60;
/** Area over mass, times the coefficient. Most satellites lie between a tenth of this and three times it. */
const USUAL_AREA_M2_PER_KG = 0.02;
/** A sail in a solar storm. */
const MAX_AREA_SCALE = 100;
/** At this the empirical terms are as large as the whole force that they correct. */
export const MAX_EMPIRICAL_SCALE = 30;
export const EMPIRICAL_GROUP = "empirical";
/** What one sphere's worth of sunlight misses of a satellite with panels: a few percent of 1e-7 m/s². */
const UNMODELLED_RADIATION_MPS2 = 3e-9;
/** The air's density differs by about this share between day and night, and from one day to the next. */
const DENSITY_VARIATION = 0.3;
/** An active Sun makes the air this much denser than usual. */
const STORM_DENSITY_FACTOR = 10;
/** EGM96's own error, and the ocean tides: their slow part as a force, and their fast part as a distance. */
const GRAVITY_ERROR = { mps2: 1e-8, m: 1, atHeightM: 800_000, perRadiusPower: 30 } as const;
/** Tides move the pole by about this within a day, which a daily table does not show. */
const LEAST_POLE_SIGMA_RAD = 0.0005 * RAD_PER_ARCSECOND;
/** The empirical terms change over some revolutions, and their number is a budget. */
const REVOLUTIONS_PER_NODE = 4;
const MAX_NODES = 5;

const DRAG = "drag";
/** A steady push along the track. It has a scale of its own, since an electric thruster is far beyond any other. */
export const THRUST = "thrust";
/** An ion engine on a small satellite, in m/s². */
export const STRONG_THRUST_MPS2 = 3e-4;

export interface ThrustParameter extends Parameter {
  /** Between these it may only stand in for air and sunlight, which a fit cannot tell from it. */
  readonly coastingMps2: readonly [least: number, most: number];
}

/** Whether a parameter changes the orbit's energy steadily, as B* does. */
export function actsAsDrag({ name }: Parameter): boolean {
  return name === DRAG || name === THRUST || /^along \d/.test(name);
}

/** The parameters are the state at the epoch, the size of each force, and the pole's offset. */
export class NumericalPropagator implements Propagator {
  readonly parameters: readonly Parameter[];
  readonly linearReachM: number;
  /** An error of the orbit that comes and goes too quickly for any parameter to stand for it. */
  readonly unmodelledM: number;
  readonly #nodesS: readonly number[];
  readonly #leastGravityMps2: number;

  constructor(near: TemeState, private readonly options: DynamicsOptions) {
    const { epoch, spanS: [firstS, lastS], orientation, isRough } = options, elements = fromState(near);
    const revolutions = (lastS - firstS) * elements[MEAN_MOTION]! / TWO_PI, lowestM = perigeeRadiusM(elements);
    const nodes = isRough ? 0 : Math.min(MAX_NODES, 1 + Math.round(revolutions / REVOLUTIONS_PER_NODE));
    this.#nodesS = Array.from({ length: nodes }, (_, k) => firstS + (lastS - firstS) * k / Math.max(1, nodes - 1));
    const gravityShare = ((EARTH_RADIUS_M + GRAVITY_ERROR.atHeightM) / lowestM) ** GRAVITY_ERROR.perRadiusPower;
    const dragMps2 = 0.5 * airDensityKgPerM3(axisM(elements) - EARTH_RADIUS_M) * EARTH_MU_M3_PER_S2 / lowestM *
      USUAL_AREA_M2_PER_KG;
    const otherMps2 = Math.hypot(UNMODELLED_RADIATION_MPS2, GRAVITY_ERROR.mps2 * gravityShare);
    const alongMps2 = Math.hypot(otherMps2, DENSITY_VARIATION * dragMps2);
    const empirical = (term: string, place: string): Parameter => {
      const name = `${term} ${place}`, sigma = term.startsWith("along") ? alongMps2 : otherMps2;
      return { name, mean: 0, sigma, group: EMPIRICAL_GROUP, maxScale: MAX_EMPIRICAL_SCALE };
    };
    const most = MAX_EMPIRICAL_SCALE * otherMps2,
      coastingMps2 = [-most - STORM_DENSITY_FACTOR * dragMps2, most] as const;
    const thrust: ThrustParameter = { name: THRUST, mean: 0, sigma: otherMps2, group: THRUST, coastingMps2 };
    const poleSigmaRad = Math.max(LEAST_POLE_SIGMA_RAD, orientationAt(orientation, epoch).poleSigmaRad);
    this.parameters = [
      ...near.positionM.map((mean, k) => ({ name: `position ${k}`, mean, sigma: axisM(elements) })),
      ...near.velocityMps.map((mean, k) => ({
        name: `velocity ${k}`,
        mean,
        sigma: axisM(elements) * elements[MEAN_MOTION]!,
      })),
      ...["radiation pressure", DRAG].map((name) => (
        { name, mean: USUAL_AREA_M2_PER_KG, sigma: USUAL_AREA_M2_PER_KG, group: name, maxScale: MAX_AREA_SCALE }
      )),
      ...STEADY_TERMS.map((term) => term === "along" ? thrust : empirical(term, "steady")),
      ...this.#nodesS.flatMap((_, node) => NODE_TERMS.map((term) => empirical(term, `${node}`))),
      ...["pole x", "pole y"].map((name) => ({ name, mean: 0, sigma: poleSigmaRad })),
    ];
    this.#leastGravityMps2 = LEAST_GRAVITY_M[isRough ? "rough" : "full"] * elements[MEAN_MOTION]! ** 2;
    this.unmodelledM = GRAVITY_ERROR.m * gravityShare;
    // A correction of this size departs from its tangent by about a metre, or by some centimetres.
    this.linearReachM = Math.sqrt(lowestM * (isRough ? 2 : 0.002));
  }

  orbitAt(values: Float64Array): NumericalOrbit {
    const { epoch, orientation } = this.options,
      leastGravityMps2 = this.#leastGravityMps2,
      poleAt = this.parameters.length - 2;
    return {
      version: 1,
      epoch,
      state: [...values.subarray(0, STATE_SIZE)],
      forces: { leastGravityMps2, nodesS: this.#nodesS, sizes: [...values.subarray(STATE_SIZE, poleAt)] },
      leastStepsPerTurn: this.options.isRough ? ROUGH_STEPS_PER_TURN : undefined,
      orientation,
      poleOffsetRad: [...values.subarray(poleAt, poleAt + 2)],
    };
  }

  propagate(values: Float64Array, timesS: Float64Array): StateHistory | undefined {
    if (!isSearchable(fromState(stateIn(values)))) return undefined;
    const history = propagateNumerically(this.orbitAt(values), timesS, { withPartials: true });
    return history?.states.every(Number.isFinite) ? history : undefined;
  }
}
