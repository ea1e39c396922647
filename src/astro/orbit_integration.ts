/** The equations of motion with their variational equations, integrated away from the epoch in one direction. */
import { AdamsIntegrator } from "./adams_integrator.ts";
import type { ForceModel } from "./forces/force_model.ts";
import { EGM96_J2, EGM96_MU_M3_PER_S2, EGM96_RADIUS_M } from "./forces/gravity_field.ts";
import { STATE_SIZE } from "./kepler.ts";

// The values are the state, its six partials in the state at the epoch, and the time.
const COLUMNS = 1 + STATE_SIZE;
const TIME = COLUMNS * STATE_SIZE;
const OBLATENESS = 1.5 * EGM96_J2 * EGM96_MU_M3_PER_S2 * EGM96_RADIUS_M ** 2;
/** Below this a satellite has re-entered. */
const LOWEST_RADIUS_M = EGM96_RADIUS_M + 60_000;
/** Some months of a low orbit. */
const MAX_STEPS = 500_000;
/** A trial force can fling the satellite away, and its steps then grow without end. This is a century. */
const MAX_TIME_S = 3e9;

export class OrbitIntegration {
  readonly #integrator: AdamsIntegrator;
  #steps = 0;
  /** For each force, the change in the state at the epoch that would do what one unit of it has done so far. */
  readonly #equivalents: Float64Array;
  /** Their rates in time, at the last step and the one before. */
  #equivalentRates: Float64Array;
  #earlierRates: Float64Array;

  /**
   * A step lasts as long as a circular orbit at its radius takes over `stepRad` (Sundman's transformation), so it
   * shortens at the perigee. A negative one goes back in time.
   */
  constructor(state: readonly number[], private readonly forces: ForceModel, private readonly stepRad: number) {
    const start = new Float64Array(TIME + 1), size = 2 * forces.perSize.length;
    start.set(state);
    for (let k = 0; k < STATE_SIZE; k++) start[(1 + k) * STATE_SIZE + k] = 1;
    this.#integrator = new AdamsIntegrator((values, out, isNear) => this.#derive(values, out, isNear), start, stepRad);
    this.#equivalents = new Float64Array(size);
    this.#equivalentRates = new Float64Array(size);
    this.#earlierRates = new Float64Array(size);
    this.#writeEquivalentRates();
  }

  /** Steps on until the last step holds this time. False where the orbit does not get there. */
  reach(timeS: number): boolean {
    const integrator = this.#integrator, equivalents = this.#equivalents;
    while (this.#steps === 0 || (timeS - integrator.values[TIME]!) * this.stepRad > 0) {
      integrator.step();
      const { values, earlierValues } = integrator, halfS = (values[TIME]! - earlierValues[TIME]!) / 2;
      const isInOrbit = values[0]! ** 2 + values[1]! ** 2 + values[2]! ** 2 > LOWEST_RADIUS_M ** 2;
      if (!isInOrbit || ++this.#steps > MAX_STEPS) return false;
      [this.#earlierRates, this.#equivalentRates] = [this.#equivalentRates, this.#earlierRates];
      this.#writeEquivalentRates();
      const before = this.#earlierRates, after = this.#equivalentRates;
      for (let k = 0; k < equivalents.length; k++) equivalents[k]! += halfS * (before[k]! + after[k]!);
    }
    return true;
  }

  /** After `reach`. */
  writeState(timeS: number, out: Float64Array, at: number): void {
    this.#interpolate(timeS, 0, out, at);
  }

  /** After `reach`: the partials in the state at the epoch, then in the size of each force. */
  writePartials(timeS: number, out: Float64Array, at: number): void {
    for (let k = 0; k < STATE_SIZE; k++) this.#interpolate(timeS, 1 + k, out, at + k * STATE_SIZE);
    const { values, earlierValues } = this.#integrator, backS = values[TIME]! - timeS;
    const share = backS / (2 * (values[TIME]! - earlierValues[TIME]!));
    for (let first = 0; first < this.#equivalents.length; first += STATE_SIZE) {
      const to = at + STATE_SIZE ** 2 + first;
      for (let k = 0; k < STATE_SIZE; k++) {
        const rate = (1 - share) * this.#equivalentRates[first + k]! + share * this.#earlierRates[first + k]!;
        const change = this.#equivalents[first + k]! - backS * rate;
        for (let axis = 0; axis < STATE_SIZE; axis++) out[to + axis]! += change * out[at + k * STATE_SIZE + axis]!;
      }
    }
  }

  /** The partials feel the point mass and J2 alone, which is enough to converge on. */
  #derive(values: Float64Array, out: Float64Array, isNear: boolean): void {
    if (!(Math.abs(values[TIME]!) < MAX_TIME_S)) return void out.fill(NaN);
    if (!isNear) this.forces.evaluate(values, values[TIME]!);
    const x = values[0]!, y = values[1]!, z = values[2]!, perSquare = 1 / (x * x + y * y + z * z);
    const pull = EGM96_MU_M3_PER_S2 * perSquare * Math.sqrt(perSquare), secondsPerRad = 1 / Math.sqrt(pull);
    for (let k = 0; k < 3; k++) {
      out[k] = secondsPerRad * values[3 + k]!;
      out[3 + k] = secondsPerRad * (this.forces.acceleration[k]! - pull * values[k]!);
    }
    const bulge = OBLATENESS * pull * perSquare / EGM96_MU_M3_PER_S2, sinSquared = z * z * perSquare;
    const direct = bulge * (5 * sinSquared - 1) - pull, mixed = 10 * bulge * z * perSquare;
    const radial = (3 * pull + bulge * (5 - 35 * sinSquared)) * perSquare;
    for (let at = STATE_SIZE; at < TIME; at += STATE_SIZE) {
      const dx = values[at]!, dy = values[at + 1]!, dz = values[at + 2]!;
      const outward = x * dx + y * dy + z * dz, alongRadius = radial * outward + mixed * dz;
      for (let k = 0; k < 3; k++) out[at + k] = secondsPerRad * values[at + 3 + k]!;
      out[at + 3] = secondsPerRad * (direct * dx + alongRadius * x);
      out[at + 4] = secondsPerRad * (direct * dy + alongRadius * y);
      out[at + 5] = secondsPerRad * ((direct - 2 * bulge) * dz + alongRadius * z + mixed * outward);
    }
    out[TIME] = secondsPerRad;
  }

  #writeEquivalentRates(): void {
    const { perSize } = this.forces, { values } = this.#integrator;
    for (let term = 0; 3 * term < perSize.length; term++) {
      writeEpochChange(values, STATE_SIZE, perSize, 3 * term, this.#equivalentRates, STATE_SIZE * term);
    }
  }

  /** The quintic that has the position, velocity and acceleration of both ends of the step. */
  #interpolate(timeS: number, column: number, out: Float64Array, at: number): void {
    const { values: end, earlierValues: start, rates } = this.#integrator, endRate = rates[0]!, startRate = rates[1]!;
    const stepS = end[TIME]! - start[TIME]!, u = (timeS - start[TIME]!) / stepS;
    for (let k = 0, from = column * STATE_SIZE; k < 3; k++, from++) {
      const slope = stepS * start[from + 3]!, curve = stepS ** 2 * startRate[from + 3]! / startRate[TIME]!;
      const missed = end[from]! - start[from]! - slope - curve / 2,
        slopeMissed = stepS * end[from + 3]! - slope - curve;
      const curveMissed = stepS ** 2 * endRate[from + 3]! / endRate[TIME]! - curve;
      const third = 10 * missed - 4 * slopeMissed + curveMissed / 2,
        fourth = 7 * slopeMissed - 15 * missed - curveMissed;
      const fifth = 6 * missed - 3 * slopeMissed + curveMissed / 2;
      out[at + k] = start[from]! + u * (slope + u * (curve / 2 + u * (third + u * (fourth + u * fifth))));
      out[at + 3 + k] = (slope + u * (curve + u * (3 * third + u * (4 * fourth + u * 5 * fifth)))) / stepS;
    }
  }
}

/**
 * Writes the change in the state at the epoch that does what a change of velocity does at a later time, given that
 * time's partials in the state. Motion under gravity is symplectic, so their inverse is a rearrangement of them.
 */
function writeEpochChange(
  partials: Float64Array,
  partialsAt: number,
  velocityChange: Float64Array,
  changeAt: number,
  out: Float64Array,
  at: number,
): void {
  const x = velocityChange[changeAt]!, y = velocityChange[changeAt + 1]!, z = velocityChange[changeAt + 2]!;
  for (let k = 0, ofPosition = partialsAt; k < 3; k++, ofPosition += STATE_SIZE) {
    const ofVelocity = ofPosition + 3 * STATE_SIZE;
    out[at + k] = -(partials[ofVelocity]! * x + partials[ofVelocity + 1]! * y + partials[ofVelocity + 2]! * z);
    out[at + 3 + k] = partials[ofPosition]! * x + partials[ofPosition + 1]! * y + partials[ofPosition + 2]! * z;
  }
}
