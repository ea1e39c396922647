import { STATE_SIZE } from "../astro/kepler.ts";
import type { MeasurementModel, NoiseLevel } from "./problem.ts";

/** Another orbit's positions as measurements, each axis good to `sigmaM` or worse: for fitting one orbit to another. */
export function positionModel(timesS: Float64Array, targetStates: Float64Array, sigmaM: number): MeasurementModel {
  const noise: NoiseLevel = { name: "position", sigma: FAR_OFF_M, floor: sigmaM, garbageWidth: FAR_OFF_M };
  return {
    parameters: [],
    timesS,
    measure({ states, partials }) {
      const width = partials.length / states.length, columns = Array.from({ length: width }, (_, k) => k);
      const residuals: number[] = [], rowPartials: number[] = [];
      for (let at = 0; at < states.length; at += STATE_SIZE) {
        for (let axis = 0; axis < 3; axis++) {
          residuals.push(targetStates[at + axis]! - states[at + axis]!);
          for (let k = 0; k < width; k++) rowPartials.push(partials[at * width + k * STATE_SIZE + axis]!);
        }
      }
      const spreads = residuals.map(() => 1), sources = residuals.map((_, row) => `axis ${row % 3}`);
      return [{ noise, timeS: 0, hasCommonTerm: false, columns, residuals, partials: rowPartials, spreads, sources }];
    },
  };
}

/** No start is further from its target than this. */
const FAR_OFF_M = 1e5;
