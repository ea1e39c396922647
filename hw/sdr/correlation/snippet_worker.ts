import { serveJobs } from "../../../src/base/worker_pool.ts";
import { doSnippetJob } from "./snippet_jobs.ts";

serveJobs(doSnippetJob);
