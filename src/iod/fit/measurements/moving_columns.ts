import { STATE_SIZE } from "../../../astro/kepler.ts";
import type { StateHistory } from "../../../estimation/problem.ts";

/** The propagator's parameters that move the transmitter at any of these times. A later burn or drag node does not. */
export function movingColumns({ states, partials }: StateHistory, times: readonly number[]): number[] {
  const count = partials.length / states.length;
  const columns: number[] = [];
  for (let column = 0; column < count; column++) {
    let sum = 0;
    for (const time of times) {
      const at = (time * count + column) * STATE_SIZE;
      for (let axis = 0; axis < STATE_SIZE; axis++) sum += Math.abs(partials[at + axis]!);
    }
    if (sum !== 0) columns.push(column);
  }
  return columns;
}
