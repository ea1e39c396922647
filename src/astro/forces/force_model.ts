import { ENVIRONMENT_SIZE, type InertialFrame, POLE, TO_EARTH } from "../inertial_frame.ts";
import { writeDrag } from "./drag.ts";
import { empiricalTermCount, writeEmpirical } from "./empirical.ts";
import { degreeNeeded, toHarmonicAcceleration } from "./gravity_field.ts";
import { writeRadiationPressure } from "./radiation_pressure.ts";
import { addSunAndMoon } from "./third_body.ts";

/** The forces on one satellite. Plain data. */
export interface Forces {
  /** Harmonics of the gravity field that pull less than this are left out. */
  readonly leastGravityMps2: number;
  /** The times of the empirical terms' nodes. */
  readonly nodesS: readonly number[];
  /** The areas that meet sunlight and air, in m²/kg with their coefficients, then the empirical terms in m/s². */
  readonly sizes: readonly number[];
}

/** Indices into `sizes`. */
const RADIATION_PRESSURE = 0;
const DRAG = 1;
const FIRST_EMPIRICAL = 2;

/** All that acts on a satellite besides the Earth's point mass, in buffers that each `evaluate` overwrites. */
export class ForceModel {
  readonly acceleration: Float64Array = new Float64Array(3);
  /** For each of the sizes, the acceleration that one unit of it gives. */
  readonly perSize: Float64Array;
  readonly #environment = new Float64Array(ENVIRONMENT_SIZE);
  readonly #earthFixed = new Float64Array(3);

  /** `stepRad` is the share of the orbit that the integrator covers in a step. */
  constructor(
    private readonly forces: Forces,
    private readonly frame: InertialFrame,
    private readonly stepRad: number,
  ) {
    this.perSize = new Float64Array(3 * (FIRST_EMPIRICAL + empiricalTermCount(forces.nodesS)));
  }

  evaluate(state: Float64Array, timeS: number): void {
    const { forces: { nodesS, sizes }, perSize, acceleration } = this, environment = this.#environment;
    const radiusM = Math.sqrt(state[0]! ** 2 + state[1]! ** 2 + state[2]! ** 2);
    this.frame.writeEnvironment(timeS, environment);
    this.#writeGravityField(state, radiusM);
    addSunAndMoon(state, environment, acceleration);
    writeRadiationPressure(state, environment, 2 * this.stepRad * radiusM, perSize, 3 * RADIATION_PRESSURE);
    writeDrag(state, perSize, 3 * DRAG);
    writeEmpirical(state, timeS, nodesS, perSize, 3 * FIRST_EMPIRICAL);
    for (let term = 0; term < sizes.length; term++) {
      for (let k = 0; k < 3; k++) acceleration[k]! += sizes[term]! * perSize[3 * term + k]!;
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
