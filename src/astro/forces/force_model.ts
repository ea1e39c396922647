import { ENVIRONMENT_SIZE, type InertialFrame, POLE, TO_EARTH } from "../inertial_frame.ts";
import { firstNodeAfter, nodeShare } from "../interpolation.ts";
import type { Vector3 } from "../vector.ts";
import { writeDrag } from "./drag.ts";
import { EMPIRICAL_DIRECTIONS, NODE_TERMS, STEADY_TERMS, writeEmpirical } from "./empirical.ts";
import { degreeNeeded, toHarmonicAcceleration } from "./gravity_field.ts";
import { writeRadiationPressure } from "./radiation_pressure.ts";
import { addSunAndMoon } from "./third_body.ts";

/** An engine's push between two times. One that lacks an end goes on for ever. */
export interface Thrust {
  readonly startS?: number;
  readonly endS?: number;
  /** Radial, along-track and cross-track. */
  readonly accelerationMps2: Vector3;
}

/** The forces on one satellite. Plain data. */
export interface Forces {
  /** Harmonics of the gravity field that pull less than this are left out. */
  readonly leastGravityMps2: number;
  /** The times of the empirical terms' nodes. */
  readonly nodesS: readonly number[];
  /** The times between which the drag changes linearly. */
  readonly dragNodesS?: readonly number[];
  /**
   * The areas that meet sunlight and air, in m²/kg with their coefficients; the steady terms and those of each node, in
   * m/s²; and what each drag node adds to the area.
   */
  readonly sizes: readonly number[];
  readonly thrusts?: readonly Thrust[];
}

/** Every term of the forces is a multiple of one of these. */
const RADIATION_PRESSURE = 0;
const DRAG = 1;
const FIRST_EMPIRICAL = 2;
export const DIRECTION_COUNT = FIRST_EMPIRICAL + EMPIRICAL_DIRECTIONS.length;
const NODE_DIRECTIONS = NODE_TERMS.map((term) => FIRST_EMPIRICAL + EMPIRICAL_DIRECTIONS.indexOf(term));
/** The first terms are their own directions. */
const STEADY_TERM_COUNT = FIRST_EMPIRICAL + STEADY_TERMS.length;
/** Those steady terms that are radial, along the track and across it. */
export const ORBIT_AXES = [FIRST_EMPIRICAL + 1, FIRST_EMPIRICAL, FIRST_EMPIRICAL + 2] as const;

/** After the sizes, each thrust has so many terms: its three axes, its start and its end. */
export const THRUST_TERMS = 5;
export const THRUST_START = 3;
export const THRUST_END = 4;

export function termCount({ sizes, thrusts = [] }: Forces): number {
  return sizes.length + THRUST_TERMS * thrusts.length;
}

/** The few terms that act at one moment. */
export class ActiveTerms {
  count = 0;
  readonly terms: Int32Array;
  readonly directions: Int32Array;
  /** How much of its direction one unit of each term gives. */
  readonly shares: Float64Array;

  constructor(capacity: number) {
    this.terms = new Int32Array(capacity);
    this.directions = new Int32Array(capacity);
    this.shares = new Float64Array(capacity);
  }

  add(term: number, direction: number, share: number): void {
    this.terms[this.count] = term;
    this.directions[this.count] = direction;
    this.shares[this.count++] = share;
  }
}

/** All that acts on a satellite besides the Earth's point mass, in buffers that each `evaluate` overwrites. */
export class ForceModel {
  readonly acceleration: Float64Array = new Float64Array(3);
  /** The acceleration that one unit of each direction gives. */
  readonly directions: Float64Array = new Float64Array(3 * DIRECTION_COUNT);
  /** Indices of the thrusts that are on. They are switched from outside, so that no step spans a jump. */
  firing: readonly number[] = [];
  readonly #sizes: Float64Array;
  readonly #active: ActiveTerms;
  readonly #environment = new Float64Array(ENVIRONMENT_SIZE);
  readonly #earthFixed = new Float64Array(3);

  /** `stepRad` is the share of the orbit that the integrator covers in a step. */
  constructor(readonly forces: Forces, private readonly frame: InertialFrame, private readonly stepRad: number) {
    const ofThrusts = (forces.thrusts ?? []).flatMap(({ accelerationMps2 }) => [...accelerationMps2, 0, 0]);
    this.#sizes = Float64Array.from([...forces.sizes, ...ofThrusts]);
    this.#active = new ActiveTerms(this.#sizes.length);
  }

  evaluate(state: Float64Array, timeS: number): void {
    const { directions, acceleration } = this;
    const environment = this.#environment;
    const active = this.#active;
    const radiusM = Math.sqrt(state[0]! ** 2 + state[1]! ** 2 + state[2]! ** 2);
    this.frame.writeEnvironment(timeS, environment);
    this.#writeGravityField(state, radiusM);
    addSunAndMoon(state, environment, acceleration);
    writeRadiationPressure(state, environment, 2 * this.stepRad * radiusM, directions, 3 * RADIATION_PRESSURE);
    writeDrag(state, directions, 3 * DRAG);
    writeEmpirical(state, directions, 3 * FIRST_EMPIRICAL);
    this.listTerms(timeS, active);
    for (let k = 0; k < active.count; k++) {
      const size = this.#sizes[active.terms[k]!]! * active.shares[k]!;
      const at = 3 * active.directions[k]!;
      for (let axis = 0; axis < 3; axis++) acceleration[axis]! += size * directions[at + axis]!;
    }
  }

  listTerms(timeS: number, out: ActiveTerms): void {
    const { nodesS, dragNodesS, sizes } = this.forces;
    out.count = 0;
    for (let term = 0; term < STEADY_TERM_COUNT; term++) out.add(term, term, 1);
    for (let node = 0; node < nodesS.length; node++) {
      const share = nodeShare(nodesS, node, timeS);
      const first = STEADY_TERM_COUNT + NODE_TERMS.length * node;
      for (let k = 0; share > 0 && k < NODE_TERMS.length; k++) out.add(first + k, NODE_DIRECTIONS[k]!, share);
    }
    if (dragNodesS?.length) {
      const later = firstNodeAfter(dragNodesS, timeS);
      for (let node = Math.max(0, later - 1); node <= later && node < dragNodesS.length; node++) {
        out.add(sizes.length - dragNodesS.length + node, DRAG, nodeShare(dragNodesS, node, timeS));
      }
    }
    for (const thrust of this.firing) {
      for (let axis = 0; axis < 3; axis++) out.add(sizes.length + THRUST_TERMS * thrust + axis, ORBIT_AXES[axis]!, 1);
    }
  }

  #writeGravityField(state: Float64Array, radiusM: number): void {
    const environment = this.#environment, vector = this.#earthFixed;
    for (let k = 0, row = TO_EARTH; k < 3; k++, row += 3) {
      vector[k] = environment[row]! * state[0]! + environment[row + 1]! * state[1]! + environment[row + 2]! * state[2]!;
    }
    tipPole(vector, environment[POLE]!, environment[POLE + 1]!);
    toHarmonicAcceleration(vector, degreeNeeded(radiusM, this.forces.leastGravityMps2));
    tipPole(vector, -environment[POLE]!, -environment[POLE + 1]!);
    for (let k = 0, column = TO_EARTH; k < 3; k++, column++) {
      this.acceleration[k] = environment[column]! * vector[0]! + environment[column + 3]! * vector[1]! +
        environment[column + 6]! * vector[2]!;
    }
  }
}

/** `polarMotion`, in place. */
function tipPole(vector: Float64Array, poleXRad: number, poleYRad: number): void {
  const x = vector[0]!, y = vector[1]!, z = vector[2]!;
  vector[0] = x + poleXRad * z, vector[1] = y - poleYRad * z, vector[2] = z - poleXRad * x + poleYRad * y;
}
