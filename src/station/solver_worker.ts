import { setLaterLeapSeconds } from "../astro/utc.ts";
import { solveSignal } from "../iod/solve.ts";
import type { SolveJob } from "./solver_pool.ts";
import { serveJobs } from "../base/worker_pool.ts";

serveJobs(({ signal, observations, stations, options, leapSeconds = [] }: SolveJob) => {
  setLaterLeapSeconds(leapSeconds);
  return solveSignal(signal, observations, stations, options);
});
