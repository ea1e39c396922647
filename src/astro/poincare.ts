import { EARTH_MU_M3_PER_S2, RAD_PER_DEG, SECONDS_PER_DAY, TWO_PI } from "./constants.ts";
import { type MeanElements, semiMajorAxisM } from "./elements.ts";
import { wrapPositive } from "./wrap.ts";

/** Poincaré elements (eq. 12 to 14), in SI: the mean longitude λ, the action L, then x1, y1, x2, y2. */
export type Poincare = readonly [lambdaRad: number, actionL: number, x1: number, y1: number, x2: number, y2: number];

/** The six elements that give an orbit's size, shape, plane and phase. */
export type OrbitShape = Omit<MeanElements, "epoch" | "bstar">;

export function toPoincare(shape: OrbitShape): Poincare {
  const actionL = Math.sqrt(EARTH_MU_M3_PER_S2 * semiMajorAxisM(shape));
  const actionG = actionL * Math.sqrt(1 - shape.eccentricity ** 2);
  const rootP = Math.sqrt(2 * (actionL - actionG));
  const rootQ = 2 * Math.sqrt(actionG) * Math.sin(shape.inclinationDeg * RAD_PER_DEG / 2);
  const q = -shape.ascendingNodeDeg * RAD_PER_DEG, p = q - shape.perigeeArgumentDeg * RAD_PER_DEG;
  const lambdaRad = wrapPositive(shape.meanAnomalyDeg * RAD_PER_DEG - p, TWO_PI);
  return [lambdaRad, actionL, rootP * Math.sin(p), rootP * Math.cos(p), rootQ * Math.sin(q), rootQ * Math.cos(q)];
}

/** Eq. 15. Undefined in the corners of the bounds, which hold no orbit. */
export function fromPoincare([lambdaRad, actionL, x1, y1, x2, y2]: Poincare): OrbitShape | undefined {
  const actionG = actionL - (x1 ** 2 + y1 ** 2) / 2, sinHalfSquared = (x2 ** 2 + y2 ** 2) / (4 * actionG);
  if (!(actionG > 0 && sinHalfSquared <= 1)) return undefined;
  const p = Math.atan2(x1, y1), q = Math.atan2(x2, y2);
  return {
    meanMotionRevPerDay: EARTH_MU_M3_PER_S2 ** 2 / actionL ** 3 * SECONDS_PER_DAY / TWO_PI,
    eccentricity: Math.sqrt(1 - (actionG / actionL) ** 2),
    inclinationDeg: 2 * Math.asin(Math.sqrt(sinHalfSquared)) / RAD_PER_DEG,
    ascendingNodeDeg: wrapPositive(-q / RAD_PER_DEG, 360),
    perigeeArgumentDeg: wrapPositive((q - p) / RAD_PER_DEG, 360),
    meanAnomalyDeg: wrapPositive((lambdaRad + p) / RAD_PER_DEG, 360),
  };
}

/** The largest eccentricity that keeps an orbit of this size between the two radii (eq. 16). */
export function eccentricityBound(axisM: number, minRadiusM: number, maxRadiusM: number): number {
  return Math.min(1 - minRadiusM / axisM, maxRadiusM / axisM - 1);
}

/** The box of Poincaré space that holds a band of semi-major axes, and its map onto the unit cube. */
export class PoincareBounds {
  readonly #low: Poincare;
  readonly #width: Poincare;

  constructor(minAxisM: number, maxAxisM: number, maxEccentricity: number) {
    const lowL = Math.sqrt(EARTH_MU_M3_PER_S2 * minAxisM), highL = Math.sqrt(EARTH_MU_M3_PER_S2 * maxAxisM);
    const shape = Math.sqrt(2 * highL * (1 - Math.sqrt(1 - maxEccentricity ** 2))), plane = Math.sqrt(4 * highL);
    this.#low = [0, lowL, -shape, -shape, -plane, -plane];
    this.#width = [TWO_PI, highL - lowL, 2 * shape, 2 * shape, 2 * plane, 2 * plane];
  }

  normalise(elements: Poincare): Float64Array {
    return Float64Array.from(elements, (value, k) => (value - this.#low[k]!) / this.#width[k]!);
  }

  restore(point: Float64Array): Poincare {
    const at = (k: number): number => this.#low[k]! + point[k]! * this.#width[k]!;
    return [at(0), at(1), at(2), at(3), at(4), at(5)];
  }
}

/** Brings a normalised point inside the unit cube; λ may run from -0.5 to 1.5, so that it can wrap. */
export function clampNormalised(point: Float64Array): void {
  point[0] = Math.min(1.5, Math.max(-0.5, point[0]!));
  for (let k = 1; k < point.length; k++) point[k] = Math.min(1, Math.max(0, point[k]!));
}
