/** Tries a manoeuvre at every time, in a fit's linear problem: as one more, or in place of some that the fit has. */
import { TWO_PI } from "../../../astro/constants.ts";
import { firstNodeAfter } from "../../../astro/interpolation.ts";
import { withHeld } from "../../../estimation/normal_equations.ts";
import { type Posterior, type Scales, solvePosterior } from "../../../estimation/posterior.ts";
import type { Dynamics } from "../model/dynamics.ts";
import { type Candidate, type Estimate, numericalOf, periodOf } from "../model/estimate.ts";
import {
  isParameterOf,
  logChanceOf,
  manoeuvreAt,
  type ModelledManoeuvre,
  sizeNames,
  TIME_SIGMA_RAD,
} from "../model/manoeuvre.ts";
import { type Cut, Cuts, type JumpEquations } from "./cuts.ts";
import { Jumps, type Shape, type Sizing } from "./jumps.ts";

/** A manoeuvre that was tried. */
export interface Trial extends Sizing {
  readonly shape: Shape;
  /** The stretch of time that it stands for. */
  readonly widthS: number;
  /** Where those are known beforehand. */
  readonly sizes?: readonly number[];
}

/** A manoeuvre that is to join a fit, with its sizes and the factor on their prior. */
export interface Addition {
  readonly manoeuvre: Omit<ModelledManoeuvre, "name">;
  readonly sizes: readonly number[];
  readonly scale: number;
}

const PEAKS_REFINED = 6;
const GOLDEN_STEPS = 14;
const GOLDEN_SHARE = (3 - Math.sqrt(5)) / 2;
/** The lengths at which a burn is tried, in revolutions. A shorter one looks like a brief one. */
const LASTING_TURNS = [1 / 24, 1 / 16, 1 / 12, 1 / 8, 1 / 6, 1 / 4, 1 / 3];
const NEAR_TURNS = 1 / 16;
/** A fainter burn than this cannot show its length. */
const LEAST_LOG_GAIN_TO_SPREAD = 10;

/** What all the scans of one fit share. */
export class Scanner {
  readonly dynamics: Dynamics;
  readonly cuts: Cuts;
  readonly jumps: Jumps;
  readonly #scans = new Map<Scales, Map<string, Scan | undefined>>();

  constructor(readonly estimate: Estimate, maxCuts = Infinity) {
    this.dynamics = numericalOf(estimate.model)!.dynamics;
    this.cuts = new Cuts(estimate, this.dynamics.epochS, maxCuts);
    this.jumps = new Jumps(estimate.fit.references[0]!, this.dynamics.epochS);
  }

  /** The fit without some of its manoeuvres, and perhaps under other scales. Undefined where that has no solution. */
  without(removed: readonly ModelledManoeuvre[], scales: Scales = this.estimate.fit.scales): Scan | undefined {
    const scans = this.#scans.getOrInsert(scales, new Map());
    return scans.getOrInsertComputed(removed.map(({ name }) => name).join(), () => this.#solve(removed, scales));
  }

  #solve(removed: readonly ModelledManoeuvre[], scales: Scales): Scan | undefined {
    const { parameters, scales: own, linear: { values, equations, posterior: fitted } } = this.estimate.fit;
    if (removed.length === 0 && scales === own) return new Scan(this, removed, fitted, new Map());
    const sizes = new Set(removed.flatMap(sizeNames));
    const shifts = new Map<number, number>();
    const remaining = parameters.map((parameter, k) => {
      if (!removed.some((it) => isParameterOf(it, parameter.name))) return parameter;
      shifts.set(k, sizes.has(parameter.name) ? -values[k]! : 0);
      return { name: parameter.name, mean: values[k]!, sigma: 1 };
    });
    const posterior = solvePosterior(withHeld(equations, shifts), { parameters: remaining, scales, values });
    return posterior && new Scan(this, removed, posterior, shifts);
  }
}

export class Scan {
  /** From where the fit was linearised to the solution with no new manoeuvre. */
  readonly #step: Float64Array;
  readonly #held: readonly number[];
  readonly #equations = new Map<Cut, JumpEquations>();
  readonly #periodS: number;

  constructor(
    private readonly scanner: Scanner,
    readonly removed: readonly ModelledManoeuvre[],
    private readonly posterior: Posterior,
    shifts: ReadonlyMap<number, number>,
  ) {
    this.#step = posterior.step.map((part, k) => part + (shifts.get(k) ?? 0));
    this.#held = [...shifts.keys()];
    this.#periodS = periodOf(scanner.estimate.model);
  }

  /** ln of how much likelier the data is here, with no new manoeuvre, than under the fit as it stands. */
  get logGain(): number {
    return this.posterior.logEvidence - this.scanner.estimate.fit.linear.posterior.logEvidence;
  }

  /** The likeliest manoeuvre that has so many looks on each side. One in place of others stays between their neighbours. */
  best(leastLooks: number): Trial | undefined {
    const peaks = (["burn", "switch"] as const).flatMap((kind) => this.#peaks(this.#profile({ kind }, leastLooks)));
    const burn = likeliest(peaks.filter(({ shape }) => shape.kind === "burn"));
    const spread = burn && burn.logGain > LEAST_LOG_GAIN_TO_SPREAD ? this.#lasting(burn) : [];
    return likeliest([...peaks, ...spread]);
  }

  /** Manoeuvres of one kind at each time of a grid, with any peak that is too sharp for the grid put in its place. */
  posteriorOf(shape: Omit<Shape, "timeS">): Trial[] {
    const grid = this.#profile(shape, 1);
    const gridS = grid.map(({ shape }) => shape.timeS);
    for (const peak of this.#peaks(grid)) {
      const nearest = Math.max(0, firstNodeAfter(gridS, peak.shape.timeS + grid[0]!.widthS / 2) - 1);
      if (peak.widthS < grid[nearest]!.widthS) grid[nearest] = peak;
    }
    return grid;
  }

  /** Manoeuvres of each of some known sizes, at each time of a grid. */
  ofSizes(kind: Shape["kind"], choices: readonly (readonly number[])[]): Trial[] {
    const { cuts, jumps } = this.scanner;
    return this.#profile({ kind }, 1).flatMap(({ shape, widthS }) => {
      const equations = this.#equations.get(cuts.at(shape.timeS)!);
      const logGains = equations ? jumps.logGainsOf(shape, choices, equations) : [];
      return logGains.map((logGain, k) => ({ shape, widthS, logGain, scale: 1, sizes: choices[k]! }));
    });
  }

  #profile({ kind, durationS }: Omit<Shape, "timeS">, leastLooks: number): Trial[] {
    const { cuts: { looksS }, jumps: { gridS }, dynamics: { manoeuvres } } = this.scanner;
    const others = manoeuvres.filter((it) => !this.removed.includes(it)).map(({ timeS }) => timeS);
    const fromS = Math.max(looksS[leastLooks - 1] ?? Infinity, ...others.filter((it) => it < this.removed[0]?.timeS!));
    const toS = Math.min(looksS.at(-leastLooks) ?? -Infinity, ...others.filter((it) => it > this.removed[0]?.timeS!));
    const trials: Trial[] = [];
    for (let k = firstNodeAfter(gridS, fromS); gridS[k]! < toS; k++) {
      const timeS = gridS[k]!;
      trials.push(this.#try({ kind, timeS, durationS }, ((gridS[k + 1] ?? timeS) - (gridS[k - 1] ?? timeS)) / 2));
    }
    return trials;
  }

  /** A manoeuvre of one shape, at its best time nearby. */
  near(shape: Shape, widthS = 1): Trial {
    const reachS = NEAR_TURNS * this.#periodS;
    return this.#climb(this.#try(shape, widthS), [shape.timeS - reachS, shape.timeS + reachS]);
  }

  additionOf(trial: Trial): Addition {
    const { shape: manoeuvre, scale } = trial;
    const { cuts, jumps } = this.scanner;
    return {
      manoeuvre,
      sizes: trial.sizes ?? jumps.sizesOf(manoeuvre, this.#equations.get(cuts.at(manoeuvre.timeS)!)!, trial),
      scale,
    };
  }

  /** What a manoeuvre adds to the elements and the thrust beyond it. */
  jumpOf({ manoeuvre, sizes }: Addition): Float64Array {
    return this.scanner.jumps.jumpOf(manoeuvre, sizes);
  }

  /** What some manoeuvres, in place of those removed, add to every parameter of the fit as it stands. */
  changesBy(additions: readonly Addition[]): Float64Array {
    const { cuts, estimate: { fit } } = this.scanner;
    const pull = new Float64Array(this.#step.length);
    for (const addition of additions) {
      const { cross } = cuts.at(addition.manoeuvre.timeS)!;
      this.jumpOf(addition).forEach((part, a) =>
        pull.forEach((_, k) => pull[k]! += part * cross[a * pull.length + k]!)
      );
    }
    for (const index of this.#held) pull[index] = 0;
    const giving = this.posterior.factorisation.solve(pull);
    return this.#step.map((part, k) => part - fit.linear.posterior.step[k]! - giving[k]!);
  }

  /** The model with these in place of what was removed, and the linear solution to start it from. */
  candidateOf(additions: readonly Addition[]): Candidate {
    const { dynamics, estimate: { model, fit } } = this.scanner;
    const changes = this.changesBy(additions);
    const isRemoved = (k: number): boolean => this.#held.includes(k);
    const values = new Map(
      fit.parameters.flatMap(({ name }, k) => isRemoved(k) ? [] : [[name, fit.vector[k]! + changes[k]!] as const]),
    );
    const scales = new Map(this.posterior.scales);
    const manoeuvres = dynamics.manoeuvres.filter((it) => !this.removed.includes(it));
    for (const { manoeuvre, sizes, scale } of additions) {
      const added = manoeuvreAt(manoeuvre, dynamics.reference);
      sizeNames(added).forEach((name, k) => values.set(name, sizes[k]!));
      scales.set(added.name, scale);
      manoeuvres.push(added);
    }
    const propagator = numericalOf(model)!.with({ manoeuvres: manoeuvres.sort((a, b) => a.timeS - b.timeS) });
    return { model: { ...model, propagator }, start: { values, scales, noise: fit.noise, outliers: fit.outliers } };
  }

  #try(shape: Shape, widthS: number): Trial {
    const { cuts, jumps } = this.scanner;
    const cut = cuts.at(shape.timeS);
    if (!cut) return { shape, widthS, logGain: -Infinity, scale: 1 };
    if (!this.#equations.has(cut)) {
      this.#equations.set(cut, cuts.equationsOf(cut, this.posterior, this.#step, this.#held));
    }
    const { logGain, scale } = jumps.size(shape, this.#equations.get(cut)!);
    return { shape, widthS, logGain, scale };
  }

  /** The best few peaks, each at its top and as wide as a parabola through the grid makes it. */
  #peaks(grid: readonly Trial[]): Trial[] {
    const widestS = Math.sqrt(TWO_PI) * TIME_SIGMA_RAD * this.#periodS / TWO_PI;
    return grid.flatMap((trial, k) => {
      const [before = trial, after = trial] = [grid[k - 1], grid[k + 1]];
      if (before.logGain > trial.logGain || after.logGain > trial.logGain || trial.logGain === -Infinity) return [];
      const bend = Math.max(Number.MIN_VALUE, 2 * trial.logGain - before.logGain - after.logGain);
      const top = trial.logGain + (after.logGain - before.logGain) ** 2 / (8 * bend);
      return { before, trial, after, top, widthS: Math.min(widestS, trial.widthS * Math.sqrt(TWO_PI / bend)) };
    }).sort((a, b) => b.top - a.top).slice(0, PEAKS_REFINED)
      .map(({ before, trial, after, widthS }) =>
        this.#climb({ ...trial, widthS }, [before.shape.timeS, after.shape.timeS])
      );
  }

  /** A golden-section search in a trial's time. */
  #climb(start: Trial, [from, to]: readonly [number, number]): Trial {
    let best = start;
    for (let step = 0; step < GOLDEN_STEPS; step++) {
      const { kind, timeS: here, durationS } = best.shape;
      const isUp = to - here > here - from;
      const there = here + GOLDEN_SHARE * ((isUp ? to : from) - here);
      const next = this.#try({ kind, timeS: there, durationS }, best.widthS);
      const isBetter = next.logGain > best.logGain;
      if (isBetter === isUp) from = isBetter ? here : there;
      else to = isBetter ? here : there;
      if (isBetter) best = next;
    }
    return best;
  }

  /** A brief burn, spread over ever longer times. */
  #lasting({ shape: { kind, timeS }, widthS }: Trial): Trial[] {
    return LASTING_TURNS.map((turns) => this.near({ kind, timeS, durationS: turns * this.#periodS }, widthS));
  }
}

/** ln of a trial's gain, integrated over its time. */
function logWeightOf({ logGain, widthS, shape }: Trial): number {
  return logGain + Math.log(widthS) + logChanceOf(shape);
}

function likeliest(trials: readonly Trial[]): Trial | undefined {
  return trials.filter((it) => Number.isFinite(logWeightOf(it))).sort((a, b) => logWeightOf(b) - logWeightOf(a))[0];
}
