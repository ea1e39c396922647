import { cpuUsage } from "node:process";
import { messageOf } from "../../base/input_error.ts";
import { startWorker } from "../../base/worker.ts";
import { WorkerPool } from "../../base/worker_pool.ts";
import { monotonicS } from "../clocks.ts";
import type { TrackShare } from "../store/roster.ts";
import type { Findings, OrbitJob, OrbitReply, OrbitTask } from "./orbit_worker.ts";
import type { Held, Outcome, Schedule } from "./schedule.ts";
import type { TrackerOptions } from "./tracker_options.ts";

/** Budgets end a turn long before this. It is for a worker that has hung. */
const TURN_TIMEOUT_S = 1800;

/** Has a worker do a task. Undefined where that failed, which has been reported, or its data no longer counts. */
export type Consult = (task: OrbitTask, store: TrackShare["store"] | undefined) => Promise<Findings | undefined>;

/** What a turn is spent on. */
export interface Work {
  readonly held: Held;
  perform(consult: Consult): Promise<Outcome>;
  onDone(outcome: Outcome, tookS: number): void;
}

export interface TurnsOptions extends TrackerOptions {
  readonly schedule: Schedule;
  workFor(name: string): Work;
}

interface Lane {
  readonly pool: WorkerPool<OrbitJob, OrbitReply>;
  /** Undefined while it is idle. */
  turn?: { readonly name: string; ranS(): number };
}

/**
 * Tells how long the worker has run since. The clock overstates that on a busy host, and the process's CPU time beside
 * a busy receiver, so it is the lesser.
 */
function stopwatch(): () => number {
  const startS = monotonicS();
  const startUsage = cpuUsage();
  return () => {
    const { user, system } = cpuUsage(startUsage);
    return Math.min(monotonicS() - startS, (user + system) / 1e6);
  };
}

function newLane(): Lane {
  return { pool: new WorkerPool(() => startWorker("orbit", import.meta.url), { size: 1, timeoutS: TURN_TIMEOUT_S }) };
}

/** Gives each entry of a schedule its turn on a worker, when that is due. */
export class Turns {
  isClosed = false;
  /** The second has a worker only while the first is held up by a long turn, for a worker takes much memory. */
  readonly #lanes = [newLane(), newLane()] as const;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly options: TurnsOptions) {}

  /** Whether the entry is having its turn or waiting for one; without a name, whether any is. */
  isPending(name?: string): boolean {
    return this.options.schedule.isWaiting(name) ||
      this.#lanes.some(({ turn }) => turn && turn.name === (name ?? turn.name));
  }

  /** Call it whenever the schedule has changed. */
  lookAgain(): void {
    clearTimeout(this.#timer);
    if (this.isClosed) return;
    const { schedule } = this.options;
    const [main, spare] = this.#lanes;
    const lane = this.#lanes.find(({ turn }) => !turn);
    const running = main.turn ?? spare.turn;
    if (!running) spare.pool.close();
    const nowS = monotonicS();
    const next = lane && schedule.next(nowS, running?.name);
    if (!next) return;
    // A turn that is slow only because the host is busy would gain nothing from a second worker.
    const dueS = Math.max(next.dueS, running ? nowS + schedule.patienceS - running.ranS() : -Infinity);
    if (dueS <= nowS) this.#take(next.signal, lane);
    else this.#timer = setTimeout(() => this.lookAgain(), Math.ceil((dueS - nowS) * 1000));
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.#timer);
    for (const { pool } of this.#lanes) pool.close();
  }

  async #take(name: string, lane: Lane): Promise<void> {
    const { schedule, workFor } = this.options;
    const ranS = stopwatch();
    const work = workFor(name);
    lane.turn = { name, ranS };
    schedule.begin(name, work.held, monotonicS());
    const performing = work.perform((task, store) => this.#consult(lane, task, store));
    this.lookAgain();
    const outcome = await performing;
    const tookS = ranS();
    lane.turn = undefined;
    if (this.isClosed) return;
    schedule.finish(name, { outcome, tookS }, monotonicS());
    work.onDone(outcome, tookS);
    this.lookAgain();
  }

  async #consult({ pool }: Lane, ...[task, store]: Parameters<Consult>): ReturnType<Consult> {
    const { config: { solver: { catalogFile, priorFile }, leapSeconds }, source, reporter } = this.options;
    const { generation } = source;
    try {
      const reply = await pool.run({ ...task, storePath: store!.path, leapSeconds, catalogFile, priorFile });
      if (generation !== source.generation) return undefined;
      if ("damage" in reply) return void store!.repair();
      for (const warning of reply.warnings) reporter.event("warning", "solver-warning", warning);
      return reply;
    } catch (error) {
      if (this.isClosed || generation !== source.generation) return undefined;
      const what = "solve" in task ? `solving ${task.solve.signal}` : "the survey";
      reporter.count("solves_failed");
      reporter.event("error", "solve-failed", `${what} failed, and will be tried again: ${messageOf(error)}`);
      return undefined;
    }
  }
}
