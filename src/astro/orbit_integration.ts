/**
 * The equations of motion with their variational equations, integrated away from the epoch in one direction. The
 * integrator starts afresh wherever an engine is switched, as its polynomial cannot span a jump.
 */
import { AdamsIntegrator } from "./adams_integrator.ts";
import {
  ActiveTerms,
  DIRECTION_COUNT,
  type ForceModel,
  ORBIT_AXES,
  termCount,
  THRUST_END,
  THRUST_START,
  THRUST_TERMS,
} from "./forces/force_model.ts";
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

/** At one step: for each direction, the change in the state at the epoch that would do what a second of it does there. */
interface Rates {
  readonly byDirection: Float64Array;
  readonly active: ActiveTerms;
}

/** The moment at which a thrust starts or ends. */
interface Edge {
  readonly timeS: number;
  readonly thrust: number;
  readonly isStart: boolean;
}

export class OrbitIntegration {
  /** Called after each step. */
  onStep?: (timeS: number, byDirection: Float64Array, equivalents: Float64Array) => void;
  #integrator: AdamsIntegrator;
  #steps = 0;
  #hasStepped = false;
  /** Those still ahead, the nearest last. */
  readonly #edges: Edge[];
  /** For each term, the change in the state at the epoch that would do what one unit of it has done so far. */
  readonly #equivalents: Float64Array;
  readonly #equivalentsBetween: Float64Array;
  #rates: Rates;
  #earlierRates: Rates;

  /**
   * A step lasts as long as a circular orbit at its radius takes over `stepRad` (Sundman's transformation), so it
   * shortens at the perigee. A negative one goes back in time.
   */
  constructor(state: readonly number[], private readonly forces: ForceModel, private readonly stepRad: number) {
    const terms = termCount(forces.forces);
    const rates = (): Rates => (
      { byDirection: new Float64Array(DIRECTION_COUNT * STATE_SIZE), active: new ActiveTerms(terms) }
    );
    this.#rates = rates();
    this.#earlierRates = rates();
    this.#equivalents = new Float64Array(terms * STATE_SIZE);
    this.#equivalentsBetween = new Float64Array(terms * STATE_SIZE);

    const thrusts = forces.forces.thrusts ?? [];
    const isAhead = (timeS: number): boolean => stepRad > 0 ? timeS > 0 : timeS <= 0;
    this.#edges = thrusts.flatMap(({ startS = -Infinity, endS = Infinity }, thrust) => [
      { timeS: startS, thrust, isStart: true },
      { timeS: endS, thrust, isStart: false },
    ]).filter(({ timeS }) => Number.isFinite(timeS) && isAhead(timeS)).sort((a, b) => (b.timeS - a.timeS) * stepRad);
    forces.firing = thrusts.flatMap(({ startS = -Infinity, endS = Infinity }, k) => startS <= 0 && endS > 0 ? k : []);

    const start = new Float64Array(TIME + 1);
    start.set(state);
    for (let k = 0; k < STATE_SIZE; k++) start[(1 + k) * STATE_SIZE + k] = 1;
    this.#integrator = this.#startAt(start);
  }

  /** Steps on until the last step holds this time. False where the orbit does not get there. */
  reach(timeS: number): boolean {
    for (let edge = this.#edges.at(-1); edge && (timeS - edge.timeS) * this.stepRad > 0; edge = this.#edges.at(-1)) {
      if (!this.#stepPast(edge.timeS)) return false;
      this.#restart(this.#edges.pop()!);
    }
    return this.#stepPast(timeS);
  }

  /** After `reach`. */
  writeState(timeS: number, out: Float64Array, at: number): void {
    this.#interpolate(timeS, 0, out, at);
  }

  /** After `reach`: the partials in the state at the epoch, then in each term of the forces. */
  writePartials(timeS: number, out: Float64Array, at: number): void {
    for (let k = 0; k < STATE_SIZE; k++) this.#interpolate(timeS, 1 + k, out, at + k * STATE_SIZE);
    const equivalents = this.#equivalentsAt(timeS);
    for (let first = 0; first < equivalents.length; first += STATE_SIZE) {
      const to = at + STATE_SIZE ** 2 + first;
      for (let k = 0; k < STATE_SIZE; k++) {
        const change = equivalents[first + k]!;
        if (change === 0) continue;
        for (let axis = 0; axis < STATE_SIZE; axis++) out[to + axis]! += change * out[at + k * STATE_SIZE + axis]!;
      }
    }
  }

  #startAt(start: Float64Array): AdamsIntegrator {
    const derive = (values: Float64Array, out: Float64Array, isNear: boolean): void =>
      this.#derive(values, out, isNear);
    const integrator = new AdamsIntegrator(derive, start, this.stepRad);
    this.#hasStepped = false;
    this.#takeRates(start);
    return integrator;
  }

  #stepPast(timeS: number): boolean {
    const integrator = this.#integrator;
    while (!this.#hasStepped || (timeS - integrator.values[TIME]!) * this.stepRad > 0) {
      if (this.#hasStepped) this.onStep?.(integrator.values[TIME]!, this.#rates.byDirection, this.#equivalents);
      integrator.step();
      this.#hasStepped = true;
      const { values, earlierValues } = integrator;
      const isInOrbit = values[0]! ** 2 + values[1]! ** 2 + values[2]! ** 2 > LOWEST_RADIUS_M ** 2;
      if (!isInOrbit || ++this.#steps > MAX_STEPS) return false;
      this.#takeRates(values);
      const halfS = (values[TIME]! - earlierValues[TIME]!) / 2;
      addRates(this.#equivalents, this.#earlierRates, halfS);
      addRates(this.#equivalents, this.#rates, halfS);
    }
    return true;
  }

  /** Switches a thrust. Moving that moment adds or takes away a second of its push, which gives the time's partial. */
  #restart({ timeS, thrust, isStart }: Edge): void {
    const { forces } = this;
    const start = new Float64Array(TIME + 1);
    for (let column = 0; column < COLUMNS; column++) this.#interpolate(timeS, column, start, column * STATE_SIZE);
    start[TIME] = timeS;
    this.#equivalents.set(this.#equivalentsAt(timeS));
    const isLit = isStart === this.stepRad > 0;
    forces.firing = isLit ? [...forces.firing, thrust] : forces.firing.filter((other) => other !== thrust);
    this.#integrator = this.#startAt(start);

    const { sizes, thrusts } = forces.forces;
    const at = (sizes.length + THRUST_TERMS * thrust + (isStart ? THRUST_START : THRUST_END)) * STATE_SIZE;
    thrusts![thrust]!.accelerationMps2.forEach((partMps2, axis) => {
      const from = ORBIT_AXES[axis]! * STATE_SIZE;
      const pushMps2 = isLit ? -partMps2 : partMps2;
      for (let k = 0; k < STATE_SIZE; k++) this.#equivalents[at + k]! += pushMps2 * this.#rates.byDirection[from + k]!;
    });
  }

  #takeRates(values: Float64Array): void {
    const rates = this.#earlierRates;
    this.#earlierRates = this.#rates;
    this.#rates = rates;
    this.forces.listTerms(values[TIME]!, rates.active);
    for (let k = 0; k < DIRECTION_COUNT; k++) {
      writeEpochChange(values, STATE_SIZE, this.forces.directions, 3 * k, rates.byDirection, STATE_SIZE * k);
    }
  }

  /** Within the last step, over which the rates are taken as linear. */
  #equivalentsAt(timeS: number): Float64Array {
    const { values, earlierValues } = this.#integrator;
    const backS = values[TIME]! - timeS;
    const share = backS / (2 * (values[TIME]! - earlierValues[TIME]!));
    const between = this.#equivalentsBetween;
    between.set(this.#equivalents);
    addRates(between, this.#rates, -backS * (1 - share));
    addRates(between, this.#earlierRates, -backS * share);
    return between;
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

function addRates(equivalents: Float64Array, { byDirection, active }: Rates, durationS: number): void {
  for (let k = 0; k < active.count; k++) {
    const to = active.terms[k]! * STATE_SIZE;
    const from = active.directions[k]! * STATE_SIZE;
    const weightS = durationS * active.shares[k]!;
    for (let axis = 0; axis < STATE_SIZE; axis++) equivalents[to + axis]! += weightS * byDirection[from + axis]!;
  }
}
