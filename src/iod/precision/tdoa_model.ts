import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import type { Fit } from "../../estimation/estimate.ts";
import type { BlockResiduals } from "../../estimation/outlier_filter.ts";
import type { Block, MeasurementModel, NoiseLevel, StateHistory } from "../../estimation/problem.ts";
import { SightLine } from "../../observation/measurement_model.ts";
import { type Arc, NOISE_FLOORS, type Observable, OBSERVABLES, valueOf } from "../data/arc.ts";
import type { ErrorParameter, ErrorSource, ErrorTerm, Sight } from "./sight.ts";

export interface TdoaModelOptions {
  readonly arc: Arc;
  readonly sights: readonly Sight[];
  readonly errorSources: readonly ErrorSource[];
  /** About what each observable's noise is, at one station. */
  readonly sigmas: Readonly<Record<Observable, number>>;
  /** The transmitter clock's drift. Stations hear emissions of different moments, so it does not quite cancel. */
  readonly transmitterDrift: number;
  /** The stations whose ranges, or rates, are not to be fitted. */
  readonly leftOut?: Readonly<Record<Observable, readonly string[]>>;
}

/** A minor error under this share of the noise is left out, which keeps the equations small. */
const NEGLIGIBLE_SHARE = 0.05;

/** What does not change with the orbit, of one epoch's ranges or rates. */
interface Layout {
  /** Indices into the arc's rows. */
  readonly rows: readonly number[];
  /** Indices into the model's parameters, and each row's partials in them. */
  readonly errors: readonly number[];
  readonly errorPartials: readonly number[];
  readonly spreads: readonly number[];
  readonly sources: readonly string[];
}

/**
 * Ranges and rates that stations measured together. Each epoch's share a term, the transmitter's clock, which leaves
 * TDOA and FDOA. Its blocks are the ranges of each epoch, then the rates of each; a block may be empty.
 */
export class TdoaModel implements MeasurementModel {
  readonly parameters: ErrorParameter[] = [];
  readonly timesS: Float64Array;
  readonly #indices = new Map<ErrorParameter, number>();
  readonly #layouts: Record<Observable, readonly Layout[]>;

  constructor(private readonly options: TdoaModelOptions) {
    const { arc, sights, errorSources } = options;
    const terms = sights.map((sight) => errorSources.flatMap((source) => source(sight)));
    const layOut = (observable: Observable): Layout[] => arc.epochs.map((_, k) => this.#layOut(k, observable, terms));
    this.timesS = arc.timesS;
    this.#layouts = { range: layOut("range"), rate: layOut("rate") };
  }

  measure(history: StateHistory, values: Float64Array, firstColumn: number): Block[] {
    const { arc, sigmas } = this.options, blocks: Block[] = [];
    for (const observable of OBSERVABLES) {
      const floor = NOISE_FLOORS[observable], sigma = Math.max(floor, sigmas[observable]);
      const noise: NoiseLevel = { name: observable, sigma, floor, garbageWidth: arc[observable].garbageWidth };
      for (let epoch = 0; epoch < arc.epochs.length; epoch++) {
        blocks.push(this.#measureEpoch(epoch, noise, history, values.subarray(firstColumn), firstColumn));
      }
    }
    return blocks;
  }

  #measureEpoch(
    epoch: number,
    noise: NoiseLevel,
    history: StateHistory,
    own: Float64Array,
    firstColumn: number,
  ): Block {
    const { arc, transmitterDrift } = this.options, observable = noise.name as Observable;
    const { rows, errors, errorPartials, spreads, sources } = this.#layouts[observable][epoch]!;
    const orbitColumns = history.partials.length / history.states.length, ofState = history.partials;
    const columns: number[] = [], residuals: number[] = [], partials: number[] = [], line = new SightLine();
    for (let k = 0; k < orbitColumns; k++) columns.push(k);
    for (const error of errors) columns.push(firstColumn + error);
    for (const [position, row] of rows.entries()) {
      line.trace(history.states, epoch * STATE_SIZE, arc.sitesTemeM, 3 * row, arc.laterS[row]!);
      const { towardX, towardY, towardZ, turnXPerS, turnYPerS, turnZPerS } = line;
      let modelled = observable === "range"
        ? line.rangeM + transmitterDrift * (line.rangeM - SPEED_OF_LIGHT_MPS * arc.laterS[row]!)
        : line.rateMps * (1 + transmitterDrift);
      for (let k = 0, at = epoch * orbitColumns * STATE_SIZE; k < orbitColumns; k++, at += STATE_SIZE) {
        const x = ofState[at]!, y = ofState[at + 1]!, z = ofState[at + 2]!;
        partials.push(
          observable === "range" ? towardX * x + towardY * y + towardZ * z : turnXPerS * x + turnYPerS * y +
            turnZPerS * z + towardX * ofState[at + 3]! + towardY * ofState[at + 4]! + towardZ * ofState[at + 5]!,
        );
      }
      for (let k = 0; k < errors.length; k++) {
        const partial = errorPartials[position * errors.length + k]!;
        partials.push(partial);
        modelled += partial * own[errors[k]!]!;
      }
      const pivot = residuals[0] ?? 0, residual = valueOf(arc.rows[row]!, observable) - modelled;
      residuals.push(pivot + wrapCentred(residual - pivot, arc[observable].modulus));
    }
    return { noise, hasCommonTerm: true, columns, residuals, partials, spreads, sources };
  }

  #layOut(epoch: number, observable: Observable, terms: readonly (readonly ErrorTerm[])[]): Layout {
    const { arc, sigmas, leftOut } = this.options, rows = rowsOf(arc, epoch, observable);
    const partials = new Map<ErrorParameter, number[]>();
    rows.forEach((row, position) => {
      for (const { parameter, rangeM, rateMps } of terms[row] ?? []) {
        const partial = observable === "range" ? rangeM : rateMps;
        if (partial === 0) continue;
        if (!partials.has(parameter)) partials.set(parameter, rows.map(() => 0));
        partials.get(parameter)![position]! += partial;
      }
    });
    const kept = [...partials].filter(([{ isMinor, mean, sigma }, column]) =>
      !isMinor || column.some((it) => Math.abs(it) * (Math.abs(mean) + sigma) > NEGLIGIBLE_SHARE * sigmas[observable])
    );
    const sources = rows.map((row) => arc.rows[row]!.observation.station), errorPartials: number[] = [];
    for (const position of rows.keys()) for (const [, column] of kept) errorPartials.push(column[position]!);
    const spreadOf = (row: number, position: number): number =>
      leftOut?.[observable].includes(sources[position]!) ? Infinity : arc.rows[row]![`${observable}Spread`];
    const errors = kept.map(([parameter]) => this.#indexOf(parameter));
    return { rows, errors, errorPartials, spreads: rows.map(spreadOf), sources };
  }

  #indexOf(parameter: ErrorParameter): number {
    if (!this.#indices.has(parameter)) this.#indices.set(parameter, this.parameters.push(parameter) - 1);
    return this.#indices.get(parameter)!;
  }
}

/** The arc's rows that make up an epoch's block; none where there is no difference to take. */
export function rowsOf(arc: Arc, epoch: number, observable: Observable): number[] {
  const rows: number[] = [];
  for (let row = arc.rowStart[epoch]!; row < arc.rowStart[epoch + 1]!; row++) {
    const own = arc.rows[row]!;
    if (Number.isFinite(valueOf(own, observable)) && !(observable === "rate" && own.isRateDerived)) rows.push(row);
  }
  return rows.length >= 2 ? rows : [];
}

/** One for each epoch, from a fit whose first model is a `TdoaModel` of this arc. */
export function blocksOf({ blocks }: Fit, { epochs }: Arc, observable: Observable): readonly BlockResiduals[] {
  const first = OBSERVABLES.indexOf(observable) * epochs.length;
  return blocks.slice(first, first + epochs.length);
}
