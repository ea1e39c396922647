import { messageOf } from "./input_error.ts";

type Reply<Result> = { readonly result: Result } | { readonly failure: string };

interface Task<Job, Result> extends PromiseWithResolvers<Result> {
  readonly job: Job;
}

export interface PoolOptions {
  /** The most workers at once. They start when first needed. */
  readonly size: number;
  /** A job that takes longer fails, and its worker is replaced. */
  readonly timeoutS?: number;
}

/** Runs jobs on workers in the order given. A worker that dies or hangs fails its own job only, and is replaced. */
export class WorkerPool<Job, Result> {
  readonly #waiting: Task<Job, Result>[] = [];
  readonly #idle = new Set<Worker>();
  readonly #busy = new Map<
    Worker,
    { readonly task: Task<Job, Result>; readonly timer?: ReturnType<typeof setTimeout> }
  >();

  /** `start` makes a worker whose module calls `serveJobs`. */
  constructor(private readonly start: () => Worker, private readonly options: PoolOptions) {}

  run(job: Job): Promise<Result> {
    const task = { job, ...Promise.withResolvers<Result>() };
    this.#waiting.push(task);
    this.#dispatch();
    return task.promise;
  }

  /** Ends every worker. Unfinished jobs are rejected. */
  close(): void {
    const error = new Error("the workers were stopped");
    for (const task of this.#waiting.splice(0)) task.reject(error);
    for (const worker of [...this.#idle, ...this.#busy.keys()]) this.#discard(worker, error);
  }

  #dispatch(): void {
    const { size, timeoutS } = this.options;
    while (this.#waiting.length > 0 && this.#busy.size < size) {
      const [worker = this.#hire()] = this.#idle;
      this.#idle.delete(worker);
      const task = this.#waiting.shift()!;
      const timer = timeoutS === undefined ? undefined : setTimeout(
        () => this.#discard(worker, new Error(`the worker gave no answer in ${timeoutS} s`)),
        timeoutS * 1e3,
      );
      this.#busy.set(worker, { task, timer });
      worker.postMessage(task.job);
    }
  }

  #hire(): Worker {
    const worker = this.start();
    worker.onmessage = ({ data }: MessageEvent<Reply<Result>>) => {
      const task = this.#release(worker);
      if (!task) return;
      if ("result" in data) task.resolve(data.result);
      else task.reject(new Error(data.failure));
      this.#idle.add(worker);
      this.#dispatch();
    };
    worker.onerror = (event) => {
      // Left alone, the event would end the whole process.
      event.preventDefault();
      this.#discard(worker, new Error(`the worker died: ${event.message}`));
    };
    return worker;
  }

  #release(worker: Worker): Task<Job, Result> | undefined {
    const work = this.#busy.get(worker);
    clearTimeout(work?.timer);
    this.#busy.delete(worker);
    return work?.task;
  }

  #discard(worker: Worker, error: Error): void {
    worker.terminate();
    this.#idle.delete(worker);
    this.#release(worker)?.reject(error);
    this.#dispatch();
  }
}

/** The worker's side of a pool. Call it before the module's first `await`, or the first job is missed. */
export function serveJobs<Job, Result>(perform: (job: Job) => Result | Promise<Result>): void {
  const scope = self as unknown as Pick<Worker, "onmessage" | "postMessage">;
  scope.onmessage = async ({ data }: MessageEvent<Job>) => {
    try {
      scope.postMessage({ result: await perform(data) } satisfies Reply<Result>);
    } catch (error) {
      scope.postMessage({ failure: messageOf(error) } satisfies Reply<Result>);
    }
  };
}
