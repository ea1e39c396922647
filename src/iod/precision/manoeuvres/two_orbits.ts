import { STATE_SIZE } from "../../../astro/kepler.ts";
import type { Parameter, Propagator, StateHistory } from "../../../estimation/problem.ts";

export const JUMP_GROUP = "jump";
/** A small burn changes the orbit's parameters by about this share of their range: 0.07 m/s in a low orbit. */
const USUAL_JUMP_SHARE = 1e-5;

/** Two orbits under the same forces. The parameters are the first's, then what the second adds to its first six. */
export class TwoOrbits implements Propagator {
  readonly parameters: readonly Parameter[];
  readonly linearReachM: number;

  constructor(private readonly single: Propagator, readonly isSecond: (timeS: number) => boolean) {
    const jump = single.parameters.slice(0, STATE_SIZE).map(({ name, sigma }) => (
      { name: `${JUMP_GROUP} in ${name}`, mean: 0, sigma: USUAL_JUMP_SHARE * sigma, group: JUMP_GROUP }
    ));
    this.parameters = [...single.parameters, ...jump];
    this.linearReachM = single.linearReachM;
  }

  /** Each orbit at all of the times, with partials in its own parameters. */
  both(values: Float64Array, timesS: Float64Array): readonly [StateHistory, StateHistory] | undefined {
    const count = this.single.parameters.length, own = values.slice(0, count);
    const first = this.single.propagate(own, timesS);
    const second = this.single.propagate(
      own.map((value, k) => k < STATE_SIZE ? value + values[count + k]! : value),
      timesS,
    );
    return first && second && [first, second];
  }

  propagate(values: Float64Array, timesS: Float64Array): StateHistory | undefined {
    const both = this.both(values, timesS), own = this.single.parameters.length * STATE_SIZE;
    if (!both) return undefined;
    const stride = own + STATE_SIZE ** 2, states = both[0].states, partials = new Float64Array(timesS.length * stride);
    timesS.forEach((timeS, k) => {
      const isSecond = this.isSecond(timeS), chosen = both[isSecond ? 1 : 0];
      states.set(chosen.states.subarray(k * STATE_SIZE, (k + 1) * STATE_SIZE), k * STATE_SIZE);
      partials.set(chosen.partials.subarray(k * own, (k + 1) * own), k * stride);
      if (isSecond) partials.set(chosen.partials.subarray(k * own, k * own + STATE_SIZE ** 2), k * stride + own);
    });
    return { states, partials };
  }
}
