/** Accelerations that stand for what the other forces miss: steady ones, and ones that come once a revolution. */

/** The cosine and sine are of the angle from the orbit's own x axis. */
export const EMPIRICAL_DIRECTIONS = [
  "along",
  "radial",
  "cross",
  "along cos",
  "along sin",
  "cross cos",
  "cross sin",
] as const;
export const STEADY_TERMS = ["along", "radial", "cross"] as const;
/** These may differ from node to node. */
export const NODE_TERMS = ["along", "along cos", "along sin", "cross cos", "cross sin"] as const;

/** Writes each of `EMPIRICAL_DIRECTIONS` in turn. */
export function writeEmpirical(state: Float64Array, out: Float64Array, at: number): void {
  const x = state[0]!;
  const y = state[1]!;
  const z = state[2]!;
  const hx = y * state[5]! - z * state[4]!;
  const hy = z * state[3]! - x * state[5]!;
  const hz = x * state[4]! - y * state[3]!;
  const perRadius = 1 / Math.sqrt(x * x + y * y + z * z);
  const perMomentum = 1 / Math.sqrt(hx * hx + hy * hy + hz * hz);
  const along = at;
  const radial = at + 3;
  const cross = at + 6;
  out[radial] = x * perRadius;
  out[radial + 1] = y * perRadius;
  out[radial + 2] = z * perRadius;
  out[cross] = hx * perMomentum;
  out[cross + 1] = hy * perMomentum;
  out[cross + 2] = hz * perMomentum;
  out[along] = (hy * z - hz * y) * perRadius * perMomentum;
  out[along + 1] = (hz * x - hx * z) * perRadius * perMomentum;
  out[along + 2] = (hx * y - hy * x) * perRadius * perMomentum;
  // The equinoctial true longitude, which an equatorial orbit has too.
  const lean = out[radial + 2]! / (1 + out[cross + 2]!);
  const cos = out[radial]! - lean * out[cross]!;
  const sin = out[radial + 1]! - lean * out[cross + 1]!;
  for (let k = 0; k < 3; k++) {
    out[at + 9 + k] = out[along + k]! * cos;
    out[at + 12 + k] = out[along + k]! * sin;
    out[at + 15 + k] = out[cross + k]! * cos;
    out[at + 18 + k] = out[cross + k]! * sin;
  }
}
