/**
 * The search for low orbits. One pass, the anchor, fixes the distance to the track and the phase, which leaves the
 * heading, the side and the height. For each such plane the other passes' slopes are tested first, as they do not depend
 * on phase. Only a plane that is left has its mean motion stepped finely, against their times of closest approach.
 */
import {
  EARTH_J2,
  EARTH_MU_M3_PER_S2,
  EARTH_RADIUS_M,
  EARTH_RATE_RAD_PER_S,
  RAD_PER_DEG,
  SECONDS_PER_DAY,
  TWO_PI,
} from "../../../astro/constants.ts";
import { advanced, type Equinoctial, MIN_PERIGEE_RADIUS_M } from "../../../astro/equinoctial.ts";
import { ecefToTeme } from "../../../astro/frames.ts";
import { addSeconds, type Instant } from "../../../astro/instant.ts";
import { addScaled, cross, dot, norm, scale, type Vector3 } from "../../../astro/vector.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Pass } from "../../data/passes.ts";
import { CHANCE, LOG_FOREIGN_CHANCE } from "../../fit/measurements/doppler_model.ts";

/** How finely to scan, and how far a pass may then lie from the nearest orbit that is tried. */
export interface ScanGrid {
  readonly anchors: number;
  readonly headingStepDeg: number;
  readonly logMotionStep: number;
  /** e cos ν and e sin ν at the anchor. */
  readonly shapes: readonly (readonly [number, number])[];
  readonly timeSigmaS: number;
  readonly logSlopeSigma: number;
}

const ECCENTRICITY_STEP = 0.04;
const MAX_ECCENTRICITY = 0.2;
const STEPS = [-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5].map((step) => step * ECCENTRICITY_STEP);

export const CIRCULAR_GRID: ScanGrid = {
  anchors: 4,
  headingStepDeg: 3,
  logMotionStep: 0.01,
  shapes: [[0, 0]],
  timeSigmaS: 22,
  logSlopeSigma: 0.1,
};

export const ECCENTRIC_GRID: ScanGrid = {
  anchors: 2,
  headingStepDeg: 5,
  logMotionStep: 0.025,
  shapes: STEPS.flatMap((x) => STEPS.map((y) => [x, y] as const))
    .filter(([x, y]) => Math.hypot(x, y) > 0 && Math.hypot(x, y) <= MAX_ECCENTRICITY),
  timeSigmaS: 35,
  logSlopeSigma: 0.16,
};

/** All that the scan needs of a pass. */
type Scanned = Pick<Pass, "flyby" | "siteEcefM">;

/** An orbit to start a fit from. */
export interface Hypothesis<Heard = Pass> {
  /** At the data's epoch. */
  readonly orbit: Equinoctial;
  /** The passes that it roughly explains. */
  readonly passes: readonly Heard[];
  /** ln of the odds of their times and slopes against chance. */
  readonly score: number;
}

/** From a height of 180 km to one of 2,700 km. */
const FASTEST_RAD_PER_S = 16.4 * TWO_PI / SECONDS_PER_DAY;
const SLOWEST_RAD_PER_S = 10 * TWO_PI / SECONDS_PER_DAY;
/** The passes nearest to the anchor are scanned. The fits take in the rest. */
const MAX_SCANNED_PASSES = 12;
const MAX_STRANGER_SHARE = 0.4;
/** A fit starts without the passes that are further out than this, as they may be a neighbour's. */
const ON_TIME_SIGMAS = 2;
/** Each pass gives a time and a distance, and an orbit has six elements. */
export const LEAST_PASSES = 3;
/** Drag that the scan leaves out, as at 400 km. */
const DRAG_S_PER_DAY2 = 2.5;
/** Refraction, and the coarseness of the scan, let a pass be heard a little below the horizon. */
const HORIZON_SLACK_RAD = 0.06;
/** An anchor that seems nearer than the orbit is high, by up to this share, is taken as overhead. */
const OVERHEAD_SLACK = 0.2;
/** What scores this much below the best is not kept. */
const KEPT_SCORES = 16;
const MAX_KEPT = 4000;
const LOG_ROOT_TWO_PI = 0.5 * Math.log(TWO_PI);

/** A pass as the scan sees it, from the anchor's closest approach. */
interface Sighting<Heard> {
  readonly pass: Heard;
  readonly sinceS: number;
  readonly up: Vector3;
  readonly radiusM: number;
  readonly timeSigmaS: number;
  readonly slopeSigma: number;
  /** Its score where time and slope agree exactly. */
  readonly fullScore: number;
}

/** The best first. Many are neighbours of one another. */
export function scan(passes: readonly Pass[], epoch: Instant, grid: ScanGrid, budget: EvaluationBudget): Hypothesis[] {
  return chooseAnchors(passes, grid.anchors).flatMap((anchor) => {
    const nearest = passes.toSorted((a, b) =>
      Math.abs(a.middleS - anchor.middleS) - Math.abs(b.middleS - anchor.middleS)
    );
    const sightings = [anchor, ...nearest.filter((pass) => pass !== anchor)].slice(0, MAX_SCANNED_PASSES)
      .map((pass) => sightingOf(pass, anchor, epoch, grid));
    return new AnchoredScan(sightings, grid).run(budget);
  }).sort((a, b) => b.score - a.score);
}

/**
 * The orbits through the first of `passes`, of which any number may be other satellites'. Each pass pays `logCrowd` for
 * the others that might have stood in its place. The best first.
 */
export function scanCrowd<Heard extends Scanned>(
  passes: readonly Heard[],
  { epoch, grid, logCrowd }: { readonly epoch: Instant; readonly grid: ScanGrid; readonly logCrowd: number },
  budget: EvaluationBudget,
): Hypothesis<Heard>[] {
  const sightings = passes.map((pass) => sightingOf(pass, passes[0]!, epoch, grid))
    .map((sighting) => ({ ...sighting, fullScore: sighting.fullScore + LOG_FOREIGN_CHANCE - logCrowd }));
  const passScore = sightings[0]!.fullScore - LOG_FOREIGN_CHANCE;
  const leastScore = passes.length * LOG_FOREIGN_CHANCE + LEAST_PASSES * passScore;
  const demands = { strangerShare: 1 - LEAST_PASSES / passes.length, leastScore, keptScores: passScore };
  return new AnchoredScan(sightings, grid, demands).run(budget).sort((a, b) => b.score - a.score);
}

/** Passes whose time and slope are sharp, and which have many others near them. */
function chooseAnchors(passes: readonly Pass[], count: number): Pass[] {
  const errorS = ({ flyby, middleS }: Pass): number => {
    const apartS = passes.map((other) => Math.abs(other.middleS - middleS)).sort((a, b) => a - b);
    const days = apartS[Math.min(apartS.length, MAX_SCANNED_PASSES) - 1]! / SECONDS_PER_DAY;
    return Math.hypot(flyby.closestSigmaS, flyby.logSlopeSigma * flyby.widthS, DRAG_S_PER_DAY2 * days ** 2 + 10);
  };
  return passes.map((pass) => ({ pass, errorS: errorS(pass) })).sort((a, b) => a.errorS - b.errorS).slice(0, count)
    .map(({ pass }) => pass);
}

function sightingOf<Heard extends Scanned>(
  pass: Heard,
  anchor: Heard,
  epoch: Instant,
  grid: ScanGrid,
): Sighting<Heard> {
  const { closestS, closestSigmaS, logSlopeSigma } = pass.flyby, sinceS = closestS - anchor.flyby.closestS;
  const siteM = ecefToTeme(pass.siteEcefM, addSeconds(epoch, closestS)), radiusM = norm(siteM);
  const timeSigmaS = Math.hypot(grid.timeSigmaS, closestSigmaS, DRAG_S_PER_DAY2 * (sinceS / SECONDS_PER_DAY) ** 2);
  const slopeSigma = Math.hypot(grid.logSlopeSigma, logSlopeSigma);
  const fullScore = Math.log(CHANCE.timeS / timeSigmaS * CHANCE.logSlope / slopeSigma) - 2 * LOG_ROOT_TWO_PI;
  return { pass, sinceS, up: scale(siteM, 1 / radiusM), radiusM, timeSigmaS, slopeSigma, fullScore };
}

/** The hot loop. Its fields hold the orbit being tried, and what each pass says of it. */
class AnchoredScan<Heard extends Scanned> {
  readonly #anchor: Sighting<Heard>;
  readonly #east: Vector3;
  readonly #north: Vector3;
  readonly #reachS: number;
  readonly #slopeScores: Float64Array;
  /** The mean argument of latitude at each closest approach, from the anchor's, in turns. */
  readonly #phases: Float64Array;
  #kept: Hypothesis<Heard>[] = [];
  #leastScore: number;
  #evaluations = 0;

  #motion = 0;
  #semiLatusM = 0;
  #eCos = 0;
  #eSin = 0;
  #nodeRadPerS = 0;
  #perigeeRadPerS = 0;
  /** Towards the satellite at the anchor, along its track, and the normal. */
  #toward: Vector3 = [0, 0, 0];
  #along: Vector3 = [0, 0, 0];
  #normal: Vector3 = [0, 0, 0];
  #anchorPhaseRad = 0;

  constructor(
    private readonly sightings: readonly Sighting<Heard>[],
    private readonly grid: ScanGrid,
    private readonly demands = { strangerShare: MAX_STRANGER_SHARE, leastScore: 0, keptScores: KEPT_SCORES },
  ) {
    this.#leastScore = demands.leastScore;
    this.#anchor = sightings[0]!;
    const [x, y] = this.#anchor.up, longitudeRad = Math.atan2(y, x);
    this.#east = [-Math.sin(longitudeRad), Math.cos(longitudeRad), 0];
    this.#north = cross(this.#anchor.up, this.#east);
    this.#reachS = Math.max(1, ...sightings.map(({ sinceS, timeSigmaS }) => Math.abs(sinceS) / timeSigmaS)) *
      grid.timeSigmaS;
    this.#slopeScores = new Float64Array(sightings.length);
    this.#phases = new Float64Array(sightings.length);
  }

  run(budget: EvaluationBudget): Hypothesis<Heard>[] {
    const { shapes, logMotionStep, headingStepDeg } = this.grid;
    const headings = Array.from({ length: Math.round(360 / headingStepDeg) }, (_, k) => {
      const headingRad = k * headingStepDeg * RAD_PER_DEG;
      const along = addScaled(scale(this.#north, Math.cos(headingRad)), this.#east, Math.sin(headingRad));
      return { along, left: cross(this.#anchor.up, along) };
    });
    for ([this.#eCos, this.#eSin] of shapes) {
      const eccentricity = Math.hypot(this.#eCos, this.#eSin);
      for (let motion = FASTEST_RAD_PER_S; motion > SLOWEST_RAD_PER_S; motion *= Math.exp(-logMotionStep)) {
        const axisM = Math.cbrt(EARTH_MU_M3_PER_S2 / motion ** 2);
        if (axisM * (1 - eccentricity) < MIN_PERIGEE_RADIUS_M) continue;
        this.#motion = motion;
        this.#semiLatusM = axisM * (1 - eccentricity ** 2);
        for (const { along, left } of headings) this.#tryHeading(along, left);
        budget.spend(this.#evaluations, this.#evaluations);
        this.#evaluations = 0;
      }
    }
    return this.#kept.filter(({ score }) => score >= this.#leastScore);
  }

  #tryHeading(along: Vector3, left: Vector3): void {
    const { up, radiusM: siteM, pass } = this.#anchor, radiusM = this.#semiLatusM / (1 + this.#eCos);
    const turnRadPerS = Math.sqrt(EARTH_MU_M3_PER_S2 * this.#semiLatusM) / radiusM ** 2 -
      EARTH_RATE_RAD_PER_S * left[2];
    // The slope at closest approach is R r cos β θ'² / ρ, where cos β itself follows from ρ.
    const perSpeed2 = Math.exp(pass.flyby.logSlope) / turnRadPerS ** 2;
    const rangeM = Math.sqrt(perSpeed2 ** 2 + siteM ** 2 + radiusM ** 2) - perSpeed2;
    if (rangeM < (1 - OVERHEAD_SLACK) * (radiusM - siteM)) return;
    const cosOff = Math.min(1, rangeM * perSpeed2 / (siteM * radiusM)), sinOff = Math.sqrt(1 - cosOff ** 2);
    this.#along = along;
    for (let side = sinOff > 0 ? -1 : 1; side <= 1; side += 2) {
      this.#toward = addScaled(scale(up, cosOff), left, side * sinOff);
      this.#normal = cross(this.#toward, along);
      this.#tryPlane();
    }
  }

  #tryPlane(): void {
    const precession = 0.75 * this.#motion * EARTH_J2 * (EARTH_RADIUS_M / this.#semiLatusM) ** 2;
    const cosInclination = this.#normal[2], count = this.sightings.length;
    this.#nodeRadPerS = -2 * cosInclination * precession;
    this.#perigeeRadPerS = (5 * cosInclination ** 2 - 1) * precession;
    let bound = 0, strangers = 0;
    for (let k = 0; k < count; k++) {
      this.#sight(k);
      const score = this.#slopeScores[k]!;
      bound += Math.max(LOG_FOREIGN_CHANCE, score);
      if (score <= LOG_FOREIGN_CHANCE && (k === 0 || ++strangers > this.demands.strangerShare * count)) return;
    }
    if (bound >= this.#leastScore) this.#stepMotion(bound);
  }

  /** Where on its orbit the satellite would be nearest to pass `k`'s station, and how the slope there scores. */
  #sight(k: number): void {
    const { up, sinceS, radiusM: siteM, pass, slopeSigma, fullScore } = this.sightings[k]!;
    this.#evaluations++;
    // The station is turned in place of the plane.
    const turnRad = -this.#nodeRadPerS * sinceS, cos = Math.cos(turnRad), sin = Math.sin(turnRad);
    const x = cos * up[0] - sin * up[1], y = sin * up[0] + cos * up[1], z = up[2];
    const toward = this.#toward, along = this.#along, normal = this.#normal;
    const inPlaneX = x * toward[0] + y * toward[1] + z * toward[2],
      inPlaneY = x * along[0] + y * along[1] + z * along[2];
    const sinOff = x * normal[0] + y * normal[1] + z * normal[2], cosOff = Math.sqrt(1 - sinOff * sinOff);
    const cosAngle = inPlaneX / cosOff, sinAngle = inPlaneY / cosOff;
    let eCos = 0, eSin = 0;
    if (this.#eCos !== 0 || this.#eSin !== 0) {
      const cosBack = Math.cos(this.#perigeeRadPerS * sinceS), sinBack = Math.sin(this.#perigeeRadPerS * sinceS);
      const cosOn = cosAngle * cosBack + sinAngle * sinBack, sinOn = sinAngle * cosBack - cosAngle * sinBack;
      eCos = this.#eCos * cosOn - this.#eSin * sinOn;
      eSin = this.#eSin * cosOn + this.#eCos * sinOn;
    }
    const radiusM = this.#semiLatusM / (1 + eCos), aboveM = radiusM - siteM * cosOff;
    this.#slopeScores[k] = -Infinity;
    if (radiusM * (cosOff + HORIZON_SLACK_RAD * Math.abs(sinOff)) < siteM) return;

    const speedMps = Math.sqrt(EARTH_MU_M3_PER_S2 / this.#semiLatusM), climbMps = speedMps * eSin;
    const orbitRadPerS = speedMps * (1 + eCos) / radiusM, earthRadPerS = EARTH_RATE_RAD_PER_S - this.#nodeRadPerS;
    const turnRadPerS = orbitRadPerS - earthRadPerS * (normal[2] - sinOff * z) / (cosOff * cosOff);
    const offRadPerS = earthRadPerS * (x * normal[1] - y * normal[0]), product = siteM * radiusM;
    const rangeM = Math.sqrt(siteM * siteM + radiusM * radiusM - 2 * product * cosOff);
    const slopeMps2 = (product * (cosOff * turnRadPerS * turnRadPerS + offRadPerS * offRadPerS) + climbMps * climbMps +
      EARTH_MU_M3_PER_S2 * eCos / (radiusM * radiusM) * aboveM) / rangeM;
    const misfit = (Math.log(slopeMps2) - pass.flyby.logSlope) / slopeSigma;
    this.#slopeScores[k] = fullScore - 0.5 * misfit * misfit;
    if (!(this.#slopeScores[k]! > LOG_FOREIGN_CHANCE)) return void (this.#slopeScores[k] = -Infinity);

    const pastRad = -(climbMps * aboveM / product + sinOff * offRadPerS / cosOff) / (cosOff * turnRadPerS);
    // The equation of the centre, to the second order.
    const phaseRad = Math.atan2(inPlaneY, inPlaneX) + pastRad * this.#motion / orbitRadPerS - eSin * (2 - 1.5 * eCos);
    if (k === 0) this.#anchorPhaseRad = phaseRad;
    this.#phases[k] = (phaseRad - this.#anchorPhaseRad) / TWO_PI;
  }

  /** Keeps each peak of the score among the mean motions of this height. */
  #stepMotion(bound: number): void {
    const { logMotionStep, timeSigmaS } = this.grid, steps = Math.ceil(logMotionStep * this.#reachS / timeSigmaS);
    const middle = (this.#motion + this.#perigeeRadPerS) / TWO_PI;
    let peak = -Infinity, peakRate = 0;
    for (let step = 0; step <= steps; step++) {
      const turnsPerS = middle * (1 + logMotionStep * ((step + 0.5) / steps - 0.5));
      let score = step < steps ? bound : -Infinity;
      for (let k = this.sightings.length - 1; k > 0 && score >= this.#leastScore; k--) {
        score -= this.#loss(k, turnsPerS);
      }
      if (score >= this.#leastScore) {
        if (score > peak) peak = score, peakRate = turnsPerS;
      } else if (peak > -Infinity) {
        this.#keep(peak, peakRate);
        peak = -Infinity;
      }
    }
  }

  /** What its time takes off a pass's score, which never falls below a stranger's. */
  #loss(k: number, turnsPerS: number): number {
    const room = this.#slopeScores[k]! - LOG_FOREIGN_CHANCE;
    if (room <= 0) return 0;
    const { sinceS, timeSigmaS } = this.sightings[k]!, turns = turnsPerS * sinceS - this.#phases[k]!;
    const misfit = (turns - Math.floor(turns + 0.5)) / (turnsPerS * timeSigmaS);
    return Math.min(room, 0.5 * misfit * misfit);
  }

  #keep(score: number, turnsPerS: number): void {
    const losses = this.sightings.map((_, k) => this.#loss(k, turnsPerS));
    const matched = [...losses.keys()].filter((k) => this.#slopeScores[k]! - losses[k]! > LOG_FOREIGN_CHANCE + 1e-9);
    if (matched.length < (1 - this.demands.strangerShare) * losses.length) return;
    const onTime = matched.filter((k) => losses[k]! < 0.5 * ON_TIME_SIGMAS ** 2);
    const passes = (onTime.length >= LEAST_PASSES ? onTime : matched).map((k) => this.sightings[k]!.pass);
    this.#leastScore = Math.max(this.#leastScore, score - this.demands.keptScores);
    if (this.#kept.push({ orbit: this.#orbit(turnsPerS), passes, score }) < 2 * MAX_KEPT) return;
    this.#kept = this.#kept.sort((a, b) => b.score - a.score).slice(0, MAX_KEPT);
    this.#leastScore = Math.max(this.#leastScore, this.#kept.at(-1)!.score);
  }

  #orbit(turnsPerS: number): Equinoctial {
    const [x, y, z] = this.#normal, nodeRad = Math.atan2(x, -y), tilt = Math.hypot(x, y) / (1 + z);
    const toNode: Vector3 = [Math.cos(nodeRad), Math.sin(nodeRad), 0];
    const longitudeRad = nodeRad + Math.atan2(-dot(toNode, this.#along), dot(toNode, this.#toward));
    const cos = Math.cos(longitudeRad), sin = Math.sin(longitudeRad);
    const atAnchor = Float64Array.of(
      TWO_PI * turnsPerS - this.#perigeeRadPerS,
      this.#eCos * cos + this.#eSin * sin,
      this.#eCos * sin - this.#eSin * cos,
      tilt * toNode[0],
      tilt * toNode[1],
      longitudeRad + this.#anchorPhaseRad,
      0,
    );
    return advanced(atAnchor, -this.#anchor.pass.flyby.closestS);
  }
}
