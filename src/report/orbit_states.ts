/** A fitted orbit's states and covariance, in the frame that a message asks for. */
import { itrfStateToEme2000, type State, temeStateToItrf } from "../astro/celestial_frame.ts";
import {
  assumedOrientation,
  type EarthOrientationTable,
  orientationAt,
  rowsCovering,
} from "../astro/earth_orientation.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { STATE_SIZE } from "../astro/kepler.ts";
import { type NumericalOrbit, propagateNumerically } from "../astro/numerical_orbit.ts";
import { Sgp4Orbit, stateIn, type TemeState } from "../astro/sgp4.ts";
import type { Covariance, StateFrame } from "../formats/ccsds.ts";
import type { FittedOrbit } from "../iod/solution.ts";

/** Of the numerical orbit if one is given, else of the elements. Undefined where the satellite has come down. */
export function temeStatesAt(
  { elements }: FittedOrbit,
  numerical: NumericalOrbit | undefined,
  times: readonly Instant[],
): (TemeState | undefined)[] {
  if (!numerical) {
    const sgp4 = new Sgp4Orbit(elements);
    return times.map((time) => sgp4.stateAt(time));
  }
  const timesS = Float64Array.from(times, (time) => secondsBetween(time, numerical.epoch));
  const states = propagateNumerically(numerical, timesS, { withPartials: false })?.states ?? [];
  return times.map((_, k) => Number.isFinite(states[k * STATE_SIZE]) ? stateIn(states, k * STATE_SIZE) : undefined);
}

/** From TEME to a message's frame. */
export class FrameChange {
  readonly #orientation: EarthOrientationTable;

  constructor(readonly frame: StateFrame, orbit: FittedOrbit, given: EarthOrientationTable = []) {
    this.#orientation = orientationOf(orbit, given);
  }

  /** What a reader should know of the axes. */
  get comments(): string[] {
    return this.frame === "eme2000" && this.#orientation.length < 2
      ? ["No Earth orientation was given for this time, so the axes may be turned about the pole by 14 arcseconds"]
      : [];
  }

  state(teme: TemeState, time: Instant): State {
    if (this.frame === "teme") return teme;
    const itrf = temeStateToItrf(teme, time);
    return this.frame === "itrf" ? itrf : itrfStateToEme2000(itrf, orientationAt(this.#orientation, time));
  }

  /** J C Jᵀ. The change of a state is linear, so it serves as J. */
  covariance(teme: Covariance, time: Instant): Covariance {
    const changeRowsAndTranspose = (matrix: Covariance): Covariance => {
      const rows = matrix.map((row) => {
        const { positionM, velocityMps } = this.state(stateIn(row), time);
        return [...positionM, ...velocityMps];
      });
      return rows.map((_, column) => rows.map((row) => row[column]!));
    };
    return changeRowsAndTranspose(changeRowsAndTranspose(teme));
  }
}

/** A numerical orbit's is the one that it was fitted with, and the pole that it estimated. */
function orientationOf({ precise, elements, span }: FittedOrbit, given: EarthOrientationTable): EarthOrientationTable {
  if (!precise?.numerical) {
    const rows = rowsCovering(given, span.start, span.end);
    return rows.length > 0 ? rows : [assumedOrientation(elements.epoch)];
  }
  const { orientation, poleOffsetRad: [x, y] } = precise.numerical;
  return orientation.map((row) => ({ ...row, poleXRad: row.poleXRad + x!, poleYRad: row.poleYRad + y! }));
}
