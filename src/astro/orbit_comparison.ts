/**
 * Holds given elements against a solved orbit. An error of clock or longitude that all stations share leaves no
 * residual: it delays the solved orbit over the ground, or turns it about the pole. Only other elements can show it.
 */
import { EARTH_RATE_RAD_PER_S, RAD_PER_DEG, TWO_PI } from "./constants.ts";
import { elementAllowance, type Separation } from "./element_allowance.ts";
import { type MeanElements, periodS, semiMajorAxisM } from "./elements.ts";
import { ecefToGeodetic } from "./frames.ts";
import { type Instant, secondsBetween } from "./instant.ts";
import { misfitOf, Revolution, SIGMAS_ALLOWED, widened } from "./separation.ts";
import { orbitAxes, Sgp4Orbit, type TemeState, type Trajectory } from "./sgp4.ts";
import { addScaled, cross, dot, subtract, turnAboutZ, type Vector3 } from "./vector.ts";
import { wrapCentred } from "./wrap.ts";

export interface SolvedOrbit {
  readonly elements: MeanElements;
  readonly sigmaM: number;
  /** Of the data. */
  readonly middle: Instant;
  /** Earth-fixed, of the stations that heard it. */
  readonly sitesM: readonly Vector3[];
}

/** An error of the stations that would explain why the given elements do not fit. */
export type Shift =
  /** The time tags minus true time. */
  | { readonly kind: "clock"; readonly offsetS: number }
  /** The longitude given minus the true one. With a lone station's sign reversed, it is twice the one given. */
  | { readonly kind: "longitude" | "longitude-sign"; readonly offsetDeg: number };

export interface Comparison {
  /** Within the errors of both. */
  readonly agrees: boolean;
  /** RMS over a revolution amid the data. Infinite where the given orbit has decayed. */
  readonly distanceM: number;
  readonly shift?: Shift;
}

const EARTH_SPIN_RAD_PER_S: Vector3 = [0, 0, EARTH_RATE_RAD_PER_S];
/** The time zone that is furthest from UTC. */
const MAX_CLOCK_OFFSET_S = 14 * 3600;
const NEWTON_STEPS = 4;

export class OrbitComparer {
  readonly #revolution: Revolution;
  readonly #atMiddle: TemeState | undefined;
  readonly #radiusM: number;

  constructor(private readonly solved: SolvedOrbit) {
    this.#revolution = new Revolution(solved.elements, solved.middle);
    this.#atMiddle = new Sgp4Orbit(solved.elements).stateAt(solved.middle);
    this.#radiusM = semiMajorAxisM(solved.elements);
  }

  compare(given: MeanElements): Comparison {
    const orbit = new Sgp4Orbit(given);
    const agrees = this.#misfit(orbit, this.#allowance(given)) <= 1;
    return { agrees, distanceM: this.#revolution.distanceM(orbit), shift: agrees ? undefined : this.shiftToFit(given) };
  }

  /** No shift changes the size, the shape or the inclination, so this rules most objects out at little cost. */
  isAlike(given: MeanElements): boolean {
    const { elements } = this.solved;
    // An error that comes once a revolution has a peak of √2 times its RMS.
    const reach = Math.SQRT2 * this.#allowance(given).offTrackM / this.#radiusM;
    return Math.abs(given.inclinationDeg - elements.inclinationDeg) * RAD_PER_DEG <= reach &&
      Math.abs(given.eccentricity - elements.eccentricity) <= reach &&
      Math.abs(semiMajorAxisM(given) / this.#radiusM - 1) <= reach;
  }

  /** The simplest shift with which the given elements would fit. */
  shiftToFit(given: MeanElements): Shift | undefined {
    const orbit = new Sgp4Orbit(given);
    const allowance = this.#allowance(given);
    const misfitAt = (shift: Shift): number => this.#misfit(shifted(orbit, shift), allowance);
    const reversed = this.#signReversed();
    if (reversed && misfitAt(reversed) <= 1) return reversed;

    const stepRad = allowance.offTrackM / this.#radiusM;
    const clock = (offsetS: number): Shift => ({ kind: "clock", offsetS });
    const longitude = (turnRad: number): Shift => ({ kind: "longitude", offsetDeg: turnRad / RAD_PER_DEG });
    const nodeTurnRad = this.#nodeTurnRad(orbit);
    // Near the equator the node says little, so the place along the orbit gives a second start.
    const clocks = [0, nodeTurnRad / EARTH_RATE_RAD_PER_S]
      .map((startS) => this.#clockOffsetS(orbit, startS))
      .filter((offsetS) => Math.abs(offsetS) <= MAX_CLOCK_OFFSET_S)
      .map((offsetS) => leastNear(offsetS, stepRad * periodS(given) / TWO_PI, (it) => misfitAt(clock(it))))
      .map(clock);
    const longitudes = [nodeTurnRad, this.#turnRad(orbit, ({ positionM }) => positionM)]
      .map((turnRad) => leastNear(turnRad, stepRad, (it) => misfitAt(longitude(it))))
      .map(longitude);
    return [...clocks, ...longitudes].map((shift) => ({ shift, misfit: misfitAt(shift) }))
      .filter(({ misfit }) => misfit <= 1)
      .sort((a, b) => a.misfit - b.misfit)[0]?.shift;
  }

  /** Were `other` anywhere along its orbit, the chance that a shift of this kind, and no larger, would make it fit. */
  chanceOfFit(other: MeanElements, shift: Shift): number {
    const { alongTrackM, offTrackM } = this.#allowance(other);
    const freeTurnRad = freeTurnOfRad(shift);
    const fixedTurnRad = shift.kind === "longitude-sign" ? turnOfRad(shift) : 0;
    const nodeSlackRad = Math.SQRT2 * offTrackM / (this.#radiusM * Math.sin(other.inclinationDeg * RAD_PER_DEG));
    const nodeGapRad = wrapCentred(this.#nodeTurnRad(new Sgp4Orbit(other)) - fixedTurnRad, TWO_PI);
    if (!(Math.abs(nodeGapRad) <= freeTurnRad + nodeSlackRad)) return 0;
    // While the planes agree, the shift carries the object along its orbit.
    const alongPerTurn = shift.kind === "clock" ? Math.abs(TWO_PI / periodS(other) / EARTH_RATE_RAD_PER_S - 1) : 1;
    return Math.min(1, (alongTrackM / this.#radiusM + alongPerTurn * Math.min(freeTurnRad, nodeSlackRad)) / Math.PI);
  }

  #allowance(given: MeanElements): Separation {
    const { elements, middle, sigmaM } = this.solved;
    return widened(elementAllowance(elements, secondsBetween(middle, given.epoch)), SIGMAS_ALLOWED * sigmaM);
  }

  /** Infinite where the two are nowhere near, which takes one state to tell. */
  #misfit(other: Trajectory, allowance: Separation): number {
    const reachM = 2 * Math.hypot(allowance.alongTrackM, allowance.offTrackM);
    if (this.#revolution.distanceM(other, reachM) === Infinity) return Infinity;
    return misfitOf(this.#revolution.separation(other), allowance);
  }

  #signReversed(): Shift | undefined {
    const [siteM, ...others] = this.solved.sitesM;
    if (!siteM || others.length > 0) return undefined;
    return { kind: "longitude-sign", offsetDeg: 2 * ecefToGeodetic(siteM).longitudeDeg };
  }

  /** The turn about the pole that takes a vector of the given orbit to that of the solved one. */
  #turnRad(given: Trajectory, vectorOf: (state: TemeState) => Vector3): number {
    const state = given.stateAt(this.solved.middle);
    if (!state || !this.#atMiddle) return NaN;
    const from = vectorOf(state);
    const to = vectorOf(this.#atMiddle);
    return Math.atan2(from[0] * to[1] - from[1] * to[0], from[0] * to[0] + from[1] * to[1]);
  }

  #nodeTurnRad(given: Trajectory): number {
    return this.#turnRad(given, (state) => orbitAxes(state)[2]);
  }

  /** Slides the given orbit along its track over the ground, to where the solved one is amid the data. */
  #clockOffsetS(given: Trajectory, startS: number): number {
    let offsetS = startS;
    for (let step = 0; step < NEWTON_STEPS && Math.abs(offsetS) <= MAX_CLOCK_OFFSET_S; step++) {
      const state = shifted(given, { kind: "clock", offsetS }).stateAt(this.solved.middle);
      if (!state || !this.#atMiddle) return NaN;
      const overGroundMps = addScaled(state.velocityMps, cross(EARTH_SPIN_RAD_PER_S, state.positionM), -1);
      const leadM = subtract(state.positionM, this.#atMiddle.positionM);
      offsetS += dot(leadM, overGroundMps) / dot(overGroundMps, overGroundMps);
    }
    return offsetS;
  }
}

function turnOfRad(shift: Shift): number {
  return shift.kind === "clock" ? EARTH_RATE_RAD_PER_S * shift.offsetS : shift.offsetDeg * RAD_PER_DEG;
}

/** How far about the pole a search has to go to find this shift. A reversed sign takes no search. */
export function freeTurnOfRad(shift: Shift): number {
  return shift.kind === "longitude-sign" ? 0 : Math.abs(turnOfRad(shift));
}

/** The orbit that stations with this error would find. */
function shifted(orbit: Trajectory, shift: Shift): Trajectory {
  const turnRad = turnOfRad(shift);
  const lateS = shift.kind === "clock" ? shift.offsetS : 0;
  return {
    stateAt(time, offsetS = 0) {
      const state = orbit.stateAt(time, offsetS - lateS);
      return state &&
        { positionM: turnAboutZ(state.positionM, turnRad), velocityMps: turnAboutZ(state.velocityMps, turnRad) };
    },
  };
}

/** The square of a misfit is a parabola in a small shift, so three points give its least. */
function leastNear(start: number, step: number, misfitAt: (value: number) => number): number {
  const here = misfitAt(start) ** 2;
  if (here === Infinity) return start;
  const below = misfitAt(start - step) ** 2;
  const above = misfitAt(start + step) ** 2;
  const least = start + step * (below - above) / (2 * (below - 2 * here + above));
  return Number.isFinite(least) ? least : start;
}
