/**
 * Starts the worker whose source is `NAME_worker.ts` beside the calling module. The packed executable holds every
 * module and worker in one folder as JavaScript, and finds the workers to include by that ending.
 */
export function startWorker(name: string, callerUrl: string): Worker {
  const extension = callerUrl.endsWith(".ts") ? "ts" : "js";
  return new Worker(new URL(`./${name}_worker.${extension}`, callerUrl), { type: "module", name });
}
