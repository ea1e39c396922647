import { serveJobs } from "../../src/base/worker_pool.ts";
import type { DetectorJob, ThreadFindings } from "./detector_thread.ts";
import { Monitor } from "./detectors.ts";

/** The waterfalls go to the station this often, by the samples' own time, and at the end of a recording. */
const WATERFALL_EVERY_S = 5;

let monitor: Monitor | undefined;
let sampleRateHz = NaN;
let runSamples = Infinity;
let sentAtS = -Infinity;

serveJobs(({ setup, block }: DetectorJob): ThreadFindings => {
  if (setup) monitor = new Monitor(setup);
  sampleRateHz = setup?.tuning.sampleRateHz ?? sampleRateHz;
  if (!monitor) throw new Error("the worker was replaced");
  const findings = monitor.push(block);
  const nowS = block.tag.time.gpsSecond + (block.firstSample - block.tag.sample) / sampleRateHz;
  runSamples = block.runSamples ?? runSamples;
  const hasRunEnded = findings.nextSample >= runSamples;
  if (Math.abs(nowS - sentAtS) < WATERFALL_EVERY_S && !hasRunEnded) return findings;
  sentAtS = nowS;
  return { ...findings, waterfalls: monitor.waterfalls() };
});
