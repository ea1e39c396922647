/** The interface behind which each kind of signal gives its carrier. A kind is a file here, listed in kinds.ts. */
import type { Band } from "../dsp/band.ts";
import type { Baseband } from "../dsp/spectrum.ts";
import type { Sweep } from "../dsp/sweep_fit.ts";

/** The samples of an emission that the survey has found, without its neighbours. */
export interface Isolated extends Baseband {
  /** Between its edges, and its power less the noise. */
  readonly band: Band;
  readonly power: number;
  /** Where its spectrum puts the carrier. A measurement is held to that. */
  readonly centreHz: number;
  readonly centreSigmaHz: number;
}

export interface CarrierSearch {
  readonly maxRateHzPerS: number;
  /** That noise gives a carrier. */
  readonly chance: number;
}

export interface Carrier extends Sweep {
  /** Of the lines that showed it. */
  readonly amplitude: number;
}

export interface SignalKind {
  readonly name: string;
  /** Nothing where the signal is of another kind, and a carrier each where transmitters overlap. */
  carriersOf(signal: Isolated, search: CarrierSearch): Carrier[];
}
