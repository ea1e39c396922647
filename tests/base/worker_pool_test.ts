import assert from "node:assert/strict";
import { WorkerPool } from "../../src/base/worker_pool.ts";

function createPool(options) {
  const counts = { started: 0 };
  const start = () => {
    counts.started++;
    return new Worker(new URL("../support/unreliable_worker.ts", import.meta.url), { type: "module" });
  };
  return { counts, pool: new WorkerPool(start, options) };
}

Deno.test("a job that throws or kills its worker fails alone, and only a dead worker is replaced", async () => {
  const { pool, counts } = createPool({ size: 1 });
  const outcomes = await Promise.allSettled([1, "throw", 2, "die", 3].map((job) => pool.run(job)));
  pool.close();
  assert.deepEqual(outcomes.map(({ value }) => value), [2, undefined, 4, undefined, 6]);
  assert.equal(outcomes[1].reason.message, "as asked");
  assert.match(outcomes[3].reason.message, /the worker died.*as asked/);
  assert.equal(counts.started, 2);
});

Deno.test("a worker that hangs is ended", async () => {
  const { pool } = createPool({ size: 1, timeoutS: 0.3 });
  await assert.rejects(pool.run("hang"), /no answer in 0.3 s/);
  const waiting = pool.run("hang");
  pool.close();
  await assert.rejects(waiting, /stopped/);
});
