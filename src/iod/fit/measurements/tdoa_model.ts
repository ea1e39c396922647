import { SPEED_OF_LIGHT_MPS } from "../../../astro/constants.ts";
import type { Instant } from "../../../astro/instant.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { wrapCentred } from "../../../astro/wrap.ts";
import type { Fit } from "../../../estimation/least_squares.ts";
import type { BlockResiduals } from "../../../estimation/outlier_filter.ts";
import type { Block, MeasurementModel, NoiseLevel, StateHistory } from "../../../estimation/problem.ts";
import { SightLine } from "../../../observation/measurement_model.ts";
import { type Arc, buildArc, NOISE_FLOORS, type Observable, OBSERVABLES, valueOf } from "../../data/arc.ts";
import { movingColumns } from "./moving_columns.ts";
import type { ErrorParameter, ErrorSource, ErrorTerm, Sight } from "./sight.ts";
import { faultErrors, type ModelledFault } from "./station_errors.ts";

export interface TdoaModelOptions {
  readonly arc: Arc;
  readonly sights: readonly Sight[];
  readonly errorSources: readonly ErrorSource[];
  /** About what each observable's noise is, at one station. */
  readonly sigmas: Readonly<Record<Observable, number>>;
  /** The transmitter clock's drift. Stations hear emissions of different moments, so it does not quite cancel. */
  readonly transmitterDrift: number;
  /** The least noise that is believed, where the model leaves out more than a receiver's own. */
  readonly floors?: Readonly<Record<Observable, number>>;
  readonly faults?: readonly ModelledFault[];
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

  constructor(readonly options: TdoaModelOptions) {
    const { arc, sights, faults = [] } = options;
    const errorSources = [...options.errorSources, ...faults.map(faultErrors)];
    const terms = sights.map((sight) => errorSources.flatMap((source) => source(sight)));
    const layOut = (observable: Observable): Layout[] => arc.epochs.map((_, k) => this.#layOut(k, observable, terms));
    this.timesS = arc.timesS;
    this.#layouts = { range: layOut("range"), rate: layOut("rate") };
  }

  /** The geometry alone. */
  static bare(arc: Arc): TdoaModel {
    return new TdoaModel({ arc, sights: [], errorSources: [], sigmas: NOISE_FLOORS, transmitterDrift: 0 });
  }

  /** For data that has no epoch in common view. */
  static none(reference: Instant): TdoaModel {
    return TdoaModel.bare(buildArc([], reference, 0));
  }

  get arc(): Arc {
    return this.options.arc;
  }

  get faults(): readonly ModelledFault[] {
    return this.options.faults ?? [];
  }

  with(changes: Partial<TdoaModelOptions>): TdoaModel {
    return new TdoaModel({ ...this.options, ...changes });
  }

  measure(history: StateHistory, values: Float64Array, firstColumn: number): Block[] {
    const orbitColumns = Array.from(this.timesS, (_, epoch) => movingColumns(history, [epoch]));
    const own = values.subarray(firstColumn);
    return OBSERVABLES.flatMap((observable) => this.#measure(observable, history, { orbitColumns, own, firstColumn }));
  }

  #measure(observable: Observable, history: StateHistory, { orbitColumns, own, firstColumn }: Columns): Block[] {
    const { arc, sigmas, transmitterDrift, floors = NOISE_FLOORS } = this.options;
    const { modulus, garbageWidth } = arc[observable];
    const floor = floors[observable];
    const noise: NoiseLevel = { name: observable, sigma: Math.max(floor, sigmas[observable]), floor, garbageWidth };
    const layouts = this.#layouts[observable];
    const line = new SightLine();
    const pool = new Float64Array(
      layouts.reduce((sum, { rows, errors }, k) => sum + rows.length * (orbitColumns[k]!.length + errors.length), 0),
    );
    let at = 0;
    return layouts.map(({ rows, errors, errorPartials, spreads, sources }, epoch) => {
      const moving = orbitColumns[epoch]!;
      const residuals: number[] = [];
      const first = at;
      for (let position = 0; position < rows.length; position++) {
        const row = rows[position]!;
        line.trace(history.states, epoch * STATE_SIZE, arc.sitesTemeM, 3 * row, arc.laterS[row]!);
        writeOrbitPartials(line, observable, history, epoch, moving, pool, at);
        at += moving.length;
        let residual = valueOf(arc.rows[row]!, observable) -
          (observable === "range"
            ? line.rangeM + transmitterDrift * (line.rangeM - SPEED_OF_LIGHT_MPS * arc.laterS[row]!)
            : line.rateMps * (1 + transmitterDrift));
        for (let k = 0; k < errors.length; k++, at++) {
          pool[at] = errorPartials[position * errors.length + k]!;
          residual -= pool[at]! * own[errors[k]!]!;
        }
        const pivot = position === 0 ? 0 : residuals[0]!;
        residuals.push(pivot + wrapCentred(residual - pivot, modulus));
      }
      const columns = moving.slice();
      for (const error of errors) columns.push(firstColumn + error);
      const partials = pool.subarray(first, at);
      return { noise, timeS: arc.timesS[epoch]!, hasCommonTerm: true, columns, residuals, partials, spreads, sources };
    });
  }

  #layOut(epoch: number, observable: Observable, terms: readonly (readonly ErrorTerm[])[]): Layout {
    const { arc, sigmas, leftOut } = this.options, rows = rowsOf(arc, epoch, observable);
    const partials = new Map<ErrorParameter, number[]>();
    for (let position = 0; position < rows.length; position++) {
      for (const { parameter, rangeM, rateMps } of terms[rows[position]!] ?? []) {
        const partial = observable === "range" ? rangeM : rateMps;
        if (partial === 0) continue;
        let column = partials.get(parameter);
        if (!column) partials.set(parameter, column = new Array<number>(rows.length).fill(0));
        column[position]! += partial;
      }
    }
    const errors: number[] = [], kept: number[][] = [], errorPartials: number[] = [];
    partials.forEach((column, parameter) => {
      const { isMinor, mean, sigma } = parameter,
        least = NEGLIGIBLE_SHARE * sigmas[observable] / (Math.abs(mean) + sigma);
      if (isMinor && column.every((partial) => Math.abs(partial) <= least)) return;
      errors.push(this.#indexOf(parameter));
      kept.push(column);
    });
    for (let position = 0; position < rows.length; position++) {
      for (const column of kept) errorPartials.push(column[position]!);
    }
    const sources = rows.map((row) => arc.rows[row]!.observation.station);
    const spreadOf = (row: number, position: number): number =>
      leftOut?.[observable].includes(sources[position]!)
        ? Infinity
        : observable === "range"
        ? arc.rows[row]!.rangeSpread
        : arc.rows[row]!.rateSpread;
    return { rows, errors, errorPartials, spreads: rows.map(spreadOf), sources };
  }

  #indexOf(parameter: ErrorParameter): number {
    if (!this.#indices.has(parameter)) this.#indices.set(parameter, this.parameters.push(parameter) - 1);
    return this.#indices.get(parameter)!;
  }
}

interface Columns {
  /** For each epoch, the propagator's parameters that move the transmitter then. */
  readonly orbitColumns: readonly number[][];
  /** The values of the model's own parameters, and where they begin among all. */
  readonly own: Float64Array;
  readonly firstColumn: number;
}

function writeOrbitPartials(
  { towardX, towardY, towardZ, turnXPerS, turnYPerS, turnZPerS }: SightLine,
  observable: Observable,
  { states, partials }: StateHistory,
  epoch: number,
  columns: readonly number[],
  out: Float64Array,
  at: number,
): void {
  const first = epoch * partials.length / states.length;
  for (let k = 0; k < columns.length; k++) {
    const from = (first + columns[k]!) * STATE_SIZE;
    const x = partials[from]!;
    const y = partials[from + 1]!;
    const z = partials[from + 2]!;
    out[at + k] = observable === "range" ? towardX * x + towardY * y + towardZ * z : turnXPerS * x + turnYPerS * y +
      turnZPerS * z + towardX * partials[from + 3]! + towardY * partials[from + 4]! + towardZ * partials[from + 5]!;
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
