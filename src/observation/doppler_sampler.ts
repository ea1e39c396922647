import { gpsMsOf } from "./grid.ts";
import { isCarrier, MAX_SIGNALS, type Observation } from "./observation.ts";

/** A low pass lasts ten minutes and is steepest for one, so this draws its curve well. */
export const DOPPLER_SPACING_S = 5;

/**
 * Doppler without a range needs no other station to have measured at the same moment, so it is kept at its own times:
 * of each signal, the first row in each stretch of the spacing that has none on the grid.
 */
export class DopplerSampler {
  /** By signal, the stretch that was filled last. */
  readonly #filled = new Map<string, number>();
  readonly #spacingMs: number;

  constructor(gridStepS: number) {
    this.#spacingMs = Math.min(gridStepS, DOPPLER_SPACING_S) * 1000;
  }

  /** What is kept of one observation of a station: the rows that it gave on the grid, and perhaps itself. */
  keep(observation: Observation, onGrid: readonly Observation[]): readonly Observation[] {
    const { signal, pseudorangeM, dopplerHz, carrierHz } = observation;
    if (pseudorangeM !== undefined || dopplerHz === undefined || !isCarrier(carrierHz)) return onGrid;
    const stretch = Math.floor(gpsMsOf((onGrid.at(-1) ?? observation).time) / this.#spacingMs);
    const isFilled = this.#filled.get(signal) === stretch;
    this.#filled.delete(signal);
    if (this.#filled.set(signal, stretch).size > MAX_SIGNALS) this.#filled.delete(this.#filled.keys().next().value!);
    return onGrid.length > 0 || isFilled ? onGrid : [observation];
  }
}
