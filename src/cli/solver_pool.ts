import { startWorker } from "../base/worker.ts";
import type { SolveOptions } from "../iod/options.ts";
import type { Solution } from "../iod/solution.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { WorkerPool } from "../base/worker_pool.ts";

/** The arguments of `solveSignal`. They are copied to the worker, so select the observations first. */
export interface SolveJob {
  readonly signal: string;
  readonly observations: readonly Observation[];
  readonly stations: Stations;
  readonly options?: SolveOptions;
}

/** Solves up to `size` signals at once. The caller closes it. */
export function createSolverPool(size: number): WorkerPool<SolveJob, Solution> {
  return new WorkerPool(() => startWorker("solver", import.meta.url), { size });
}
