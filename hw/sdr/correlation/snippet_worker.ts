import { serveJobs } from "../../../src/base/worker_pool.ts";
import { withScratch } from "../dsp/scratch.ts";
import { doSnippetJob, type SnippetJob } from "./snippet_jobs.ts";

serveJobs((job: SnippetJob) => withScratch(() => doSnippetJob(job)));
