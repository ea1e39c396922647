/** Accelerations that stand for what the other forces miss: steady ones, and ones that come once a revolution. */
import { nodeShare } from "../interpolation.ts";

export const STEADY_TERMS = ["along", "radial", "cross"] as const;
/** These may differ from node to node. The cosine and sine are of the angle from the orbit's own x axis. */
export const NODE_TERMS = ["along", "along cos", "along sin", "cross cos", "cross sin"] as const;

export function empiricalTermCount(nodesS: readonly number[]): number {
  return STEADY_TERMS.length + NODE_TERMS.length * nodesS.length;
}

/** Writes the direction of each term in turn: the steady ones, then each node's. */
export function writeEmpirical(
  state: Float64Array,
  timeS: number,
  nodesS: readonly number[],
  out: Float64Array,
  at: number,
): void {
  const x = state[0]!, y = state[1]!, z = state[2]!, vx = state[3]!, vy = state[4]!, vz = state[5]!;
  const hx = y * vz - z * vy, hy = z * vx - x * vz, hz = x * vy - y * vx;
  const perRadius = 1 / Math.sqrt(x * x + y * y + z * z), perMomentum = 1 / Math.sqrt(hx * hx + hy * hy + hz * hz);
  const rx = x * perRadius, ry = y * perRadius, rz = z * perRadius;
  const nx = hx * perMomentum, ny = hy * perMomentum, nz = hz * perMomentum;
  const along = at, cross = at + 6;
  out[along] = ny * rz - nz * ry, out[along + 1] = nz * rx - nx * rz, out[along + 2] = nx * ry - ny * rx;
  out[at + 3] = rx, out[at + 4] = ry, out[at + 5] = rz;
  out[cross] = nx, out[cross + 1] = ny, out[cross + 2] = nz;
  // The equinoctial true longitude, which an equatorial orbit has too.
  const cos = rx - rz * nx / (1 + nz), sin = ry - rz * ny / (1 + nz);
  for (let node = 0, first = at + 3 * STEADY_TERMS.length; node < nodesS.length; node++) {
    const share = nodeShare(nodesS, node, timeS);
    for (let k = 0; k < 3; k++) {
      const forward = share * out[along + k]!, sideways = share * out[cross + k]!;
      out[first + k] = forward;
      out[first + 3 + k] = forward * cos, out[first + 6 + k] = forward * sin;
      out[first + 9 + k] = sideways * cos, out[first + 12 + k] = sideways * sin;
    }
    first += 3 * NODE_TERMS.length;
  }
}
