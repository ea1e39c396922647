import type { Label } from "../../catalog/signal_result.ts";
import type { RecordContent, UnknownContent } from "../../net/record.ts";
import { MAX_SIGNALS } from "../../observation/observation.ts";
import type { Config } from "../config.ts";
import { monotonicS } from "../clocks.ts";
import { versionOf } from "../reloading.ts";
import type { SurveyStatus } from "../status.ts";
import { hearingOfObject } from "../store/object_rows.ts";
import type { Hearing } from "../store/roster.ts";
import { epochMs } from "../store/rows.ts";
import { isResolved, lastEstimate, type StationObject } from "../store/standing.ts";
import type { SolveJob } from "./orbit_worker.ts";
import { type Outcome, Schedule } from "./schedule.ts";
import { chooseSignals } from "./signal_choice.ts";
import { isSurveyName, Surveyor } from "./surveyor.ts";
import type { TrackerOptions } from "./tracker_options.ts";
import { type Consult, Turns, type Work } from "./turns.ts";

/** A signal that finds no place is weighed against the others this soon. */
const REVIEW_DELAY_S = 2;
const CATALOG_CHECK_S = 2;

/** Follows the signals that the network hears or the survey makes, and has each solved in its turn. */
export class Tracker {
  /** Signals that are heard, and for which there is no place. */
  unfollowed: readonly string[] = [];
  readonly #schedule: Schedule;
  readonly #turns: Turns;
  readonly #surveyor: Surveyor;
  #labels: ReadonlyMap<string, Label>;
  #reviewTimer?: ReturnType<typeof setTimeout>;
  readonly #catalogWatch: ReturnType<typeof setInterval>;
  #catalogVersion?: string;

  constructor(private readonly options: TrackerOptions) {
    const { solver } = options.config;
    this.#labels = new Map(solver.labels);
    this.#schedule = new Schedule(solver);
    const schedule = this.#schedule;
    const workFor = (name: string): Work => this.#surveyor.workFor(name) ?? this.#solving(name);
    const turns = this.#turns = new Turns({ ...options, schedule, workFor });
    this.#surveyor = new Surveyor({ ...options, schedule, turns, onSorted: () => this.review() });
    this.#checkCatalog();
    this.#catalogWatch = setInterval(() => this.#checkCatalog(), CATALOG_CHECK_S * 1000);
  }

  signals(): string[] {
    return this.#schedule.signals().filter((name) => !isSurveyName(name));
  }

  objectOf(signal: string): StationObject | undefined {
    return this.#surveyor.objects.get(signal);
  }

  hearingOf(signal: string): Hearing {
    const object = this.objectOf(signal);
    return object ? hearingOfObject(object) : this.options.source.hearingOf(signal);
  }

  surveyStatus(): SurveyStatus | undefined {
    return this.#surveyor.status();
  }

  /** Whether a station has begun to hear the signal since it was last solved. */
  hasNewStation(signal: string): boolean {
    return this.#schedule.hasNewStation(signal);
  }

  /** Takes note of what a station has said, once it is stored. */
  notice(station: string, content: RecordContent | UnknownContent): void {
    const { book, config } = this.options;
    const nowS = monotonicS();
    const tag = { station, timeS: epochMs(content.time) / 1000 };
    if (content.kind === "epoch") {
      for (const { signal } of content.measurements) {
        if (this.#follow(signal)) this.#schedule.noteObservation(signal, tag, nowS);
      }
      this.#turns.lookAgain();
    } else if (content.kind === "track") {
      this.#surveyor.notice(content.track, tag);
      this.#turns.lookAgain();
    } else if (content.kind === "results" && station !== config.name) {
      for (const result of content.results) {
        if (this.#follow(result.signal)) book.peerResults?.receive(station, result, book.standings.get(result.signal));
      }
    }
  }

  /** Chooses the signals to follow, and asks for a solve of those that are new. */
  review(): void {
    const { source, book } = this.options;
    clearTimeout(this.#reviewTimer);
    this.#reviewTimer = undefined;
    this.#surveyor.review();
    const { standings } = book;
    const hearers = source.signalsHeard();
    for (const [signal, object] of this.#surveyor.objects) {
      const { observations, heardBy } = hearingOfObject(object);
      if (observations > 0) hearers.set(signal, { observations, hearers: heardBy.length, lastId: 0 });
    }
    // Those with an orbit lead, so that after a restart they are the first to be checked.
    const withOrbit = [...standings.keys()].filter((signal) => standings.get(signal)!.resolvedUntil);
    const followed = chooseSignals(hearers, withOrbit);
    this.unfollowed = hearers.keys().filter((signal) => !followed.has(signal)).toArray();
    for (const signal of [...this.signals(), ...standings.keys()]) {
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
    this.#turns.lookAgain();
  }

  /** For when other data counts, as after a change of peers. */
  solveAllAgain(): void {
    for (const name of this.#schedule.signals()) this.#schedule.forget(name);
    this.review();
  }

  /** The owner's names take effect with a solve, which comes at once. */
  setLabels(labels: Config["solver"]["labels"]): void {
    const before = this.#labels;
    this.#labels = new Map(labels);
    const isRelabelled = (signal: string): boolean =>
      JSON.stringify(before.get(signal)) !== JSON.stringify(this.#labels.get(signal));
    for (const signal of this.signals().filter(isRelabelled)) this.#schedule.hurry(signal, monotonicS());
    this.#turns.lookAgain();
  }

  close(): void {
    clearTimeout(this.#reviewTimer);
    clearInterval(this.#catalogWatch);
    this.#turns.close();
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
    // The survey names its objects, and has those solved again whose names change.
    for (const name of this.#schedule.signals()) if (!this.objectOf(name)) this.#schedule.hurry(name, monotonicS());
    this.#turns.lookAgain();
  }

  #follow(signal: string): boolean {
    if (this.#schedule.has(signal)) return true;
    if (this.#schedule.size < MAX_SIGNALS) {
      this.#schedule.follow(signal);
      this.options.book.noteHeard(signal);
      return true;
    }
    this.options.reporter.count("signals_over_limit");
    if (!this.#turns.isClosed) this.#reviewTimer ??= setTimeout(() => this.review(), REVIEW_DELAY_S * 1000);
    return false;
  }

  #solving(signal: string): Work {
    const { source, book, reporter } = this.options;
    const held = this.hearingOf(signal);
    const perform = async (consult: Consult): Promise<Outcome> => {
      const found = await consult({ solve: this.#solveJob(signal) }, source.storeOf(signal));
      if (!found?.solved) return found ? "inconclusive" : "failed";
      const { attempt, residuals } = found.solved;
      const { verdict } = attempt.result.solution;
      if (verdict.status === "unresolved" && !book.standings.has(signal)) {
        reporter.event("debug", "signal-unresolved", `${signal}: ${verdict.reason}`, { signal });
      }
      if (this.#schedule.has(signal)) book.enter(attempt, residuals);
      return verdict.status;
    };
    const onDone = (status: Outcome, tookS: number): void => {
      reporter.count("solver_ms", Math.round(tookS * 1000));
      if (status !== "resolved" && status !== "unresolved") return;
      reporter.count("solves");
      const fields = { signal, status, observations: held.observations, settled: !this.#turns.isPending() };
      reporter.event("debug", "solved", `${signal}: ${status} in ${tookS.toFixed(3)} s`, fields);
    };
    return { held, perform, onDone };
  }

  #solveJob(signal: string): SolveJob {
    const { config: { solver }, book } = this.options;
    const standing = book.standings.get(signal);
    const object = this.objectOf(signal);
    return {
      signal,
      object,
      windowS: solver.arcS,
      options: solver.options,
      last: lastEstimate(standing),
      usesWarmStart: solver.usesWarmStart,
      // The survey has given an object its start.
      isGlance: !object && !standing?.resolvedUntil && !this.#schedule.isHard(signal),
      eopFile: solver.eopFile,
      label: this.#labels.get(signal),
      referenceFiles: solver.referenceFiles,
    };
  }
}
