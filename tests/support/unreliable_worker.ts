import { serveJobs } from "../../src/base/worker_pool.ts";

serveJobs((job) => {
  if (job === "throw") throw new Error("as asked");
  if (job === "hang") { while (true); }
  if (job === "die") return new Promise(() => reportError(new Error("as asked")));
  return 2 * job;
});
