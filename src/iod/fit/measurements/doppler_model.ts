/**
 * One-way Doppler: the range rate, plus what the oscillators add. The transmitter has a frequency and a usual drift;
 * each station has an offset and an error in its time tags; and each pass has its own offset, drift, bend and timing.
 * The size of each kind is estimated from the data, so a steady transmitter is not treated as an unsteady one.
 */
import { SPEED_OF_LIGHT_MPS, TWO_PI } from "../../../astro/constants.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import type { Block, MeasurementModel, NoiseLevel, Parameter, StateHistory } from "../../../estimation/problem.ts";
import { spreadOut } from "../../../observation/selection.ts";
import { LeadingSightLine } from "../../data/leading_sight_line.ts";
import type { NormalPoint, Pass } from "../../data/passes.ts";
import { movingColumns } from "./moving_columns.ts";

export const DOPPLER_NOISE = "one-way doppler";
export const PASS_TIMING = "pass timing";
const PASS_BEND = "pass bend";

/** Where the estimated sizes start: a crystal in orbit and a cheap receiver, at 1 ppm to 300 m/s. */
const CARRIER_SIGMA_MPS = 20_000;
const STATION_OFFSET_MPS = 300;
const PASS_OFFSET_MPS = 50;
const DRIFT_MPS2 = 0.1;
const BEND_MPS = 2;
/** A computer's clock and a recorder's buffers; and, from pass to pass, SGP4's own error along the track. */
const STATION_TIMING_S = 0.15;
const PASS_TIMING_S = 0.08;
/** A frequency wanders with temperature, which turns within an orbit. So it goes no further in a longer pass. */
const THERMAL_TIME_S = 600;
/** Legendre's polynomials of degree 2 to 4 over a pass, in the proportions that an integrated random walk gives them. */
const BENDS: readonly ((x: number) => number)[] = [
  (x) => (3 * x ** 2 - 1) / 2,
  (x) => 0.36 * (5 * x ** 3 - 3 * x) / 2,
  (x) => 0.185 * (35 * x ** 4 - 30 * x ** 2 + 3) / 8,
];
/** No oscillator or clock is worse than usual by more than this, and a fit that needs it has lost its way. */
const MAX_SCALE = 1000;
const GARBAGE_WIDTH_MPS = 15_000;
const NOISE_FLOOR_MPS = 0.03;

/** A fit starts with room for a free-running oscillator: a size falls to what the data shows more surely than it rises. */
export const ROOMY_SCALES: ReadonlyMap<string, number> = new Map([
  ["station offset", 3],
  ["pass offset", 10],
  ["usual drift", 5],
  ["pass drift", 5],
  [PASS_BEND, 10],
  [PASS_TIMING, 5],
]);

const ROUGH_POINTS = { perPass: 7, inAll: 56 } as const;
const ROUGH = { driftMps2: 0.7, timingS: 1, startNoiseMps: 600, noiseFloorMps: 10 } as const;

/** A pass of some other satellite has its closest approach at any time of a revolution, and any slope in this range. */
export const CHANCE = { timeS: 5700, logSlope: 2 } as const;
/** Beforehand, a pass is this likely to be another satellite's. */
export const LOG_FOREIGN_CHANCE = Math.log(0.05);

/** How far a pass of another satellite may differ: in time, and in the width and the height of its curve. */
export interface Freedom {
  readonly leadS: number;
  readonly stretch: number;
  readonly gain: number;
}

/** Any other satellite, but on the same frequency and at about the same height, so that neither counts as evidence. */
export const UNRELATED: Freedom = { leadS: CHANCE.timeS / Math.sqrt(TWO_PI), stretch: 0.4, gain: 0.02 };
/** One that came by at about the same time. */
export const COINCIDENT: Freedom = { leadS: 60, stretch: 0.2, gain: 0.05 };

export interface DopplerModelOptions {
  /** Of a typical point, for a start. */
  readonly noiseMps: number;
  /** A few points of each pass and few unknowns, for a fit that starts far away. */
  readonly isRough?: boolean;
  /** Multiplies the sizes at which the oscillators' terms start; far below 1 for disciplined ones. */
  readonly instability?: number;
  /** Passes that are taken to be of other satellites. */
  readonly freed?: { readonly passes: ReadonlySet<Pass>; readonly freedom: Freedom };
}

/** An unknown that adds to a pass's rate, moves the satellite along its track, or scales the rate. */
interface Term {
  readonly index: number;
  readonly effect: "rate" | "lead" | "gain";
  /** At each point, for one unit of the unknown. */
  readonly basis: readonly number[];
}

interface PassLayout {
  readonly pass: Pass;
  readonly points: readonly NormalPoint[];
  readonly terms: readonly Term[];
  /** Each point's place in `timesS`. */
  readonly slots: readonly number[];
  readonly spreads: readonly number[];
  readonly sources: readonly string[];
}

/** What the names of a pass's own parameters begin with. */
export function passPrefix({ name }: Pass): string {
  return `${name} `;
}

/** How far a fit has the satellite run ahead of its orbit in a pass, for whatever cause. */
export function timingOf(values: ReadonlyMap<string, number>, pass: Pass): number {
  return values.get(`${passPrefix(pass)}timing`)! - clockErrorS(values, pass.station);
}

/** A station's time tags minus true time. A fast clock makes the satellite seem late. */
export function clockErrorS(values: ReadonlyMap<string, number>, station: string): number {
  return -values.get(`time tags of ${station}`)!;
}

/** What a fit has the oscillators add to the rate in the middle of a pass, and how fast that changes. */
export function oscillatorOf(values: ReadonlyMap<string, number>, pass: Pass): { levelMps: number; driftMps2: number } {
  const own = passPrefix(pass),
    sumOf = (...names: string[]) => names.reduce((sum, it) => sum + (values.get(it) ?? 0), 0);
  return {
    levelMps: sumOf("carrier", `offset of ${pass.station}`, `${own}offset`),
    driftMps2: sumOf("usual drift", `${own}drift`) * Math.min(1, THERMAL_TIME_S / pass.durationS),
  };
}

/** A block for each pass, in the order given. Times are from the epoch that the passes were read with. */
export class OneWayDoppler implements MeasurementModel {
  readonly parameters: Parameter[] = [];
  readonly timesS: Float64Array;
  readonly middlesS: readonly number[];
  readonly #layouts: readonly PassLayout[];
  readonly #noise: NoiseLevel;
  readonly #indices = new Map<string, number>();

  constructor(readonly passes: readonly Pass[], readonly options: DopplerModelOptions) {
    const { isRough, noiseMps } = options;
    this.middlesS = passes.map(({ middleS }) => middleS);
    const roughCount = Math.max(ROUGH_POINTS.perPass, Math.round(ROUGH_POINTS.inAll / passes.length));
    const pointsOf = passes.map(({ points }) => isRough ? spreadOut(points, roughCount) : points);
    const inOrder = pointsOf.flat().sort((a, b) => a.timeS - b.timeS);
    const slots = new Map(inOrder.map((point, slot) => [point, slot]));
    this.timesS = Float64Array.from(inOrder, ({ timeS }) => timeS);
    this.#noise = {
      name: DOPPLER_NOISE,
      sigma: isRough ? Math.max(ROUGH.startNoiseMps, noiseMps) : noiseMps,
      floor: isRough ? ROUGH.noiseFloorMps : NOISE_FLOOR_MPS,
      garbageWidth: GARBAGE_WIDTH_MPS,
    };
    this.#layouts = passes.map((pass, k) => {
      const points = pointsOf[k]!;
      return {
        pass,
        points,
        terms: this.#termsOf(pass, points),
        slots: points.map((point) => slots.get(point)!),
        spreads: points.map(({ spread }) => isRough ? Math.max(1, spread) : spread),
        sources: points.map(() => passPrefix(pass)),
      };
    });
  }

  #termsOf(pass: Pass, points: readonly NormalPoint[]): Term[] {
    const { isRough, instability = 1, freed } = this.options, own = passPrefix(pass), terms: Term[] = [];
    const add = (name: string, sigma: number, group: string | undefined, effect: Term["effect"], basis: number[]) => {
      const parameter = { name, mean: 0, sigma, group, maxScale: MAX_SCALE, isLocal: name.startsWith(own) };
      if (!this.#indices.has(name)) this.#indices.set(name, this.parameters.push(parameter) - 1);
      terms.push({ index: this.#indices.get(name)!, effect, basis });
    };
    const level = points.map(() => 1), across = points.map(({ timeS }) => 2 * (timeS - pass.middleS) / pass.durationS);
    const warmingS = Math.min(pass.durationS, THERMAL_TIME_S), slope = across.map((x) => x * warmingS / 2);
    const driftMps2 = isRough ? ROUGH.driftMps2 : instability * DRIFT_MPS2;
    add("usual drift", driftMps2, "usual drift", "rate", slope);
    add(`${own}drift`, driftMps2, "pass drift", "rate", slope);
    add(`${own}timing`, isRough ? ROUGH.timingS : PASS_TIMING_S, PASS_TIMING, "lead", level);
    if (isRough) return terms;

    const reach = (warmingS / THERMAL_TIME_S) ** 1.5, bendMps = instability * BEND_MPS;
    add("carrier", CARRIER_SIGMA_MPS, undefined, "rate", level);
    if (this.passes.some(({ station }) => station !== pass.station)) {
      add(`offset of ${pass.station}`, instability * STATION_OFFSET_MPS, "station offset", "rate", level);
    }
    add(`time tags of ${pass.station}`, STATION_TIMING_S, "station timing", "lead", level);
    add(`${own}offset`, instability * PASS_OFFSET_MPS, "pass offset", "rate", level);
    BENDS.forEach((shape, k) => {
      const basis = across.map((x) => reach * shape(x));
      for (const whose of ["usual ", own]) add(`${whose}bend ${k + 1}`, bendMps, PASS_BEND, "rate", basis);
    });
    if (!freed?.passes.has(pass)) return terms;

    const { leadS, stretch, gain } = freed.freedom;
    add(`${own}lead`, leadS, undefined, "lead", level);
    add(`${own}stretch`, stretch, undefined, "lead", points.map(({ timeS }) => timeS - pass.flyby.closestS));
    add(`${own}gain`, gain, undefined, "gain", level);
    return terms;
  }

  with(changes: Partial<DopplerModelOptions>): OneWayDoppler {
    return new OneWayDoppler(this.passes, { ...this.options, ...changes });
  }

  measure(history: StateHistory, values: Float64Array, firstColumn: number): Block[] {
    const { states, partials } = history;
    const orbitSize = partials.length / states.length;
    const line = new LeadingSightLine();
    return this.#layouts.map(({ pass, points, terms, slots, spreads, sources }) => {
      const orbitColumns = movingColumns(history, [slots[0]!, slots.at(-1)!]);
      const residuals: number[] = [], rows: number[] = [];
      points.forEach((point, k) => {
        let addedMps = 0, leadS = 0, gain = 1;
        for (const { index, effect, basis } of terms) {
          const part = values[firstColumn + index]! * basis[k]!;
          if (effect === "rate") addedMps += part;
          else if (effect === "lead") leadS += part;
          else gain += part;
        }
        line.traceAhead(states, slots[k]! * STATE_SIZE, point, leadS);
        residuals.push(point.rateMps - addedMps - line.rateMps * (gain - addedMps / SPEED_OF_LIGHT_MPS));
        for (const column of orbitColumns) {
          rows.push(line.rateChange(partials, (slots[k]! * orbitSize + column) * STATE_SIZE));
        }
        for (const { effect, basis } of terms) {
          rows.push(basis[k]! * (effect === "rate" ? 1 : effect === "lead" ? line.leadMps2 : line.rateMps));
        }
      });
      const columns = orbitColumns.concat(terms.map(({ index }) => firstColumn + index));
      const hasCommonTerm = this.options.isRough === true;
      return {
        noise: this.#noise,
        timeS: pass.middleS,
        hasCommonTerm,
        columns,
        residuals,
        partials: rows,
        spreads,
        sources,
      };
    });
  }
}
