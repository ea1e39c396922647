/** Starts for orbits above the scan's reach. They turn only a few times in the data, so drawing at random finds them. */
import { EARTH_MU_M3_PER_S2 } from "../../../astro/constants.ts";
import { advanced, type Equinoctial, fromState, isSearchable } from "../../../astro/equinoctial.ts";
import { KeplerOrbit, STATE_SIZE } from "../../../astro/kepler.ts";
import { addScaled, cross, dot, norm, scale, type Vector3 } from "../../../astro/vector.ts";
import type { Random } from "../../../base/random.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { spreadOut } from "../../../observation/selection.ts";
import { LeadingSightLine } from "../../data/leading_sight_line.ts";
import { LOWEST_SIN_ELEVATION } from "../../data/pass_residuals.ts";
import type { NormalPoint, Pass } from "../../data/passes.ts";

/** No orbit within the scan's reach stays up this long. */
export const LONGEST_LOW_PASS_S = 1800;
const DRAWS = 40_000;
/** The best draws are bred from, in ever smaller steps. */
const BREEDING = { parents: 64, rounds: 150, firstStep: 0.12, lastStep: 0.01 } as const;
const STARTS = 24;
const SCORED = { passes: 8, points: 4 } as const;
const RANGE_M = { least: 2e6, most: 5e7 } as const;
/** A point below the horizon counts as this far out, times the sine of its depth. */
const HIDDEN_MISFIT_MPS = 1000;

/** Six numbers between 0 and 1, which stand for a state at the middle of the longest pass. */
interface Draw {
  readonly genes: readonly number[];
  readonly orbit: Equinoctial;
  readonly misfit: number;
}

/** The best first, at the passes' epoch. */
export function highStarts(passes: readonly Pass[], random: Random, budget: EvaluationBudget): Equinoctial[] {
  const longest = passes.reduce((a, b) => b.durationS > a.durationS ? b : a);
  const anchor = longest.points[longest.points.length >> 1]!;
  const scored = passes.toSorted((a, b) => Math.abs(a.middleS - anchor.timeS) - Math.abs(b.middleS - anchor.timeS))
    .slice(0, SCORED.passes).map(({ points }) => spreadOut(points, SCORED.points));
  const misfitOf = misfitMeter(scored, anchor.timeS, budget);
  const draw = (genes: readonly number[], limit: number): Draw => {
    const orbit = orbitOfGenes(genes, anchor.siteTemeM);
    return { genes, orbit, misfit: isSearchable(orbit) ? misfitOf(orbit, limit) : Infinity };
  };
  let parents: Draw[] = [];
  for (let k = 0; k < DRAWS; k++) {
    const limit = parents[BREEDING.parents - 1]?.misfit ?? Infinity;
    const next = draw(Array.from({ length: STATE_SIZE }, () => random.uniform()), limit);
    if (next.misfit < limit) {
      parents = [...parents, next].sort((a, b) => a.misfit - b.misfit).slice(0, BREEDING.parents);
    }
  }
  for (let round = 0; round < BREEDING.rounds; round++) {
    const step = BREEDING.firstStep * (BREEDING.lastStep / BREEDING.firstStep) ** (round / BREEDING.rounds);
    parents = parents.map((parent) => {
      const child = draw(parent.genes.map((gene) => gene + step * random.uniform() * random.normal()), parent.misfit);
      return child.misfit < parent.misfit ? child : parent;
    });
  }
  return parents.sort((a, b) => a.misfit - b.misfit).slice(0, STARTS).map(({ orbit }) =>
    advanced(orbit, -anchor.timeS)
  );
}

function orbitOfGenes(genes: readonly number[], siteM: Vector3): Equinoctial {
  const [azimuth = 0, height = 0, distance = 0, heading = 0, speed = 0, climb = 0] = genes;
  const rangeM = RANGE_M.least * (RANGE_M.most / RANGE_M.least) ** Math.sqrt(Math.abs(distance));
  const positionM = addScaled(siteM, direction(siteM, azimuth, Math.min(1, height)), rangeM);
  // Cubes put most draws near a circle, as most orbits are.
  const speedMps = Math.sqrt(EARTH_MU_M3_PER_S2 / norm(positionM)) * (1 + 0.55 * (2 * speed - 1) ** 3);
  const velocityMps = scale(direction(positionM, heading, Math.sin(0.9 * (2 * climb - 1) ** 3)), speedMps);
  return fromState({ positionM, velocityMps });
}

/** A unit vector, by its bearing in turns and its sine above the plane square to `from`. */
function direction(from: Vector3, turns: number, sine: number): Vector3 {
  const up = scale(from, 1 / norm(from)),
    side = cross([0, 0, 1], up),
    east = scale(side, 1 / Math.sqrt(dot(side, side)));
  const cosine = Math.sqrt(1 - sine * sine), bearingRad = 2 * Math.PI * turns;
  const level = addScaled(scale(east, Math.sin(bearingRad)), cross(up, east), Math.cos(bearingRad));
  return addScaled(scale(up, sine), level, cosine);
}

/** The summed squares about each pass's mean. It stops early once past `limit`. */
function misfitMeter(
  passes: readonly (readonly NormalPoint[])[],
  epochS: number,
  budget: EvaluationBudget,
): (orbit: Equinoctial, limit: number) => number {
  const kepler = new KeplerOrbit(), line = new LeadingSightLine(), state = new Float64Array(STATE_SIZE);
  return (orbit, limit) => {
    let misfit = 0;
    kepler.set(orbit);
    for (const points of passes) {
      let sum = 0;
      budget.spend(points.length);
      for (const point of points) {
        kepler.moveTo(point.timeS - epochS);
        kepler.writeState(state, 0);
        line.traceAhead(state, 0, point, 0);
        const leftMps = point.rateMps - line.rateMps;
        sum += leftMps;
        misfit += leftMps ** 2 + (HIDDEN_MISFIT_MPS * Math.min(0, line.sinElevation - LOWEST_SIN_ELEVATION)) ** 2;
      }
      misfit -= sum * sum / points.length;
      if (!(misfit < limit)) return Infinity;
    }
    return misfit;
  };
}
