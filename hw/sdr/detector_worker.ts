import { serveJobs } from "../../src/base/worker_pool.ts";
import type { DetectorJob, ThreadFindings } from "./detector_thread.ts";
import { Monitor } from "./detectors.ts";

/** The waterfalls go to the station this often, by the samples' own time. */
const WATERFALL_EVERY_S = 5;

let monitor: Monitor | undefined;
let sampleRateHz = NaN;
let sentAtS = -Infinity;

serveJobs(({ setup, block }: DetectorJob): ThreadFindings => {
  if (setup) monitor = new Monitor(setup);
  sampleRateHz = setup?.tuning.sampleRateHz ?? sampleRateHz;
  if (!monitor) throw new Error("the worker was replaced");
  const findings = monitor.push(block);
  const nowS = block.tag.time.gpsSecond + (block.firstSample - block.tag.sample) / sampleRateHz;
  if (Math.abs(nowS - sentAtS) < WATERFALL_EVERY_S) return findings;
  sentAtS = nowS;
  return { ...findings, waterfalls: monitor.waterfalls() };
});
