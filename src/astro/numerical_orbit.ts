import { EARTH_RATE_RAD_PER_S, TWO_PI } from "./constants.ts";
import type { EarthOrientationTable } from "./earth_orientation.ts";
import { fromState, perigeeRadiusM } from "./equinoctial.ts";
import { ForceModel, type Forces, termCount } from "./forces/force_model.ts";
import { degreeNeeded } from "./forces/gravity_field.ts";
import { gmstRad } from "./frames.ts";
import { ENVIRONMENT_SIZE, InertialFrame, POLE, TO_EARTH } from "./inertial_frame.ts";
import { addSeconds, type Instant, secondsBetween } from "./instant.ts";
import { STATE_SIZE } from "./kepler.ts";
import { OrbitIntegration } from "./orbit_integration.ts";
import { rotate } from "./rotation.ts";
import { stateIn } from "./sgp4.ts";
import { ThrustResponses } from "./thrust_responses.ts";

/** An orbit under real forces, with all that is needed to integrate it again. Plain data, which stations store. */
export interface NumericalOrbit {
  readonly version: 1;
  readonly epoch: Instant;
  /** Position and velocity in the epoch's `InertialFrame`. */
  readonly state: readonly number[];
  readonly forces: Forces;
  readonly leastStepsPerTurn?: number;
  /** At least one row. */
  readonly orientation: EarthOrientationTable;
  /** Added to the table's pole, in x and y. */
  readonly poleOffsetRad: readonly number[];
}

/** With this many steps to a revolution the integrator's own error is centimetres a day. */
const USUAL_STEPS_PER_TURN = 100;
const STEPS_PER_GRAVITY_WAVE = 3;

export interface Flight {
  /** TEME; NaN where the satellite has come down before then. */
  readonly states: Float64Array;
  /** For each time: in the state at the epoch, each term of the forces, and the two axes of the pole. */
  readonly partials: Float64Array;
  /** Empty without partials. */
  readonly responses: ThrustResponses;
}

/** The orbit at times from its epoch, which have to be in order. */
export function propagateNumerically(
  orbit: NumericalOrbit,
  timesS: Float64Array,
  { withPartials }: { withPartials: boolean },
): Flight | undefined {
  const { epoch, state, forces, orientation } = orbit;
  const frame = new InertialFrame(epoch, orientation);
  const stepRad = stepRadOf(orbit);
  if (!(stepRad > 0)) return undefined;
  const stride = withPartials ? (STATE_SIZE + termCount(forces) + 2) * STATE_SIZE : 0;
  const states = new Float64Array(timesS.length * STATE_SIZE).fill(NaN);
  const partials = new Float64Array(timesS.length * stride);
  const responses = new ThrustResponses(stepRad);
  const model = new ForceModel(forces, frame, stepRad);
  const firstAhead = timesS.findLastIndex((timeS) => timeS < 0) + 1;
  for (const sense of [-1, 1]) {
    const integration = new OrbitIntegration(state, model, sense * stepRad);
    if (withPartials) integration.onStep = (timeS, rates, equivalents) => responses.record(timeS, rates, equivalents);
    for (let k = sense > 0 ? firstAhead : firstAhead - 1; k >= 0 && k < timesS.length; k += sense) {
      if (!integration.reach(timesS[k]!)) break;
      integration.writeState(timesS[k]!, states, k * STATE_SIZE);
      if (withPartials) integration.writePartials(timesS[k]!, partials, k * stride);
    }
  }
  const turner = new TemeTurner(orbit, frame);
  timesS.forEach((timeS, k) => {
    turner.turn(timeS, states, k * STATE_SIZE);
    if (withPartials) turner.writePolePartials(partials, (k + 1) * stride - 2 * STATE_SIZE);
  });
  return { states, partials, responses };
}

/** The state at another moment, in that moment's `InertialFrame`. Undefined where the orbit does not get there. */
export function inertialStateAt(orbit: NumericalOrbit, time: Instant): Float64Array | undefined {
  const frame = new InertialFrame(orbit.epoch, orbit.orientation);
  const timeS = secondsBetween(time, orbit.epoch);
  const stepRad = stepRadOf(orbit);
  const integration = new OrbitIntegration(
    orbit.state,
    new ForceModel(orbit.forces, frame, stepRad),
    timeS < 0 ? -stepRad : stepRad,
  );
  if (!(stepRad > 0) || !integration.reach(timeS)) return undefined;
  const state = new Float64Array(STATE_SIZE);
  integration.writeState(timeS, state, 0);
  const turn = frame.turnTo(new InertialFrame(time, orbit.orientation));
  const { positionM, velocityMps } = stateIn(state);
  return Float64Array.of(...rotate(turn, positionM), ...rotate(turn, velocityMps));
}

/** The share of a revolution that one step covers; NaN for a state that is in no orbit. */
export function stepRadOf({ state, forces, leastStepsPerTurn = USUAL_STEPS_PER_TURN }: NumericalOrbit): number {
  const lowestM = perigeeRadiusM(fromState(stateIn(state)));
  if (!(lowestM > 0)) return NaN;
  return TWO_PI / Math.max(leastStepsPerTurn, STEPS_PER_GRAVITY_WAVE * degreeNeeded(lowestM, forces.leastGravityMps2));
}

/**
 * Takes states through the ITRF to TEME as `gmstRad` defines it. The turn is a few arcseconds in all, so partials
 * need not follow.
 */
class TemeTurner {
  readonly #environment = new Float64Array(ENVIRONMENT_SIZE);
  /** Earth-fixed, about the true pole. */
  readonly #state = new Float64Array(STATE_SIZE);
  #cos = 1;
  #sin = 0;

  constructor(private readonly orbit: NumericalOrbit, private readonly frame: InertialFrame) {}

  turn(timeS: number, states: Float64Array, at: number): void {
    const environment = this.#environment, state = this.#state, { epoch, poleOffsetRad } = this.orbit;
    this.frame.writeEnvironment(timeS, environment);
    for (let k = 0; k < STATE_SIZE; k++) {
      const row = TO_EARTH + 3 * (k % 3), from = at + k - k % 3;
      state[k] = environment[row]! * states[from]! + environment[row + 1]! * states[from + 1]! +
        environment[row + 2]! * states[from + 2]!;
    }
    state[3]! += EARTH_RATE_RAD_PER_S * state[1]!;
    state[4]! -= EARTH_RATE_RAD_PER_S * state[0]!;
    const siderealRad = gmstRad(addSeconds(epoch, timeS));
    this.#cos = Math.cos(siderealRad), this.#sin = Math.sin(siderealRad);
    this.#write(1, environment[POLE]! + poleOffsetRad[0]!, environment[POLE + 1]! + poleOffsetRad[1]!, states, at);
  }

  /** For the state last turned. */
  writePolePartials(out: Float64Array, at: number): void {
    this.#write(0, 1, 0, out, at);
    this.#write(0, 0, 1, out, at + STATE_SIZE);
  }

  /** `own` times the state, plus what polar motion adds to it, in TEME. */
  #write(own: number, poleXRad: number, poleYRad: number, out: Float64Array, at: number): void {
    const state = this.#state;
    for (let k = 0; k < STATE_SIZE; k += 3) {
      const x = own * state[k]! + poleXRad * state[k + 2]!, y = own * state[k + 1]! - poleYRad * state[k + 2]!;
      out[at + k] = this.#cos * x - this.#sin * y;
      out[at + k + 1] = this.#sin * x + this.#cos * y;
      out[at + k + 2] = own * state[k + 2]! - poleXRad * state[k]! + poleYRad * state[k + 1]!;
    }
    out[at + 3]! -= EARTH_RATE_RAD_PER_S * out[at + 1]!;
    out[at + 4]! += EARTH_RATE_RAD_PER_S * out[at]!;
  }
}
