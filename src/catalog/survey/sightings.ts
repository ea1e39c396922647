/** The listed objects that pass as a curve does, if they run some way early or late. */
import { EARTH_RATE_RAD_PER_S, TWO_PI } from "../../astro/constants.ts";
import { periodS } from "../../astro/elements.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { Sgp4Orbit, stateIn } from "../../astro/sgp4.ts";
import type { Vector3 } from "../../astro/vector.ts";
import type { ElementSet } from "../../formats/element_set.ts";
import { LeadingSightLine } from "../../iod/data/leading_sight_line.ts";
import { leadAllowanceS } from "../../iod/propose/doppler/known_orbit.ts";
import { type Abeam, abeamOf, GATE_SIGMAS, horizonRadOf, SLACK, upOf } from "./abeam.ts";
import { SIGMAS_PER_ALLOWANCE } from "./priors.ts";
import { weightedSum } from "./shape.ts";
import { byStation, type Curve, firstIndex, type Sky } from "./sky.ts";

/** A clock is followed so far. It covers a receiver that keeps GPS time or TAI. */
export const MAX_CLOCK_ERROR_S = 60;
/** A curve whose closest approach is vaguer than this fits too many objects to suggest any. */
const MAX_CLOSEST_SIGMA_S = 120;
const LEAD_STEPS = 3;
/** The plane of a low orbit turns against the ground no faster. */
const PLANE_RAD_PER_S = 1.03 * EARTH_RATE_RAD_PER_S;

export interface Sighting {
  readonly set: ElementSet;
  readonly curve: Curve;
  /** How far the satellite would have to run ahead of its elements. */
  readonly leadS: number;
  /** How far it usually does at this age, with the error of the measurement. */
  readonly usualLeadS: number;
  readonly leadSigmaS: number;
  /** ln of the odds that the curve adds at that lead. */
  readonly logOdds: number;
}

interface Approach {
  readonly curve: Curve;
  readonly up: Vector3;
}

/** By listed object. */
export function findSightings(sets: readonly ElementSet[], sky: Sky): Map<ElementSet, Sighting[]> {
  const placed = sky.curves.filter(({ flyby }) => flyby.closestSigmaS <= MAX_CLOSEST_SIGMA_S)
    .sort((a, b) => a.flyby.closestS - b.flyby.closestS);
  const stations = [...byStation(placed).values()].map((curves) =>
    curves.map((curve): Approach => ({ curve, up: upOf(curve, sky) }))
  );
  const found = new Map<ElementSet, Sighting[]>();
  for (const set of sets) {
    const object = new ListedObject(set, sky);
    const sightings = stations.flatMap((approaches) => object.sightingsAmong(approaches));
    if (sightings.length > 0) found.set(set, sightings);
  }
  return found;
}

class ListedObject {
  readonly #orbit: Sgp4Orbit;
  readonly #epochS: number;
  readonly #horizonRad: number;
  readonly #fastestRadPerS: number;
  readonly #state = new Float64Array(STATE_SIZE);

  constructor(private readonly set: ElementSet, private readonly sky: Sky) {
    const { elements } = set;
    const e = elements.eccentricity;
    this.#orbit = new Sgp4Orbit(elements);
    this.#epochS = secondsBetween(sky.epoch, elements.epoch);
    this.#horizonRad = horizonRadOf(elements);
    this.#fastestRadPerS = TWO_PI / periodS(elements) * Math.sqrt((1 + e) / (1 - e) ** 3) + 2 * PLANE_RAD_PER_S;
  }

  /** `approaches` are one station's, in time order. Those before the object can be near again are skipped. */
  sightingsAmong(approaches: readonly Approach[]): Sighting[] {
    const sightings: Sighting[] = [];
    for (let index = 0; index < approaches.length;) {
      const { curve, up } = approaches[index]!;
      const { closestS, closestSigmaS, logSlope, logSlopeSigma } = curve.flyby;
      const pass = this.#passAt(closestS, up);
      if (!pass) break;
      const allowanceS = leadAllowanceS(this.set.elements, this.#epochS + closestS);
      const reachS = allowanceS + MAX_CLOCK_ERROR_S + SLACK.timeS;
      const isAlike = pass.offPlaneRad < this.#horizonRad &&
        Math.abs(pass.aheadS) < reachS + GATE_SIGMAS * closestSigmaS &&
        Math.abs(pass.logSlope - logSlope) < SLACK.logSlope + GATE_SIGMAS * logSlopeSigma;
      // The vaguer the closest approach, the less it says of the lead.
      const leadS = -pass.aheadS / (1 + (GATE_SIGMAS * closestSigmaS / reachS) ** 2);
      const sighting = isAlike ? this.#compare(curve, leadS, allowanceS) : undefined;
      if (sighting) sightings.push(sighting);

      const widestS = reachS + GATE_SIGMAS * MAX_CLOSEST_SIGMA_S;
      const untilAbeamS = Math.abs(pass.aheadS) < widestS ? 0 : pass.behindRad / this.#fastestRadPerS - widestS;
      const awayS = Math.max(untilAbeamS, (pass.offPlaneRad - this.#horizonRad) / PLANE_RAD_PER_S);
      index = firstIndex(approaches, (next) => next.curve.flyby.closestS >= closestS + awayS, index + 1);
    }
    return sightings;
  }

  #passAt(timeS: number, up: Vector3): Abeam | undefined {
    this.sky.budget.spend(1);
    if (!this.#orbit.writeState(this.#epochS + timeS, this.#state, 0)) return undefined;
    return abeamOf(stateIn(this.#state), up);
  }

  /** Fits the lead, and the level, which is the first of the curve's terms and so is simply left out. */
  #compare(curve: Curve, firstLeadS: number, allowanceS: number): Sighting | undefined {
    const { points, projection } = curve;
    const states = new Float64Array(points.length * STATE_SIZE);
    this.sky.budget.spend(points.length);
    const fromS = this.#epochS + firstLeadS;
    if (!points.every(({ timeS }, k) => this.#orbit.writeState(fromS + timeS, states, k * STATE_SIZE))) {
      return undefined;
    }
    const line = new LeadingSightLine();
    const residualsMps = new Float64Array(points.length);
    const slopesMps2 = new Float64Array(points.length);
    let furtherS = 0;
    let precision = 0;
    let squares = 0;
    for (let step = 0; step < LEAD_STEPS; step++) {
      points.forEach((point, k) => {
        line.traceAhead(states, k * STATE_SIZE, point, furtherS);
        residualsMps[k] = point.rateMps - curve.flyby.offsetMps - line.rateMps;
        slopesMps2[k] = line.leadMps2;
      });
      let pull = 0;
      precision = squares = 0;
      for (let term = 1; term < projection.length; term++) {
        const residual = weightedSum(projection[term]!, residualsMps);
        const partial = weightedSum(projection[term]!, slopesMps2);
        precision += partial ** 2;
        pull += partial * residual;
        squares += residual ** 2;
      }
      furtherS += pull / precision;
      squares -= pull ** 2 / precision;
    }
    const leadS = firstLeadS + furtherS;
    const leadSigmaS = precision ** -0.5;
    const logOdds = this.sky.logWorth(curve) - squares / 2;
    if (!(logOdds > 0 && Math.abs(leadS) < allowanceS + MAX_CLOCK_ERROR_S)) return undefined;
    const usualLeadS = Math.hypot(leadSigmaS, allowanceS / SIGMAS_PER_ALLOWANCE);
    return { set: this.set, curve, leadS, leadSigmaS, usualLeadS, logOdds };
  }
}
