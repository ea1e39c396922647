/** How far apart two orbits are, and how far apart two estimates of one orbit may be. */
import type { Separation } from "./element_allowance.ts";
import { type MeanElements, periodS } from "./elements.ts";
import type { Instant } from "./instant.ts";
import { Sgp4Orbit, type Trajectory } from "./sgp4.ts";
import { dot, norm, subtract, type Vector3 } from "./vector.ts";

const POINTS_PER_REVOLUTION = 12;
/** Newton steps to the nearest point of the other orbit's path. */
const SLIDES = 3;
/** A solved orbit is allowed this many times its own one-sigma error. */
export const SIGMAS_ALLOWED = 4;

/** One revolution of an orbit, centred on `middle`, for others to be measured against. */
export class Revolution {
  readonly #points: { readonly offsetS: number; readonly positionM: Vector3 }[] = [];

  constructor(readonly elements: MeanElements, readonly middle: Instant) {
    const orbit = new Sgp4Orbit(elements);
    for (let k = 0; k < POINTS_PER_REVOLUTION; k++) {
      const offsetS = periodS(elements) * ((k + 0.5) / POINTS_PER_REVOLUTION - 0.5);
      const state = orbit.stateAt(middle, offsetS);
      if (state) this.#points.push({ offsetS, positionM: state.positionM });
    }
  }

  /** The RMS distance at equal times. Infinity where the other has decayed, or as soon as it must exceed `limitM`. */
  distanceM(other: Trajectory, limitM = Infinity): number {
    let meanSquare = 0;
    for (const { offsetS, positionM } of this.#points) {
      const state = other.stateAt(this.middle, offsetS);
      meanSquare += state ? norm(subtract(positionM, state.positionM)) ** 2 / this.#points.length : Infinity;
      if (meanSquare > limitM ** 2) return Infinity;
    }
    return this.#points.length === 0 ? Infinity : Math.sqrt(meanSquare);
  }

  /** Slides along the other's path to the point nearest each of ours. */
  separation(other: Trajectory): Separation {
    let alongSquares = 0, offSquares = 0;
    for (const { offsetS, positionM } of this.#points) {
      let lateS = 0, state = other.stateAt(this.middle, offsetS);
      for (let k = 0; k < SLIDES && state; k++) {
        lateS += dot(subtract(positionM, state.positionM), state.velocityMps) / norm(state.velocityMps) ** 2;
        state = other.stateAt(this.middle, offsetS + lateS);
      }
      if (!state) return { alongTrackM: Infinity, offTrackM: Infinity };
      alongSquares += (lateS * norm(state.velocityMps)) ** 2;
      offSquares += norm(subtract(positionM, state.positionM)) ** 2;
    }
    const count = this.#points.length;
    return { alongTrackM: Math.sqrt(alongSquares / count), offTrackM: Math.sqrt(offSquares / count) };
  }
}

/** The allowance with an independent error added in each direction. */
export function widened(allowance: Separation, alongTrackM: number, offTrackM = alongTrackM): Separation {
  return {
    alongTrackM: Math.hypot(allowance.alongTrackM, alongTrackM),
    offTrackM: Math.hypot(allowance.offTrackM, offTrackM),
  };
}

/** The separation as a share of the allowance. Up to 1, the two may be one orbit. */
export function misfitOf(separation: Separation, allowance: Separation): number {
  return Math.hypot(separation.alongTrackM / allowance.alongTrackM, separation.offTrackM / allowance.offTrackM);
}
