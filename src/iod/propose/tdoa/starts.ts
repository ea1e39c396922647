/** First guesses at an orbit, made from nothing but who heard the transmitter when. */
import {
  EARTH_MU_M3_PER_S2,
  EARTH_RADIUS_M,
  EARTH_RATE_RAD_PER_S,
  SECONDS_PER_DAY,
  TWO_PI,
} from "../../../astro/constants.ts";
import { addScaled, cross, dot, norm, scale, subtract, type Vector3 } from "../../../astro/vector.ts";
import type { Random } from "../../../base/random.ts";
import type { Arc } from "../../data/arc.ts";
import type { Epoch } from "../../data/epoch_rows.ts";
import { KeplerOrbit, STATE_SIZE } from "../../../astro/kepler.ts";
import {
  advanced,
  type Equinoctial,
  fromState,
  isSearchable,
  MIN_PERIGEE_RADIUS_M,
} from "../../../astro/equinoctial.ts";

const SLOWEST_REV_PER_DAY = 0.5;
const FASTEST_REV_PER_DAY = 16.4;
/** The scan's step, as the angle by which neighbouring rates part over the whole arc. */
const SCAN_STEP_RAD = 0.5;
const LOWEST_START_M = 250_000;
const HIGHEST_START_M = 50_000_000;
const MAX_START_ECCENTRICITY = 0.8;
const MAX_PLACINGS = 30;

function unit(vector: Vector3): Vector3 {
  return scale(vector, 1 / norm(vector));
}

/** The direction in which the stations that heard an epoch lie, on average. */
function overhead(rows: Epoch): Vector3 {
  return unit(rows.reduce<Vector3>((sum, row) => addScaled(sum, row.siteTemeM, 1), [0, 0, 0]));
}

function circularOrbit(toward: Vector3, heading: Vector3, rateRadPerS: number): Equinoctial {
  const radiusM = Math.cbrt(EARTH_MU_M3_PER_S2 / rateRadPerS ** 2);
  return fromState({ positionM: scale(toward, radiusM), velocityMps: scale(heading, radiusM * rateRadPerS) });
}

/**
 * The circular orbits that pass most nearly over the stations at the times they heard it: the peaks of a periodogram.
 * A low transmitter is never far from those who hear it, so this finds its period even from a few scattered passes.
 */
export function overheadOrbits(arc: Arc, count: number): Equinoctial[] {
  const directions = arc.epochs.map(overhead);
  const spanS = arc.timesS.at(-1)! - arc.timesS[0]!;
  const [slowest, fastest] = [SLOWEST_REV_PER_DAY, FASTEST_REV_PER_DAY].map((revs) => revs * TWO_PI / SECONDS_PER_DAY);
  const steps = Math.max(16, Math.ceil((fastest! - slowest!) * spanS / SCAN_STEP_RAD));
  const stepRadPerS = (fastest! - slowest!) / steps, sums = new Float64Array(6 * (steps + 1));
  arc.timesS.forEach((timeS, epoch) => {
    const [x, y, z] = directions[epoch]!,
      cosStep = Math.cos(stepRadPerS * timeS),
      sinStep = Math.sin(stepRadPerS * timeS);
    let cos = Math.cos(slowest! * timeS), sin = Math.sin(slowest! * timeS);
    for (let at = 0; at < sums.length; at += 6) {
      sums[at]! += cos * x, sums[at + 1]! += cos * y, sums[at + 2]! += cos * z;
      sums[at + 3]! += sin * x, sums[at + 4]! += sin * y, sums[at + 5]! += sin * z;
      const turned = cos * cosStep - sin * sinStep;
      sin = sin * cosStep + cos * sinStep, cos = turned;
    }
  });
  const circles = Array.from({ length: steps + 1 }, (_, step) => {
    const sumAt = (at: number): Vector3 => [sums[at]!, sums[at + 1]!, sums[at + 2]!];
    return bestCircle(sumAt(6 * step), sumAt(6 * step + 3), slowest! + step * stepRadPerS);
  });
  return circles
    .filter(({ match }, k) => match > (circles[k - 1]?.match ?? 0) && match >= (circles[k + 1]?.match ?? 0))
    .sort((a, b) => b.match - a.match)
    .slice(0, count)
    .map(({ toward, heading, rateRadPerS }) => circularOrbit(toward, heading, rateRadPerS))
    .filter(isSearchable);
}

interface Circle {
  readonly rateRadPerS: number;
  readonly toward: Vector3;
  readonly heading: Vector3;
  /** The sum of the cosines between the circle and the directions. */
  readonly match: number;
}

/** From the directions summed against a rate's cosine and sine: the orthogonal Procrustes problem, in closed form. */
function bestCircle(inPhase: Vector3, quadrature: Vector3, rateRadPerS: number): Circle {
  const a = dot(inPhase, inPhase), b = dot(inPhase, quadrature), c = dot(quadrature, quadrature);
  const root = Math.sqrt(Math.max(0, a * c - b * b));
  return {
    rateRadPerS,
    toward: unit(addScaled(scale(inPhase, c + root), quadrature, -b)),
    heading: unit(addScaled(scale(quadrature, a + root), inPhase, -b)),
    match: Math.sqrt(a + c + 2 * root),
  };
}

/** The geostationary orbit at the mean longitude of those who heard it. */
export function geostationaryOrbit(arc: Arc): Equinoctial {
  let x = 0, y = 0;
  arc.epochs.forEach((rows, epoch) => {
    const [east, north] = overhead(rows);
    const longitudeRad = Math.atan2(north, east) - EARTH_RATE_RAD_PER_S * arc.timesS[epoch]!;
    x += Math.cos(longitudeRad);
    y += Math.sin(longitudeRad);
  });
  return Float64Array.of(EARTH_RATE_RAD_PER_S, 0, 0, 0, 0, Math.atan2(y, x), 0);
}

/** Any orbit that is in view of all of one epoch's stations, with its elements at that epoch. */
export function randomOrbitInView(rows: Epoch, random: Random): Equinoctial {
  const centre = overhead(rows);
  let positionM = centre;
  for (let placing = 0; placing < MAX_PLACINGS; placing++) {
    const radiusM = EARTH_RADIUS_M + LOWEST_START_M * (HIGHEST_START_M / LOWEST_START_M) ** random.uniform();
    const offsetRad = Math.acos(EARTH_RADIUS_M / radiusM) * Math.sqrt(random.uniform());
    const direction = addScaled(scale(centre, Math.cos(offsetRad)), anySquareTo(centre, random), Math.sin(offsetRad));
    positionM = scale(direction, radiusM);
    if (rows.every(({ siteTemeM }) => dot(subtract(positionM, siteTemeM), siteTemeM) > 0)) break;
  }
  const radiusM = norm(positionM), up = unit(positionM), anomalyRad = random.between(0, TWO_PI);
  // The perigee, r (1 + e cos ν) / (1 + e), has to stay above the atmosphere.
  const lowness = MIN_PERIGEE_RADIUS_M / radiusM, cos = Math.cos(anomalyRad);
  const mostEccentric = Math.min(MAX_START_ECCENTRICITY, cos < lowness ? (1 - lowness) / (lowness - cos) : 1);
  const eccentricity = random.uniform() < 0.5 ? 0 : mostEccentric * Math.sqrt(random.uniform());
  const speedMps = Math.sqrt(EARTH_MU_M3_PER_S2 / (radiusM * (1 + eccentricity * cos)));
  const forwardMps = scale(anySquareTo(up, random), speedMps * (1 + eccentricity * cos));
  return fromState({
    positionM,
    velocityMps: addScaled(forwardMps, up, speedMps * eccentricity * Math.sin(anomalyRad)),
  });
}

function anySquareTo(direction: Vector3, random: Random): Vector3 {
  return unit(cross(direction, [random.between(-1, 1), random.between(-1, 1), random.between(-1, 1)]));
}

/**
 * The orbit reflected in the plane through the Earth's centre and the middle epoch's two most distant stations.
 * Stations near one great circle hear an orbit and this image of it almost alike.
 */
export function mirrorImage(orbit: Equinoctial, arc: Arc): Equinoctial {
  const middle = arc.epochs.length >> 1, timeS = arc.timesS[middle]!;
  const sites = arc.epochs[middle]!.map((row) => row.siteTemeM);
  const normals = sites.flatMap((a) => sites.map((b) => cross(a, b)));
  const normal = unit(normals.reduce((widest, next) => norm(next) > norm(widest) ? next : widest));
  const kepler = new KeplerOrbit(), state = new Float64Array(STATE_SIZE);
  kepler.set(orbit);
  kepler.moveTo(timeS);
  kepler.writeState(state, 0);
  const reflect = (vector: Vector3): Vector3 => addScaled(vector, normal, -2 * dot(vector, normal));
  const positionM: Vector3 = [state[0]!, state[1]!, state[2]!], spin: Vector3 = [0, 0, EARTH_RATE_RAD_PER_S];
  const overGroundMps = subtract([state[3]!, state[4]!, state[5]!], cross(spin, positionM));
  const imageM = reflect(positionM);
  const image = fromState({
    positionM: imageM,
    velocityMps: addScaled(reflect(overGroundMps), cross(spin, imageM), 1),
  });
  return advanced(image, -timeS);
}
