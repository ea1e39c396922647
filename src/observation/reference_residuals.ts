import { EARTH_RATE_RAD_PER_S, SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { ecefToTeme } from "../astro/frames.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import type { ClockState } from "../astro/tabulated_orbit.ts";
import { turnAboutZ, type Vector3 } from "../astro/vector.ts";
import { SightLine } from "./measurement_model.ts";
import { type Observation, pseudorangeRateMps } from "./observation.ts";
import type { Reference } from "./references.ts";

/** A measurement less what its reference orbit and its stated clock explain. What is left is clocks. */
export interface ReferenceResidual {
  readonly observation: Observation;
  /** NaN for what was not measured. */
  readonly rangeM: number;
  readonly rateMps: number;
  /** How fast the modelled range and rate change, where the true time of the measurement is still to be found. */
  readonly rangePerS: number;
  readonly ratePerS: number;
}

/** A little below the horizon, which lies lower for a mast and is bent by the air. Lower still is another object. */
const LOWEST_SIN_ELEVATION = -0.03;
const ACCELERATION_STEP_S = 0.1;

/** One reference transmitter at one epoch, as any station sees it. */
export class ReferenceView {
  readonly clock: ClockState | undefined;
  readonly #state = new Float64Array(6);
  readonly #site = new Float64Array(3);
  readonly #line = new SightLine();

  constructor(reference: Reference, private readonly time: Instant) {
    const state = reference.stateAt(time);
    this.#state.set(state ? [...state.positionM, ...state.velocityMps] : [NaN]);
    this.clock = state && reference.clockAt?.(time, state);
  }

  /** Undefined where the reference is not in the station's sky. */
  residualOf(observation: Observation, siteEcefM: Vector3): ReferenceResidual | undefined {
    const { time, pseudorangeM = NaN, clockBiasS, clockDrift = 0 } = observation;
    const reception = clockBiasS ? addSeconds(time, -clockBiasS) : time;
    const siteTemeM = ecefToTeme(siteEcefM, reception), laterS = secondsBetween(reception, this.time);
    const { rangeM, rateMps, sinElevation } = this.#trace(siteTemeM, laterS);
    if (!(sinElevation >= LOWEST_SIN_ELEVATION)) return undefined;
    const next = this.#trace(
      turnAboutZ(siteTemeM, EARTH_RATE_RAD_PER_S * ACCELERATION_STEP_S),
      laterS + ACCELERATION_STEP_S,
    );
    const isTimeOpen = clockBiasS === undefined;
    return {
      observation,
      rangeM: pseudorangeM - SPEED_OF_LIGHT_MPS * (clockBiasS ?? 0) - rangeM,
      rateMps: (pseudorangeRateMps(observation) ?? NaN) - SPEED_OF_LIGHT_MPS * clockDrift - rateMps,
      rangePerS: isTimeOpen ? rateMps : 0,
      ratePerS: isTimeOpen ? (next.rateMps - rateMps) / ACCELERATION_STEP_S : 0,
    };
  }

  #trace(siteTemeM: Vector3, laterS: number): SightLine {
    this.#site.set(siteTemeM);
    this.#line.trace(this.#state, 0, this.#site, 0, laterS);
    return this.#line;
  }
}
