import { STATE_SIZE } from "../../../astro/kepler.ts";
import { stateIn, type TemeState } from "../../../astro/sgp4.ts";
import type { Parameter } from "../../../estimation/problem.ts";
import { SightLine } from "../../../observation/measurement_model.ts";
import type { Arc } from "../../data/arc.ts";
import type { Row } from "../../data/epoch_rows.ts";

/** One row's view of the transmitter, on an orbit that is near enough for working out small errors. */
export interface Sight {
  readonly row: Row;
  readonly station: string;
  readonly timeS: number;
  readonly transmitter: TemeState;
  readonly line: SightLine;
}

export interface ErrorParameter extends Parameter {
  /** Where the error is one station's own. */
  readonly station?: string;
  /** Whether it may be left out where its prior makes it small beside the noise. */
  readonly isMinor?: boolean;
}

/** What one unit of a parameter adds to a row's range, and to its rate. */
export interface ErrorTerm {
  readonly parameter: ErrorParameter;
  readonly rangeM: number;
  readonly rateMps: number;
}

/** Something that lies between the geometry and a measurement. */
export type ErrorSource = (sight: Sight) => readonly ErrorTerm[];

/** One for each of the arc's rows, from the transmitter's state at each epoch. */
export function sightsOf(arc: Arc, states: Float64Array): Sight[] {
  return arc.epochs.flatMap((rows, epoch) => {
    const transmitter = stateIn(states, epoch * STATE_SIZE);
    return rows.map((row, k) => {
      const line = new SightLine(), index = arc.rowStart[epoch]! + k;
      line.trace(states, epoch * STATE_SIZE, arc.sitesTemeM, 3 * index, arc.laterS[index]!);
      return { row, station: row.observation.station, timeS: arc.timesS[epoch]!, transmitter, line };
    });
  });
}

/** Makes each key's value once, so that every row has the same parameter for the same thing. */
export function oncePerKey<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!;
}
