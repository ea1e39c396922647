import { json2satrec, type SatRec, sgp4 } from "satellite.js";
import type { MeanElements } from "./elements.ts";
import { type Instant, secondsBetween } from "./instant.ts";
import { formatIsoUtc, instantFromUnixMs, instantToUnixMs } from "./utc.ts";
import type { Rotation } from "./rotation.ts";
import { cross, norm, scale, type Vector3 } from "./vector.ts";

/** Position and velocity in TEME, the inertial frame of SGP4. */
export interface TemeState {
  readonly positionM: Vector3;
  readonly velocityMps: Vector3;
}

/** The state that lies flat in a list, from `at` on. */
export function stateIn(list: ArrayLike<number>, at = 0): TemeState {
  return {
    positionM: [list[at]!, list[at + 1]!, list[at + 2]!],
    velocityMps: [list[at + 3]!, list[at + 4]!, list[at + 5]!],
  };
}

/** To the radial, along-track and cross-track axes of a state. */
export function orbitAxes({ positionM, velocityMps }: TemeState): Rotation {
  const radial = scale(positionM, 1 / norm(positionM)), momentum = cross(positionM, velocityMps);
  const normal = scale(momentum, 1 / norm(momentum));
  return [radial, cross(normal, radial), normal];
}

/** Anything that can say where a transmitter is. */
export interface Trajectory {
  /** The state `offsetS` after `time`, or undefined where the trajectory has none (decayed, or outside a table). */
  stateAt(time: Instant, offsetS?: number): TemeState | undefined;
}

/** A fit makes hundreds of orbits at one epoch. */
const epochTexts = new WeakMap<Instant, string>();

function epochText(epoch: Instant): string {
  // The round trip turns 23:59:60, which satellite.js cannot read, into 23:59:59.
  if (!epochTexts.has(epoch)) epochTexts.set(epoch, formatIsoUtc(instantFromUnixMs(instantToUnixMs(epoch))));
  return epochTexts.get(epoch)!;
}

/** SGP4 and SDP4, by satellite.js, in metres and seconds. */
export class Sgp4Orbit implements Trajectory {
  readonly #record: SatRec;

  constructor(readonly elements: MeanElements) {
    this.#record = json2satrec({
      OBJECT_NAME: "",
      OBJECT_ID: "",
      NORAD_CAT_ID: 0,
      ELEMENT_SET_NO: 0,
      EPOCH: epochText(elements.epoch),
      MEAN_MOTION: elements.meanMotionRevPerDay,
      ECCENTRICITY: elements.eccentricity,
      INCLINATION: elements.inclinationDeg,
      RA_OF_ASC_NODE: elements.ascendingNodeDeg,
      ARG_OF_PERICENTER: elements.perigeeArgumentDeg,
      MEAN_ANOMALY: elements.meanAnomalyDeg,
      BSTAR: elements.bstar,
      MEAN_MOTION_DOT: 0,
      MEAN_MOTION_DDOT: 0,
    });
  }

  stateAt(time: Instant, offsetS = 0): TemeState | undefined {
    const state = sgp4(this.#record, (secondsBetween(time, this.elements.epoch) + offsetS) / 60);
    if (!state || !Number.isFinite(state.position.x) || this.#hasDecayed(state.meanElements)) return undefined;
    const { position, velocity } = state;
    return {
      positionM: [position.x * 1e3, position.y * 1e3, position.z * 1e3],
      velocityMps: [velocity.x * 1e3, velocity.y * 1e3, velocity.z * 1e3],
    };
  }

  /** Writes position and velocity at `out[at]` onward, for inner loops. False where SGP4 has no state. */
  writeState(sinceEpochS: number, out: Float64Array, at: number): boolean {
    const state = sgp4(this.#record, sinceEpochS / 60);
    if (!state || this.#hasDecayed(state.meanElements)) return false;
    out[at] = state.position.x * 1e3;
    out[at + 1] = state.position.y * 1e3;
    out[at + 2] = state.position.z * 1e3;
    out[at + 3] = state.velocity.x * 1e3;
    out[at + 4] = state.velocity.y * 1e3;
    out[at + 5] = state.velocity.z * 1e3;
    return Number.isFinite(out[at]);
  }

  /**
   * SGP4 reports a decay only while the position is under the ground. It scales the orbit by the square of a polynomial
   * in time, `tempa`, so after that has passed zero the orbit grows again, and no error is given.
   */
  #hasDecayed({ am, em }: { readonly am: number; readonly em: number }): boolean {
    const { tempa, altp: firstPerigeeHeight } = this.#record;
    return tempa <= 0 || (firstPerigeeHeight > 0 && tempa < 1 && am * (1 - em) < 1);
  }
}
