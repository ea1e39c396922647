import { cpuUsage } from "node:process";
import { messageOf } from "../../base/input_error.ts";
import { startWorker } from "../../base/worker.ts";
import { WorkerPool } from "../../base/worker_pool.ts";
import type { RecordContent, UnknownContent } from "../../net/record.ts";
import type { Reporter } from "../../net/reporter.ts";
import { MAX_SIGNALS } from "../../observation/observation.ts";
import type { Config } from "../config.ts";
import { monotonicS } from "../clocks.ts";
import { versionOf } from "../reloading.ts";
import type { Roster } from "../store/roster.ts";
import { epochMs } from "../store/rows.ts";
import type { OrbitBook } from "./orbit_book.ts";
import type { OrbitJob, OrbitReply } from "./orbit_worker.ts";
import { type Outcome, Schedule } from "./schedule.ts";
import { chooseSignals } from "./signal_choice.ts";
import { isResolved, lastEstimate } from "../store/standing.ts";

/** Budgets end a solve long before this. It is for a worker that has hung. */
const SOLVE_TIMEOUT_S = 1800;
/** A signal that finds no place is weighed against the others this soon. */
const REVIEW_DELAY_S = 2;
const CATALOG_CHECK_S = 2;

/** Where the signals' data is: a station's store, or a solver's share of a fleet's. */
export interface SignalSource extends Pick<Roster, "signalsHeard" | "hearingOf"> {
  /** Goes up whenever what was read earlier no longer counts. */
  readonly generation: number;
  pathOf(signal: string): string;
  /** For when the signal's store is found to be damaged. */
  repair(signal: string): void;
}

export type ResultBook =
  & Pick<OrbitBook, "standings" | "noteHeard" | "enter" | "forget">
  & Partial<Pick<OrbitBook, "peerResults">>;

export interface TrackerOptions {
  readonly config: Config;
  readonly source: SignalSource;
  readonly book: ResultBook;
  readonly reporter: Reporter;
}

interface Lane {
  readonly pool: WorkerPool<OrbitJob, OrbitReply>;
  /** Undefined while it is idle. */
  turn?: { readonly signal: string; ranS(): number };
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
  return { pool: new WorkerPool(() => startWorker("orbit", import.meta.url), { size: 1, timeoutS: SOLVE_TIMEOUT_S }) };
}

/** Follows the signals that the network hears, and has each solved in its turn. */
export class Tracker {
  /** Signals that are heard, and for which there is no place. */
  unfollowed: readonly string[] = [];
  readonly #schedule: Schedule;
  /** The second has a worker only while the first is held up by a long solve, for a worker takes much memory. */
  readonly #lanes = [newLane(), newLane()] as const;
  #timer?: ReturnType<typeof setTimeout>;
  #reviewTimer?: ReturnType<typeof setTimeout>;
  readonly #catalogWatch: ReturnType<typeof setInterval>;
  #catalogVersion?: string;
  #isClosed = false;

  constructor(private readonly options: TrackerOptions) {
    this.#schedule = new Schedule(options.config.solver);
    this.#checkCatalog();
    this.#catalogWatch = setInterval(() => this.#checkCatalog(), CATALOG_CHECK_S * 1000);
  }

  signals(): string[] {
    return this.#schedule.signals();
  }

  /** Whether a station has begun to hear the signal since it was last solved. */
  hasNewStation(signal: string): boolean {
    return this.#schedule.hasNewStation(signal);
  }

  /** Takes note of what a station has said, once it is stored. */
  notice(station: string, content: RecordContent | UnknownContent): void {
    const { book, config } = this.options, nowS = monotonicS();
    if (content.kind === "epoch") {
      const tag = { station, timeS: epochMs(content.time) / 1000 };
      for (const { signal } of content.measurements) {
        if (this.#follow(signal)) this.#schedule.noteObservation(signal, tag, nowS);
      }
      this.#lookAgain();
    } else if (content.kind === "results" && station !== config.name) {
      for (const result of content.results) {
        if (this.#follow(result.signal)) book.peerResults?.receive(station, result, book.standings.get(result.signal));
      }
    }
  }

  /** Chooses the signals to follow, and asks for a solve of those that are new. */
  review(): void {
    const { source, book } = this.options, { standings } = book, hearers = source.signalsHeard();
    clearTimeout(this.#reviewTimer);
    this.#reviewTimer = undefined;
    // Those with an orbit lead, so that after a restart they are the first to be checked.
    const withOrbit = [...standings.keys()].filter((signal) => standings.get(signal)!.resolvedUntil);
    const followed = chooseSignals(hearers, withOrbit);
    this.unfollowed = hearers.keys().filter((signal) => !followed.has(signal)).toArray();
    for (const signal of [...this.#schedule.signals(), ...standings.keys()]) {
      if (followed.has(signal)) continue;
      this.#schedule.forget(signal);
      book.forget(signal);
    }
    for (const signal of followed) {
      const solution = standings.get(signal)?.result.solution;
      // No new data will bring a solve, and without one the verdict would outlast its data for ever.
      const isLeftResolved = !hearers.has(signal) && solution !== undefined && isResolved(solution);
      const isNew = hearers.has(signal) && !this.#schedule.has(signal);
      this.#schedule.follow(signal);
      if (isNew) book.noteHeard(signal);
      if (isNew || isLeftResolved) this.#schedule.request(signal, monotonicS());
    }
    this.#lookAgain();
  }

  /** For when other data counts, as after a change of peers. */
  solveAllAgain(): void {
    for (const signal of this.#schedule.signals()) this.#schedule.forget(signal);
    this.review();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    clearTimeout(this.#reviewTimer);
    clearInterval(this.#catalogWatch);
    for (const { pool } of this.#lanes) pool.close();
  }

  /** New elements may name a signal that will not be heard again for hours. */
  #checkCatalog(): void {
    const { catalogFile, priorFile } = this.options.config.solver;
    const before = this.#catalogVersion;
    try {
      this.#catalogVersion = versionOf([catalogFile, priorFile].filter((path) => path !== undefined));
    } catch {
      // It is being replaced. If it stays away, the next solve says so.
    }
    if (before === this.#catalogVersion) return;
    for (const signal of this.#schedule.signals()) this.#schedule.hurry(signal, monotonicS());
    this.#lookAgain();
  }

  #follow(signal: string): boolean {
    if (this.#schedule.has(signal)) return true;
    if (this.#schedule.size < MAX_SIGNALS) {
      this.#schedule.follow(signal);
      this.options.book.noteHeard(signal);
      return true;
    }
    this.options.reporter.count("signals_over_limit");
    if (!this.#isClosed) this.#reviewTimer ??= setTimeout(() => this.review(), REVIEW_DELAY_S * 1000);
    return false;
  }

  #lookAgain(): void {
    clearTimeout(this.#timer);
    if (this.#isClosed) return;
    const [main, spare] = this.#lanes;
    const lane = this.#lanes.find(({ turn }) => !turn);
    const running = main.turn ?? spare.turn;
    if (!running) spare.pool.close();
    const nowS = monotonicS();
    const next = lane && this.#schedule.next(nowS, running?.signal);
    if (!next) return;
    // A solve that is slow only because the host is busy would gain nothing from a second worker.
    const dueS = Math.max(next.dueS, running ? nowS + this.#schedule.patienceS - running.ranS() : -Infinity);
    if (dueS <= nowS) this.#takeTurn(next.signal, lane);
    else this.#timer = setTimeout(() => this.#lookAgain(), Math.ceil((dueS - nowS) * 1000));
  }

  async #takeTurn(signal: string, lane: Lane): Promise<void> {
    const { source, reporter } = this.options, ranS = stopwatch();
    const held = source.hearingOf(signal), { observations } = held;
    lane.turn = { signal, ranS };
    this.#schedule.begin(signal, held, monotonicS());
    const solving = this.#solve(signal, lane);
    this.#lookAgain();
    const outcome = await solving;
    const tookS = ranS();
    lane.turn = undefined;
    if (this.#isClosed) return;
    this.#schedule.finish(signal, { outcome, tookS }, monotonicS());
    reporter.count("solver_ms", Math.round(tookS * 1000));
    if (outcome === "resolved" || outcome === "unresolved") {
      reporter.count("solves");
      const message = `${signal}: ${outcome} in ${tookS.toFixed(3)} s`;
      reporter.event("debug", "solved", message, { signal, status: outcome, observations });
    }
    this.#lookAgain();
  }

  async #solve(signal: string, { pool }: Lane): Promise<Outcome> {
    const { source, book, reporter } = this.options, { generation } = source;
    try {
      const reply = await pool.run(this.#jobFor(signal));
      if (generation !== source.generation) return "failed";
      if ("damage" in reply) {
        source.repair(signal);
        return "failed";
      }
      for (const warning of reply.warnings) reporter.event("warning", "solver-warning", warning);
      if ("isInconclusive" in reply) return "inconclusive";
      const { verdict } = reply.attempt.result.solution;
      if (verdict.status === "unresolved" && !book.standings.has(signal)) {
        reporter.event("debug", "signal-unresolved", `${signal}: ${verdict.reason}`, { signal });
      }
      if (this.#schedule.has(signal)) book.enter(reply.attempt, reply.residuals);
      return verdict.status;
    } catch (error) {
      if (this.#isClosed || generation !== source.generation) return "failed";
      reporter.count("solves_failed");
      reporter.event("error", "solve-failed", `solving ${signal} failed, and will be tried again: ${messageOf(error)}`);
      return "failed";
    }
  }

  #jobFor(signal: string): OrbitJob {
    const { config: { solver, leapSeconds }, source, book } = this.options;
    const standing = book.standings.get(signal);
    return {
      signal,
      storePath: source.pathOf(signal),
      windowS: solver.arcS,
      options: solver.options,
      last: lastEstimate(standing),
      usesWarmStart: solver.usesWarmStart,
      isGlance: !standing?.resolvedUntil && !this.#schedule.isHard(signal),
      leapSeconds,
      eopFile: solver.eopFile,
      catalogFile: solver.catalogFile,
      priorFile: solver.priorFile,
      label: solver.labels.findLast(([name]) => name === signal)?.[1],
      referenceFiles: solver.referenceFiles,
    };
  }
}
