import { EARTH_MU_M3_PER_S2 } from "../../astro/constants.ts";
import { SightLine } from "../../observation/measurement_model.ts";
import type { NormalPoint } from "./passes.ts";

/** A sight line to a satellite that runs ahead of its orbit, by up to a minute or so. */
export class LeadingSightLine extends SightLine {
  /** How the rate changes with the lead. */
  leadMps2 = 0;
  readonly #scratch = new Float64Array(9);
  /** The move along the orbit, as on a circle: of position by position, of position by velocity, and the reverse. */
  #cos = 1;
  #sinS = 0;
  #sinPerS = 0;

  traceAhead(states: Float64Array, at: number, { siteTemeM }: Pick<NormalPoint, "siteTemeM">, leadS: number): void {
    const moved = this.#scratch, radiusSquared = states[at]! ** 2 + states[at + 1]! ** 2 + states[at + 2]! ** 2;
    const pullPerS2 = EARTH_MU_M3_PER_S2 / (radiusSquared * Math.sqrt(radiusSquared)), turn = pullPerS2 * leadS * leadS;
    const cos = 1 - turn / 2 * (1 - turn / 12), sinS = leadS * (1 - turn / 6);
    this.#cos = cos, this.#sinS = sinS, this.#sinPerS = -pullPerS2 * sinS;
    for (let axis = 0; axis < 3; axis++) {
      moved[axis] = cos * states[at + axis]! + sinS * states[at + 3 + axis]!;
      moved[3 + axis] = cos * states[at + 3 + axis]! - pullPerS2 * sinS * states[at + axis]!;
      moved[6 + axis] = siteTemeM[axis]!;
    }
    this.trace(moved, 0, moved, 6, 0);
    this.leadMps2 = this.turnXPerS * moved[3]! + this.turnYPerS * moved[4]! + this.turnZPerS * moved[5]! -
      pullPerS2 * (this.towardX * moved[0]! + this.towardY * moved[1]! + this.towardZ * moved[2]!);
  }

  /** The change of the rate for the change of state at `changes[at]`, which is moved along as the state was. */
  rateChange(changes: Float64Array, at: number): number {
    const turned = (from: number): number =>
      this.turnXPerS * changes[from]! + this.turnYPerS * changes[from + 1]! + this.turnZPerS * changes[from + 2]!;
    const toward = (from: number): number =>
      this.towardX * changes[from]! + this.towardY * changes[from + 1]! + this.towardZ * changes[from + 2]!;
    return this.#cos * (turned(at) + toward(at + 3)) + this.#sinS * turned(at + 3) + this.#sinPerS * toward(at);
  }
}
