import { pause } from "../../../hw/transport/backoff.ts";
import { InputError, messageOf, quote } from "../../base/input_error.ts";
import { VERSION } from "../../base/version.ts";
import type { Identity } from "../../net/identity.ts";
import { formatCount } from "../../report/wording.ts";
import { hostClock, monotonicS } from "../clocks.ts";
import { type Config, loadConfig } from "../config.ts";
import { FolderLock } from "../store/data_folder.ts";
import { Store } from "../store/store.ts";
import { Journal } from "../journal/journal.ts";
import { type Log, MAX_RECENT_EVENTS } from "../log.ts";
import { Lookout } from "../lookout/lookout.ts";
import { writeOrbitFiles } from "../orbits/orbit_files.ts";
import { Tracker } from "../orbits/tracker.ts";
import { prepare, servePage } from "../web/startup.ts";
import type { StatusServer } from "../web/server.ts";
import type { StatusSource } from "../status.ts";
import { type Access, BrokerLink, readAccess, type Session } from "./broker.ts";
import { FleetBook } from "./fleet_book.ts";
import { NoticeBoard } from "./notices.ts";
import { Presence, shareOf } from "./presence.ts";
import { type FleetRoster, readRoster } from "./roster_file.ts";
import { PARTITIONS } from "../partitions.ts";
import { Share } from "./share.ts";
import { solverStatus } from "./solver_status.ts";

/** How often it looks whether the results have been read, before it takes a share. */
const POLL_S = 0.1;
const HOUSEKEEPING_INTERVAL_S = 60;

/** The roster, which has to agree with the solver on who that is. */
export async function readSolverRoster({ fleet }: Config, { id, name, key }: Identity): Promise<FleetRoster> {
  const roster = await readRoster(fleet!);
  if (roster.solvers.get(id)?.key === key) return roster;
  throw new InputError(
    fleet!.rosterFile!,
    `its ${quote(name)} has another key than this machine; put in the lines of \`earshot init\``,
  );
}

/** The daemon on a machine that solves a share of a fleet's signals, and shows them all. */
export class FleetSolver {
  readonly status: StatusSource;
  /** Nothing ends a solver by itself. */
  readonly failure: Promise<never> = new Promise(() => {});
  readonly #stopping = new AbortController();
  readonly #state: { solvers: string[]; observedAtS?: number } = { solvers: [] };
  readonly #link: BrokerLink;
  readonly #presence: Presence;
  readonly #share: Share;
  /** It holds the journal alone. The records are in the share, and the results in the bucket. */
  readonly #store: Store;
  readonly #journal: Journal;
  readonly #lookout: Lookout;
  readonly #book: FleetBook;
  readonly #tracker: Tracker;
  #roster: FleetRoster;
  #writtenRevision = 0;
  #running?: Promise<void>;
  #alerting?: Promise<void>;
  #server?: StatusServer;
  #housekeeping?: ReturnType<typeof setInterval>;

  /** Throws an InputError for whatever the operator has to put right first. */
  static async start(config: Config, { log }: { readonly log: Log }): Promise<FleetSolver> {
    const identity = await prepare(config);
    const access = await readAccess(config, identity), roster = await readSolverRoster(config, identity);
    const lock = await FolderLock.take(config.store.directory);
    let solver: FleetSolver | undefined;
    try {
      solver = new FleetSolver(config, identity, { lock, log, access, roster });
      await solver.#open();
      return solver;
    } catch (error) {
      if (solver) await solver.stop();
      else lock.release();
      throw error;
    }
  }

  private constructor(
    private readonly config: Config,
    private readonly identity: Identity,
    private readonly given: { lock: FolderLock; log: Log; access: Access; roster: FleetRoster },
  ) {
    const { log: reporter, access } = given, state = this.#state;
    this.#roster = given.roster;
    this.#presence = new Presence(identity.id);
    const link = this.#link = new BrokerLink(access, reporter);
    const share = this.#share = new Share({
      settings: config.store,
      reporter,
      members: () => this.#roster.members,
      onRecord(station, { content }, hasCaughtUp) {
        state.observedAtS = monotonicS();
        if (hasCaughtUp) tracker.notice(station, content);
      },
      onCaughtUp: () => tracker.review(),
    });
    const roster = (): FleetRoster => this.#roster;
    const store = this.#store = new Store(config.store, reporter, () => given.lock.claim());
    const journal = this.#journal = new Journal({ station: config.name, store, reporter, now: hostClock });
    reporter.recall(journal.events({ limit: MAX_RECENT_EVENTS, isFromEnd: true }));
    const lookout = this.#lookout = new Lookout({
      config,
      journal,
      store,
      reporter,
      snapshot: () => this.status.snapshot(),
    });
    const book = this.#book = new FleetBook({ identity, share, journal, reporter, roster });
    const tracker: Tracker = this.#tracker = new Tracker({ config, source: share, book, reporter });
    const startedAtS = monotonicS();
    this.status = solverStatus({
      config,
      journal,
      lookout,
      link,
      share,
      book,
      tracker,
      log: reporter,
      startedAtS,
      roster,
      state,
    });
  }

  /** Takes up the roster, the list of solvers and the labels. A faulty file changes nothing. */
  async reload(): Promise<void> {
    const { log } = this.given;
    try {
      const fresh = await loadConfig(this.config.path);
      if (!fresh.fleet?.isSolver) throw new Error("this machine is no longer a solver, which takes a restart");
      const { members } = this.#roster = await readSolverRoster(fresh, this.identity);
      if (this.#stopping.signal.aborted) return;
      this.#share.generation++;
      for (const shard of this.#share.shards.values()) shard.takeUpRoster();
      this.#book.keepStations(new Set(members.values().map(({ name }) => name)));
      this.#tracker.setLabels(fresh.solver.labels);
      this.#tracker.solveAllAgain();
      log.event("info", "reloaded", `reloaded the roster, which has ${formatCount(members.size, "member")}`);
    } catch (error) {
      log.event("error", "reload-failed", `the roster stays as it was: ${messageOf(error)}`);
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearInterval(this.#housekeeping);
    this.#tracker.close();
    this.#writeFiles();
    await Promise.all([this.#running, this.#alerting, this.#server?.close()]);
    this.#share.hold([]);
    this.#journal.close();
    this.#store.close();
    this.given.lock.release();
  }

  async #open(): Promise<void> {
    const { config, identity, given: { log, lock } } = this;
    for (const warning of [...config.warnings, ...this.#roster.warnings]) {
      log.event("warning", "config-warning", warning);
    }
    const server = this.#server = await servePage(this.status, { config, log, lock });
    const message = `${config.name} is running as a solver for its fleet${server ? `; its page is ${server.url}` : ""}`;
    log.event("info", "started", message, { version: VERSION, key: identity.key, status_url: server?.url });
    this.#alerting = this.#lookout.run(this.#stopping.signal);
    this.#running = this.#link.run(
      [this.#book.duty, (session, signal) => this.#keepShare(session, signal)],
      this.#stopping.signal,
    );
    this.#housekeeping = setInterval(() => {
      for (const { store } of this.#share.shards.values()) store.tidy();
      this.#tracker.review();
    }, HOUSEKEEPING_INTERVAL_S * 1000);
  }

  async #keepShare(session: Session, signal: AbortSignal): Promise<void> {
    const notices = new NoticeBoard(session, this.identity.id);
    while (!signal.aborted) {
      for (let waitedS = 0; !this.#book.hasCaughtUp && waitedS < this.config.heartbeatS; waitedS += POLL_S) {
        await pause(POLL_S, signal);
      }
      const { solvers } = this.#roster, liveIds = await this.#presence.beat(session, [...solvers.keys()]);
      if (signal.aborted) break;
      this.#link.confirm();
      this.#state.solvers = liveIds.map((id) => solvers.get(id)!.name).sort();
      if (this.#book.hasCaughtUp) this.#hold(shareOf(this.identity.id, liveIds));
      for (const shard of this.#share.shards.values()) shard.follow(session, signal);
      this.#writeFiles();
      await this.#book.restock(session);
      const { refused, isReading } = this.#share;
      await notices.update({ refused, liveIds, hasReadAll: this.#book.hasCaughtUp && !isReading });
      await pause(this.config.heartbeatS, signal);
    }
    // So that the others take over at once.
    if (this.#stopping.signal.aborted) await this.#presence.leave(session);
  }

  #hold(partitions: readonly number[]): void {
    if (!this.#share.hold(partitions)) return;
    this.#tracker.review();
    const message = `holds ${partitions.length} of ${PARTITIONS} partitions, among ${
      formatCount(this.#state.solvers.length, "solver")
    }`;
    this.given.log.event("info", "fleet-share", `${this.config.name} ${message}`, { partitions: partitions.length });
  }

  #writeFiles(): void {
    const { revision, results, hasCaughtUp } = this.#book;
    if (revision === this.#writtenRevision || !hasCaughtUp) return;
    try {
      writeOrbitFiles(
        this.config.outputDirectory,
        new Map(results.bySignal.entries().map(([name, it]) => [name, it.standing])),
      );
      this.#writtenRevision = revision;
    } catch (error) {
      this.given.log.count("output_failures");
      this.given.log.event("error", "output-failed", messageOf(error));
    }
  }
}
