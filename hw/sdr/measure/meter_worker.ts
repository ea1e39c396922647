import { serveJobs } from "../../../src/base/worker_pool.ts";
import { Meter } from "./meter.ts";
import type { MeterJob } from "./meter_thread.ts";

let meter: Meter | undefined;

serveJobs(({ settings, snapshot }: MeterJob) => {
  if (settings) meter = new Meter(settings);
  if (!meter) throw new Error("the worker was replaced");
  return meter.measure(snapshot);
});
