import { serveJobs } from "../base/worker_pool.ts";
import { solveSignal } from "../iod/solve.ts";
import type { SolveJob } from "./solver_pool.ts";

serveJobs(({ signal, observations, stations, options }: SolveJob) =>
  solveSignal(signal, observations, stations, options)
);
