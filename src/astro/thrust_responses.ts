/**
 * What a push at any time would do to an orbit, as the change in its state at the epoch that does the same from then
 * on. It is a by-product of the variational equations, and lets a burn be tried at any time with no new integration.
 */
import { TWO_PI } from "./constants.ts";
import { ORBIT_AXES } from "./forces/force_model.ts";
import { firstNodeAfter } from "./interpolation.ts";
import { STATE_SIZE } from "./kepler.ts";

/** A change of state for each of the radial, along-track and cross-track axes. */
export const RESPONSE_SIZE = 3 * STATE_SIZE;
/** A cubic through nodes this close is good to a part in 50,000. */
const NODES_PER_TURN = 36;
const NODES_PER_CUBIC = 4;
/** A node holds its time, the response to an impulse there, and the response to a steady push since the epoch. */
const NODE_SIZE = 1 + 2 * RESPONSE_SIZE;

export class ThrustResponses {
  readonly #stepsPerNode: number;
  readonly #nodes: number[] = [];
  #steps = 0;
  #starts: number[] = [];
  #timesS: number[] = [];

  constructor(stepRad: number) {
    this.#stepsPerNode = Math.max(1, Math.round(TWO_PI / NODES_PER_TURN / stepRad));
  }

  /** For each step of the integration: the rates of the equivalents by direction, and the equivalents by term. */
  record(timeS: number, rates: Float64Array, equivalents: Float64Array): void {
    if (this.#steps++ % this.#stepsPerNode !== 0) return;
    const nodes = this.#nodes;
    nodes.push(timeS);
    for (const axis of ORBIT_AXES) for (let k = 0; k < STATE_SIZE; k++) nodes.push(rates[axis * STATE_SIZE + k]!);
    for (const axis of ORBIT_AXES) for (let k = 0; k < STATE_SIZE; k++) nodes.push(equivalents[axis * STATE_SIZE + k]!);
  }

  /** The nodes' times from the epoch, in order. They are closest at the perigee. Empty where they are too few to use. */
  get timesS(): readonly number[] {
    const nodes = this.#nodes;
    if (this.#timesS.length === 0 && nodes.length >= NODES_PER_CUBIC * NODE_SIZE) {
      this.#starts = Array.from({ length: nodes.length / NODE_SIZE }, (_, k) => k * NODE_SIZE)
        .sort((a, b) => nodes[a]! - nodes[b]!);
      this.#timesS = this.#starts.map((at) => nodes[at]!);
    }
    return this.#timesS;
  }

  /** Adds `weight` times the response to 1 m/s at `timeS`. */
  addImpulse(timeS: number, weight: number, out: Float64Array): void {
    this.#addInterpolated(timeS, 1, weight, out);
  }

  /** Adds `weight` times the response to 1 m/s² from the epoch until `timeS`. */
  addSteady(timeS: number, weight: number, out: Float64Array): void {
    this.#addInterpolated(timeS, 1 + RESPONSE_SIZE, weight, out);
  }

  #addInterpolated(timeS: number, offset: number, weight: number, out: Float64Array): void {
    const { timesS } = this;
    const centred = firstNodeAfter(timesS, timeS) - NODES_PER_CUBIC / 2;
    const first = Math.max(0, Math.min(timesS.length - NODES_PER_CUBIC, centred));
    for (let node = first; node < first + NODES_PER_CUBIC; node++) {
      let share = weight;
      for (let other = first; other < first + NODES_PER_CUBIC; other++) {
        if (other !== node) share *= (timeS - timesS[other]!) / (timesS[node]! - timesS[other]!);
      }
      if (share === 0) continue;
      const at = this.#starts[node]! + offset;
      for (let k = 0; k < RESPONSE_SIZE; k++) out[k]! += share * this.#nodes[at + k]!;
    }
  }
}
