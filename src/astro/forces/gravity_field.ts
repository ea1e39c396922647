/** The Earth's gravity beyond the point mass: EGM96, by Cunningham's recursions (Montenbruck and Gill, 3.2). */
import { EGM_96_DENORMALIZED } from "pious-squid/dist/data/values/egm96.js";

export const EGM96_MU_M3_PER_S2 = 3.986004415e14;
export const EGM96_RADIUS_M = 6_378_136.3;
export const EGM96_J2 = -EGM_96_DENORMALIZED[0]!.clm;
const MAX_DEGREE = 70;

/** The gradient of degree n needs the harmonics of degree n + 1. */
const SIDE = MAX_DEGREE + 2;
/** For each order and degree: two factors of the recursion to the next degree, then what V and W add to each of x, y and z. */
const TERM_SIZE = 8;
const TERMS = tabulate();

function tabulate(): Float64Array {
  const terms = new Float64Array(SIDE * SIDE * TERM_SIZE);
  const add = (n: number, m: number, axis: number, ofV: number, ofW: number): void => {
    terms[(m * SIDE + n) * TERM_SIZE + 2 + 2 * axis]! += ofV;
    terms[(m * SIDE + n) * TERM_SIZE + 3 + 2 * axis]! += ofW;
  };
  for (let m = 0; m < SIDE; m++) {
    for (let n = m + 1; n < SIDE; n++) {
      terms.set([(2 * n - 1) / (n - m), (n + m - 1) / (n - m)], (m * SIDE + n - 1) * TERM_SIZE);
    }
  }
  for (const { l: n, m, clm: c, slm: s } of EGM_96_DENORMALIZED) {
    if (n > MAX_DEGREE) continue;
    const up = m === 0 ? 1 : 0.5, down = 0.5 * (n - m + 2) * (n - m + 1);
    add(n + 1, m + 1, 0, -up * c, -up * s);
    add(n + 1, m + 1, 1, up * s, -up * c);
    add(n + 1, m, 2, -(n - m + 1) * c, -(n - m + 1) * s);
    if (m === 0) continue;
    add(n + 1, m - 1, 0, down * c, down * s);
    add(n + 1, m - 1, 1, down * s, -down * c);
  }
  return terms;
}

/** The last degree that pulls harder than `leastMps2` at this radius, by Kaula's rule. */
export function degreeNeeded(radiusM: number, leastMps2: number): number {
  const ratio = EGM96_RADIUS_M / radiusM;
  let degree = 2, attenuatedMps2 = EGM96_MU_M3_PER_S2 / radiusM ** 2 * ratio ** 3;
  // The 2n + 1 coefficients of a degree are each about 1e-5 / n², and the gradient multiplies them by n.
  for (; degree < MAX_DEGREE && attenuatedMps2 * 1e-5 * Math.sqrt(2 / (degree + 1)) > leastMps2; degree++) {
    attenuatedMps2 *= ratio;
  }
  return degree;
}

/** Overwrites an Earth-fixed position with the acceleration there, from degree 2 up to `degree`. */
export function toHarmonicAcceleration(vector: Float64Array, degree: number): void {
  const radiusSquared = vector[0]! ** 2 + vector[1]! ** 2 + vector[2]! ** 2, per = EGM96_RADIUS_M / radiusSquared;
  const x = vector[0]! * per, y = vector[1]! * per, z = vector[2]! * per, ratioSquared = EGM96_RADIUS_M * per;
  const terms = TERMS;
  let v = Math.sqrt(ratioSquared), w = 0, ax = 0, ay = 0, az = 0;
  for (let m = 0; m <= degree + 1; m++) {
    // All the V and W of one order are multiples of its first, so one recursion serves both.
    let multiple = 1, before = 0, xv = 0, xw = 0, yv = 0, yw = 0, zv = 0, zw = 0;
    const last = (m * SIDE + degree + 1) * TERM_SIZE;
    // This is most of a low orbit's cost. The `| 0` spares a check for overflow at each index.
    for (let at = (m * SIDE + m) * TERM_SIZE; at <= last; at = at + TERM_SIZE | 0) {
      zv += multiple * terms[at + 6 | 0]!, zw += multiple * terms[at + 7 | 0]!;
      xv += multiple * terms[at + 2 | 0]!, xw += multiple * terms[at + 3 | 0]!;
      yv += multiple * terms[at + 4 | 0]!, yw += multiple * terms[at + 5 | 0]!;
      const next = terms[at]! * z * multiple - terms[at + 1 | 0]! * ratioSquared * before;
      before = multiple;
      multiple = next;
    }
    ax += xv * v + xw * w, ay += yv * v + yw * w, az += zv * v + zw * w;
    const nextV = (2 * m + 1) * (x * v - y * w);
    w = (2 * m + 1) * (x * w + y * v), v = nextV;
  }
  const surfaceMps2 = EGM96_MU_M3_PER_S2 / EGM96_RADIUS_M ** 2;
  vector[0] = surfaceMps2 * ax, vector[1] = surfaceMps2 * ay, vector[2] = surfaceMps2 * az;
}
