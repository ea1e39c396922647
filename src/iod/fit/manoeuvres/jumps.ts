/** A manoeuvre at any time as a jump in the elements and the thrust, and what the data makes of its size. */
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { RESPONSE_SIZE, type ThrustResponses } from "../../../astro/thrust_responses.ts";
import { cholesky, invert, solveCholesky } from "../../../base/matrix.ts";
import { hyperpriorCost } from "../../../estimation/posterior.ts";
import type { ReferenceOrbit } from "../../../estimation/linearisation.ts";
import { statePartials } from "../model/dynamics.ts";
import { MAX_SIZE_SCALE, type ModelledManoeuvre, USUAL_SIZES } from "../model/manoeuvre.ts";
import { JUMP_SIZE, type JumpEquations } from "./cuts.ts";

export type Shape = Omit<ModelledManoeuvre, "name" | "expected" | "isPinned">;

export interface Sizing {
  /** ln of how much likelier the data is with the manoeuvre. */
  readonly logGain: number;
  /** The factor on its usual size. */
  readonly scale: number;
}

/** From a small trim to a change of orbit. The evidence changes little between them. */
const SCALES = [1, Math.sqrt(MAX_SIZE_SCALE), MAX_SIZE_SCALE];
const SCALE_COSTS = SCALES.map((scale) => hyperpriorCost(scale, 1));
const ALONG = 1;
/** Eighteen trials to a revolution follow any peak. */
const NODES_PER_TRIAL = 2;

/** It works in buffers that each call overwrites. */
export class Jumps {
  /** Times that are close enough for a scan to miss no peak. */
  readonly gridS: readonly number[];
  readonly #responses: ThrustResponses;
  /** For each element, its partials in the state. */
  readonly #toElements: Float64Array;
  readonly #response = new Float64Array(RESPONSE_SIZE);
  /** For each of a manoeuvre's sizes, the jump that one unit of it makes. */
  readonly #jumps = new Float64Array(3 * JUMP_SIZE);
  readonly #information = new Float64Array(9);
  readonly #factor = new Float64Array(9);
  readonly #gradient = new Float64Array(3);
  readonly #white = new Float64Array(3);

  constructor({ history, values }: ReferenceOrbit, private readonly epochS: number) {
    this.#responses = history.responses!;
    this.gridS = this.#responses.timesS.filter((_, k) => k % NODES_PER_TRIAL === 0).map((timeS) => timeS + epochS);
    const ofElements = statePartials(values);
    const toState = Float64Array.from({ length: STATE_SIZE ** 2 }, (_, k) => {
      return ofElements[k % STATE_SIZE]![Math.floor(k / STATE_SIZE)]!;
    });
    this.#toElements = invert(toState, STATE_SIZE);
  }

  jumpOf(shape: Shape, sizes: readonly number[]): Float64Array {
    this.#writeJumps(shape);
    return new Float64Array(JUMP_SIZE).map((_, k) =>
      sizes.reduce((sum, size, part) => sum + size * this.#jumps[part * JUMP_SIZE + k]!, 0)
    );
  }

  /** What a change of the thrust by `change` does to all that comes after it, and how that changes with its time. */
  switchAt(timeS: number, change: number): { jump: number[]; ratePerS: number[] } {
    const sinceS = timeS - this.epochS;
    const inElements = (thrust: number): number[] => {
      const parts = [0, 0, 0, 0, 0, 0, thrust];
      this.#writeElements(ALONG, parts, 0);
      return parts;
    };
    this.#responses.addSteady(sinceS, -change, this.#response.fill(0));
    const jump = inElements(change);
    this.#responses.addImpulse(sinceS, -change, this.#response.fill(0));
    return { jump, ratePerS: inElements(0) };
  }

  size(shape: Shape, equations: JumpEquations): Sizing {
    const count = this.#writeJumps(shape);
    this.#project(equations, count);
    let logGain = -Infinity;
    let scale = 1;
    for (let index = 0; index < SCALES.length; index++) {
      const gain = this.#solve(count, SCALES[index]! * USUAL_SIZES[shape.kind]) - SCALE_COSTS[index]!;
      // The gain rises with the scale until that holds the size, and then falls.
      if (gain < logGain) break;
      logGain = gain;
      scale = SCALES[index]!;
    }
    return { logGain, scale };
  }

  /** ln of how much likelier the data is with a manoeuvre, for each choice of its sizes. */
  logGainsOf(shape: Shape, choices: readonly (readonly number[])[], equations: JumpEquations): number[] {
    const count = this.#writeJumps(shape);
    this.#project(equations, count);
    return choices.map((sizes) => {
      let gain = 0;
      for (let a = 0; a < count; a++) {
        gain += sizes[a]! * (this.#gradient[a]! - 0.5 * this.#information[a * count + a]! * sizes[a]!);
        for (let b = 0; b < a; b++) gain -= sizes[a]! * sizes[b]! * this.#information[a * count + b]!;
      }
      return gain;
    });
  }

  /** The sizes that the data and that prior give. */
  sizesOf(shape: Shape, equations: JumpEquations, { scale }: Sizing): number[] {
    const count = this.#writeJumps(shape);
    this.#project(equations, count);
    this.#solve(count, scale * USUAL_SIZES[shape.kind]);
    const sizes = this.#gradient.slice(0, count);
    solveCholesky(this.#factor, count, sizes);
    return [...sizes];
  }

  /** Leaves the factor of the sizes' information, and gives ln of the gain with them integrated out. */
  #solve(count: number, sigma: number): number {
    const factor = this.#factor;
    const white = this.#white;
    for (let k = 0; k < count * count; k++) factor[k] = this.#information[k]!;
    for (let k = 0; k < count; k++) factor[k * count + k]! += 1 / (sigma * sigma);
    if (!cholesky(factor, count, factor)) return -Infinity;
    let narrowing = 1;
    let square = 0;
    for (let row = 0; row < count; row++) {
      let left = this.#gradient[row]!;
      for (let k = 0; k < row; k++) left -= factor[row * count + k]! * white[k]!;
      white[row] = left / factor[row * count + row]!;
      square += white[row]! * white[row]!;
      narrowing *= sigma * factor[row * count + row]!;
    }
    return 0.5 * square - Math.log(narrowing);
  }

  /** Returns the number of sizes. Before the epoch, a manoeuvre is undone from there back. */
  #writeJumps({ kind, timeS, durationS }: Shape): number {
    const responses = this.#responses;
    const response = this.#response.fill(0);
    const sinceS = timeS - this.epochS;
    const sense = sinceS > 0 ? 1 : -1;
    if (kind === "switch") responses.addSteady(sinceS, -sense, response);
    else if (durationS === undefined) responses.addImpulse(sinceS, sense, response);
    else {
      responses.addSteady(sinceS + durationS / 2, sense / durationS, response);
      responses.addSteady(sinceS - durationS / 2, -sense / durationS, response);
    }
    const count = kind === "burn" ? 3 : 1;
    for (let part = 0; part < count; part++) {
      this.#writeElements(kind === "burn" ? part : ALONG, this.#jumps, part * JUMP_SIZE);
      this.#jumps[part * JUMP_SIZE + STATE_SIZE] = kind === "switch" ? sense : 0;
    }
    return count;
  }

  /** The response on one axis, as a change of the elements. */
  #writeElements(axis: number, out: Float64Array | number[], at: number): void {
    for (let element = 0; element < STATE_SIZE; element++) {
      let sum = 0;
      for (let k = 0; k < STATE_SIZE; k++) {
        sum += this.#toElements[element * STATE_SIZE + k]! * this.#response[axis * STATE_SIZE + k]!;
      }
      out[at + element] = sum;
    }
  }

  #project({ information, gradient }: JumpEquations, count: number): void {
    const jumps = this.#jumps;
    this.#information.fill(0);
    this.#gradient.fill(0);
    for (let a = 0; a < count; a++) {
      for (let row = 0; row < JUMP_SIZE; row++) {
        let sum = 0;
        for (let k = 0; k < JUMP_SIZE; k++) sum += information[row * JUMP_SIZE + k]! * jumps[a * JUMP_SIZE + k]!;
        for (let b = 0; b <= a; b++) this.#information[a * count + b]! += sum * jumps[b * JUMP_SIZE + row]!;
        this.#gradient[a]! += gradient[row]! * jumps[a * JUMP_SIZE + row]!;
      }
    }
  }
}
