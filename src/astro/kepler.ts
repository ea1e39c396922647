import { TWO_PI } from "./constants.ts";
import {
  axisM,
  BSTAR,
  cosInclination,
  eccentricity,
  ECCENTRICITY_X,
  ECCENTRICITY_Y,
  ELEMENT_COUNT,
  type Equinoctial,
  MEAN_LONGITUDE,
  MEAN_MOTION,
  planeAxes,
  precessionRadPerS,
  TILT_X,
  TILT_Y,
} from "./equinoctial.ts";

/** Position, then velocity. */
export const STATE_SIZE = 6;
/** One state's partials: a state-sized block for each parameter. */
export const PARTIALS_SIZE = STATE_SIZE * ELEMENT_COUNT;

/** The partial across the eccentricity vector divides by its length. */
const MIN_ECCENTRICITY = 1e-7;
const MAX_KEPLER_ITERATIONS = 12;
/** After a Halley step this small, what is left is of its cube. */
const LAST_STEP_RAD = 1e-3;

/** J2's turns are mostly under this, where a short series is good to 1e-11 and far quicker than the function. */
const SMALL_TURN_RAD = 0.15;

function driftCos(angleRad: number): number {
  const square = angleRad * angleRad;
  return square > SMALL_TURN_RAD ** 2
    ? Math.cos(angleRad)
    : 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)));
}

function driftSin(angleRad: number): number {
  const square = angleRad * angleRad;
  if (square > SMALL_TURN_RAD ** 2) return Math.sin(angleRad);
  return angleRad * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))));
}

/**
 * Kepler motion with the secular drift of J2: within some kilometres of SGP4 for the same elements, several times
 * cheaper, and with analytic partials that serve SGP4 too. `moveTo` sets the time for both writers.
 */
export class KeplerOrbit {
  #meanMotion = 0;
  #axisM = 0;
  #eccentricity = 0;
  #minorRatio = 0;
  #perigeeRad = 0;
  #cosPerigee = 0;
  #sinPerigee = 0;
  #meanAnomalyRad = 0;
  #tiltX = 0;
  #tiltY = 0;
  #cosInclination = 0;
  #precessionRadPerS = 0;
  #nodeRadPerS = 0;
  #perigeeRadPerS = 0;
  readonly #planeAxes = new Float64Array(6);

  #timeS = 0;
  #cosAnomaly = 0;
  #sinAnomaly = 0;
  #cosNode = 0;
  #sinNode = 0;
  /** Unit vectors towards the perigee and a quarter turn on, in TEME. */
  readonly #frame = new Float64Array(6);
  readonly #state = new Float64Array(STATE_SIZE);

  set(orbit: Equinoctial): void {
    this.#meanMotion = orbit[MEAN_MOTION]!;
    this.#axisM = axisM(orbit);
    this.#eccentricity = Math.max(MIN_ECCENTRICITY, eccentricity(orbit));
    this.#minorRatio = Math.sqrt(1 - this.#eccentricity ** 2);
    this.#perigeeRad = Math.atan2(orbit[ECCENTRICITY_Y]!, orbit[ECCENTRICITY_X]!);
    this.#cosPerigee = Math.cos(this.#perigeeRad);
    this.#sinPerigee = Math.sin(this.#perigeeRad);
    this.#meanAnomalyRad = orbit[MEAN_LONGITUDE]! - this.#perigeeRad;
    this.#tiltX = orbit[TILT_X]!;
    this.#tiltY = orbit[TILT_Y]!;
    this.#cosInclination = cosInclination(orbit);
    this.#precessionRadPerS = precessionRadPerS(orbit);
    this.#nodeRadPerS = -2 * this.#cosInclination * this.#precessionRadPerS;
    this.#perigeeRadPerS = (5 * this.#cosInclination ** 2 - 1) * this.#precessionRadPerS;
    const axes = planeAxes(this.#tiltX, this.#tiltY);
    for (let k = 0; k < 3; k++) {
      this.#planeAxes[k] = axes[0][k]!;
      this.#planeAxes[3 + k] = axes[1][k]!;
    }
  }

  moveTo(timeS: number): void {
    this.#timeS = timeS;
    this.#solveKepler(this.#meanAnomalyRad + this.#meanMotion * timeS);
    const cosTurn = driftCos(this.#perigeeRadPerS * timeS), sinTurn = driftSin(this.#perigeeRadPerS * timeS);
    const cos = this.#cosPerigee * cosTurn - this.#sinPerigee * sinTurn;
    const sin = this.#sinPerigee * cosTurn + this.#cosPerigee * sinTurn;
    this.#cosNode = driftCos(this.#nodeRadPerS * timeS);
    this.#sinNode = driftSin(this.#nodeRadPerS * timeS);
    this.#setFrameAxis(0, cos, sin);
    this.#setFrameAxis(3, -sin, cos);
  }

  writeState(out: Float64Array, at: number): void {
    const a = this.#axisM, e = this.#eccentricity, cos = this.#cosAnomaly, sin = this.#sinAnomaly;
    const x = a * (cos - e), y = a * this.#minorRatio * sin, speed = this.#meanMotion * a / (1 - e * cos);
    const vx = -speed * sin - this.#perigeeRadPerS * y, vy = speed * this.#minorRatio * cos + this.#perigeeRadPerS * x;
    this.#writeFromPlane(out, at, x, y, vx, vy);
    out[at + 3]! -= this.#nodeRadPerS * out[at + 1]!;
    out[at + 4]! += this.#nodeRadPerS * out[at]!;
  }

  /** The partials of the state in each parameter. Those of the J2 rates are kept only in the inclination. */
  writePartials(out: Float64Array, at: number): void {
    const a = this.#axisM, e = this.#eccentricity, n = this.#meanMotion, minor = this.#minorRatio, t = this.#timeS;
    const cos = this.#cosAnomaly, sin = this.#sinAnomaly, perRadius = 1 / (1 - e * cos);
    const x = a * (cos - e), y = a * minor * sin, speed = n * a * perRadius;
    const vx = -speed * sin, vy = speed * minor * cos;

    // Along the orbit.
    const pull = -n * perRadius * perRadius * perRadius;
    const xM = vx / n, yM = vy / n, vxM = pull * x, vyM = pull * y;
    this.#writeFromPlane(out, at + MEAN_LONGITUDE * STATE_SIZE, xM, yM, vxM, vyM);
    const third = 1 / (3 * n), block = at + MEAN_MOTION * STATE_SIZE;
    this.#writeFromPlane(
      out,
      block,
      t * xM - 2 * third * x,
      t * yM - 2 * third * y,
      t * vxM + third * vx,
      t * vyM + third * vy,
    );

    // Along the eccentricity vector, and across it, at a fixed mean longitude.
    const anomalyE = sin * perRadius, speedE = (cos - e * sin * anomalyE) * perRadius;
    const xE = -a * (sin * anomalyE + 1), yE = a * (minor * cos * anomalyE - e * sin / minor);
    const vxE = vx * speedE - speed * cos * anomalyE;
    const vyE = vy * speedE - speed * (minor * sin * anomalyE + e * cos / minor);
    const xA = (-y - xM) / e, yA = (x - yM) / e, vxA = (-vy - vxM) / e, vyA = (vx - vyM) / e;
    const c = this.#cosPerigee, s = this.#sinPerigee;
    const blockX = at + ECCENTRICITY_X * STATE_SIZE, blockY = at + ECCENTRICITY_Y * STATE_SIZE;
    this.#writeFromPlane(out, blockX, c * xE - s * xA, c * yE - s * yA, c * vxE - s * vxA, c * vyE - s * vyA);
    this.#writeFromPlane(out, blockY, s * xE + c * xA, s * yE + c * yA, s * vxE + c * vxA, s * vyE + c * vyA);

    this.#writeFromPlane(this.#state, 0, x, y, vx, vy);
    this.#writeTiltPartial(out, at + TILT_X * STATE_SIZE, 1, 0);
    this.#writeTiltPartial(out, at + TILT_Y * STATE_SIZE, 0, 1);
    for (let k = 0; k < STATE_SIZE; k++) out[at + BSTAR * STATE_SIZE + k] = 0;
  }

  #solveKepler(unwrappedRad: number): void {
    const e = this.#eccentricity, meanRad = unwrappedRad - TWO_PI * Math.floor(unwrappedRad * (1 / TWO_PI) + 0.5);
    let anomalyRad = e < 0.3 ? meanRad : meanRad + 0.85 * e * Math.sign(meanRad);
    for (let k = 0; k < MAX_KEPLER_ITERATIONS; k++) {
      // Series in a quarter of the angle, doubled twice: good to 1e-10 here, and twice as quick as the functions.
      const x = anomalyRad / 4, q = x * x;
      const quarterSin = x *
        (1 -
          q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q * (1 / 39916800 - q * (1 / 6227020800)))))));
      const quarterCos = 1 -
        q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * (1 / 3628800 - q * (1 / 479001600))))));
      const halfSin = 2 * quarterSin * quarterCos, halfCos = 1 - 2 * quarterSin * quarterSin;
      const sin = 2 * halfSin * halfCos, cos = 1 - 2 * halfSin * halfSin;
      const excess = anomalyRad - e * sin - meanRad, slope = 1 - e * cos;
      const stepRad = -excess * slope / (slope * slope - 0.5 * excess * e * sin);
      const cosStep = 1 - 0.5 * stepRad * stepRad;
      this.#cosAnomaly = cos * cosStep - sin * stepRad;
      this.#sinAnomaly = sin * cosStep + cos * stepRad;
      if (Math.abs(stepRad) < LAST_STEP_RAD) return;
      anomalyRad += stepRad;
    }
  }

  #setFrameAxis(at: number, alongX: number, alongY: number): void {
    const axes = this.#planeAxes;
    const x = alongX * axes[0]! + alongY * axes[3]!, y = alongX * axes[1]! + alongY * axes[4]!;
    this.#frame[at] = this.#cosNode * x - this.#sinNode * y;
    this.#frame[at + 1] = this.#sinNode * x + this.#cosNode * y;
    this.#frame[at + 2] = alongX * axes[2]! + alongY * axes[5]!;
  }

  #writeFromPlane(out: Float64Array, at: number, x: number, y: number, vx: number, vy: number): void {
    const frame = this.#frame;
    for (let k = 0; k < 3; k++) {
      out[at + k] = x * frame[k]! + y * frame[3 + k]!;
      out[at + 3 + k] = vx * frame[k]! + vy * frame[3 + k]!;
    }
  }

  /** A change of tilt turns the whole orbit, and changes how fast J2 turns it about the pole and its own normal. */
  #writeTiltPartial(out: Float64Array, at: number, dx: number, dy: number): void {
    const frame = this.#frame, state = this.#state, gain = 1 + this.#cosInclination;
    const driftRad = -gain * gain * (this.#tiltX * dx + this.#tiltY * dy) * this.#precessionRadPerS * this.#timeS;
    const inPlaneRad = 10 * this.#cosInclination * driftRad;
    const turnX = gain * (this.#cosNode * dx - this.#sinNode * dy) +
      inPlaneRad * (frame[1]! * frame[5]! - frame[2]! * frame[4]!);
    const turnY = gain * (this.#sinNode * dx + this.#cosNode * dy) +
      inPlaneRad * (frame[2]! * frame[3]! - frame[0]! * frame[5]!);
    const turnZ = gain * (this.#tiltX * dy - this.#tiltY * dx) + inPlaneRad * this.#cosInclination - 2 * driftRad;
    for (let k = 0; k < STATE_SIZE; k += 3) {
      out[at + k] = turnY * state[k + 2]! - turnZ * state[k + 1]!;
      out[at + k + 1] = turnZ * state[k]! - turnX * state[k + 2]!;
      out[at + k + 2] = turnX * state[k + 1]! - turnY * state[k]!;
    }
  }
}
