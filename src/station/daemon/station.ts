import type { PeerPort, Receiver } from "../../../hw/adapter/receiver.ts";
import { createReceiver } from "../../../hw/receivers.ts";
import type { Instant } from "../../astro/instant.ts";
import { norm, subtract } from "../../astro/vector.ts";
import { messageOf } from "../../base/input_error.ts";
import { VERSION } from "../../base/version.ts";
import type { Peer } from "../../net/dial.ts";
import { Exchange } from "../../net/exchange.ts";
import type { TrustedRecord } from "../../net/feed.ts";
import { type Identity, Member } from "../../net/identity.ts";
import { Network } from "../../net/network.ts";
import { TransientRelay } from "../../net/transient_relay.ts";
import { formatCount, formatDistance } from "../../report/wording.ts";
import { cannotListen } from "../cannot_listen.ts";
import { ConditionLog, conditions } from "./conditions.ts";
import { Hearsay } from "./hearsay.ts";
import { type Config, loadConfig } from "../config.ts";
import { FolderLock } from "../store/data_folder.ts";
import type { StationMember } from "../fleet/station_member.ts";
import { readIdentity } from "../key_file.ts";
import { Journal } from "../journal/journal.ts";
import { type Log, MAX_RECENT_EVENTS } from "../log.ts";
import { Lookout } from "../lookout/lookout.ts";
import { hostClock, monotonicS } from "../clocks.ts";
import { OrbitBook } from "../orbits/orbit_book.ts";
import { Tracker } from "../orbits/tracker.ts";
import { receiverContext, ReceiverHost } from "./receiver_host.ts";
import { MAX_ANTENNA_SHIFT_M } from "../store/antenna_shift.ts";
import { Recorder } from "../store/recorder.ts";
import { Roster } from "../store/roster.ts";
import { statusSource } from "./snapshot.ts";
import { prepare, servePage } from "../web/startup.ts";
import { readPositions, readUntimedRecords } from "../store/reader.ts";
import { Store } from "../store/store.ts";
import { stationFaults } from "../web/health.ts";
import type { StatusServer } from "../web/server.ts";
import type { StatusSource } from "../status.ts";

const HOUSEKEEPING_INTERVAL_S = 60;
const CONDITION_INTERVAL_S = 5;

export interface StationOptions {
  readonly log: Log;
  /** In place of the config's. */
  readonly receivers?: readonly Receiver[];
  /** The host's clock. It only ever labels things. */
  now?(): Instant;
}

/** The daemon. It builds the parts and connects them, and they do the work. */
export class Station {
  readonly status: StatusSource;
  /** Its receivers' way to those of other stations. */
  readonly peerPort: PeerPort;
  /** Where peers reach it, if it listens. */
  url?: string;
  /** Rejects with the InputError of a receiver whose settings can never work. It never resolves. */
  readonly failure: Promise<never>;
  readonly #fail: (error: unknown) => void;
  readonly #stopping = new AbortController();
  readonly #network: Network;
  readonly #roster: Roster;
  readonly #recorder: Recorder;
  readonly #journal: Journal;
  readonly #lookout: Lookout;
  readonly #book: OrbitBook;
  readonly #tracker: Tracker;
  readonly #hosts: readonly ReceiverHost[];
  readonly #conditionWatch: ReturnType<typeof setInterval>;
  #peers: readonly Peer[] = [];
  #fleet?: StationMember;
  #publishing?: Promise<void>;
  #alerting?: Promise<void>;
  #receiving?: Promise<unknown>;
  #server?: StatusServer;
  #housekeeping?: ReturnType<typeof setInterval>;

  /** Throws an InputError for whatever the operator has to put right first. */
  static async start(config: Config, { log, receivers, now = hostClock }: StationOptions): Promise<Station> {
    const identity = await prepare(config);
    const lock = await FolderLock.take(config.store.directory);
    let station: Station | undefined;
    try {
      const store = new Store(config.store, log, () => lock.claim());
      station = new Station(config, identity, lock, store, { log, receivers, now });
      await station.#open();
      return station;
    } catch (error) {
      if (station) await station.stop();
      else lock.release();
      throw error;
    }
  }

  private constructor(
    private readonly config: Config,
    readonly identity: Identity,
    private readonly lock: FolderLock,
    private readonly store: Store,
    private readonly options: StationOptions & Required<Pick<StationOptions, "now">>,
  ) {
    const { log: reporter, now } = options, { gridStepS, heartbeatS, outputDirectory, positionEcefM } = config;
    ({ promise: this.failure, reject: this.#fail } = Promise.withResolvers<never>());
    const exchange = new Exchange(store, reporter);
    const transients = new TransientRelay(identity, config.transientBytesPerS, reporter);
    const hearsay = new Hearsay({
      transients,
      reporter,
      settleS: heartbeatS,
      nameOfDistant: (key) =>
        network.peerStates().find(({ peer, isLinked }) => peer.key === key && !isLinked)?.peer.name,
    });
    const onLinkChange = (key: string, isLinked: boolean): void => hearsay.announce(key, isLinked);
    const network: Network = this.#network = new Network({
      identity,
      gridStepS,
      heartbeatS,
      exchange,
      transients,
      reporter,
      onLinkChange,
    });
    const roster = this.#roster = new Roster(store);
    const recorder = this.#recorder = new Recorder(identity, store, reporter, (records) => exchange.announce(records));
    const journal = this.#journal = new Journal({ station: config.name, store, reporter, now });
    reporter.recall(journal.events({ limit: MAX_RECENT_EVENTS, isFromEnd: true }));
    const lookout = this.#lookout = new Lookout({
      config,
      journal,
      store,
      reporter,
      snapshot: () => this.status.snapshot(),
    });
    const book = this.#book = new OrbitBook({ store, journal, recorder, reporter, outputDirectory, now });
    const tracker = this.#tracker = new Tracker({ config, source: roster, book, reporter });
    const hosting = { recorder, reporter, signal: this.#stopping.signal, isPositionConfigured: !!positionEcefM };
    this.peerPort = {
      send: (topic, payload) => transients.send(topic, payload),
      subscribe: (topic, handle) => transients.subscribe(topic, handle),
      stations: () => roster.positions,
    };
    const context = { ...receiverContext(config, now), peers: this.peerPort };
    const receivers = options.receivers ?? config.receivers.map((settings) => createReceiver(settings, context));
    const hosts = this.#hosts = receivers.map((receiver) => new ReceiverHost(receiver, hosting));
    const parts = {
      config,
      store,
      network,
      hearsay,
      roster,
      journal,
      lookout,
      book,
      tracker,
      hosts,
      fleet: () => this.#fleet,
      log: reporter,
      now,
      startedAtS: monotonicS(),
    };
    this.status = statusSource(parts);
    const conditionLog = new ConditionLog(reporter);
    this.#conditionWatch = setInterval(() => {
      const faults = stationFaults(
        config.name,
        [...book.standings.values()].map((it) => ({ ...it.result, object: it.object })),
      );
      conditionLog.update([...conditions(parts), ...faults.map((fault) => ({ kind: "station-fault", ...fault }))]);
    }, CONDITION_INTERVAL_S * 1000);
    store.listener = { onAdded: (records) => this.#notice(records), onReopened: () => this.#resume() };
  }

  /** Reads the config again and takes up its peers and labels. A faulty config changes nothing. */
  async reload(): Promise<void> {
    const { log } = this.options;
    try {
      const fresh = await loadConfig(this.config.path);
      await readIdentity({ ...this.config, peers: fresh.peers, listedKey: fresh.listedKey });
      await this.#fleet?.reload(fresh);
      if (this.#stopping.signal.aborted) return;
      const fixedPartOf = (config: Config) =>
        JSON.stringify({
          ...config,
          peers: [],
          pemFiles: [],
          listedKey: "",
          fleet: { ...config.fleet, solvers: [] },
          solver: { ...config.solver, labels: [] },
          warnings: [],
        });
      if (fixedPartOf(fresh) !== fixedPartOf(this.config)) {
        log.event(
          "warning",
          "restart-needed",
          "changes other than to [[peer]] and [[signal]] take effect only at a restart",
        );
      }
      for (const warning of fresh.warnings) log.event("warning", "config-warning", warning);
      this.#tracker.setLabels(fresh.solver.labels);
      this.setPeers(fresh.peers);
      const peers = fresh.peers.length;
      log.event("info", "reloaded", `reloaded the config, which has ${formatCount(peers, "peer")}`, { peers });
    } catch (error) {
      log.event("error", "reload-failed", `the peers stay as they were: ${messageOf(error)}`);
    }
  }

  setPeers(peers: readonly Peer[]): void {
    this.#peers = peers;
    const members = [this.identity, ...peers.map(({ name, key }) => new Member(name, key))];
    this.store.setMembers(members);
    this.#roster.setMembers(members);
    this.#book.keepStations(new Set(members.map(({ name }) => name)));
    this.#network.setPeers(peers);
    this.#tracker.solveAllAgain();
    this.#recallFromStore();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearInterval(this.#housekeeping);
    clearInterval(this.#conditionWatch);
    this.#tracker.close();
    await Promise.all([
      this.#receiving,
      this.#publishing,
      this.#alerting,
      this.#book.close(),
      this.#network.close(),
      this.#server?.close(),
    ]);
    await this.#recorder.idle();
    this.#journal.close();
    this.store.close();
    this.lock.release();
  }

  async #open(): Promise<void> {
    const { config, identity, options: { log, now } } = this;
    for (const warning of config.warnings) log.event("warning", "config-warning", warning);
    this.setPeers(config.peers);
    this.#takePosition();
    if (config.fleet) {
      const { StationMember } = await import("../fleet/station_member.ts");
      const heard = () => this.#roster.holdings().get(config.name);
      this.#fleet = await StationMember.create({ config, identity, store: this.store, reporter: log, heard });
    }
    this.url = config.listen && await this.#network.listen(config.listen).catch(cannotListen("network.listen"));
    this.#server = await servePage(this.status, { config, log, lock: this.lock });
    const fields = { version: VERSION, key: identity.key, url: this.url, status_url: this.#server?.url };
    const places = [this.url && `peers call ${this.url}`, this.#server && `its page is ${this.#server.url}`];
    log.event("info", "started", [`${config.name} is running`, ...places].filter(Boolean).join("; "), fields);

    if (this.#recorder.positionEcefM) await this.#recorder.share([], now());
    this.#receiving = Promise.all(this.#hosts.map((host) => host.run().catch(this.#fail)));
    this.#alerting = this.#lookout.run(this.#stopping.signal);
    this.#publishing = this.#fleet?.run(this.#stopping.signal);
    this.#housekeeping = setInterval(() => {
      this.store.tidy();
      this.store.scrub();
      this.#tracker.review();
    }, HOUSEKEEPING_INTERVAL_S * 1000);
  }

  /** Takes up what the store holds, after it was opened late or repaired. */
  #resume(): void {
    this.#book.recall();
    this.setPeers(this.#peers);
    this.#recorder.positionEcefM ??= this.#roster.positions.get(this.config.name);
    if (this.#recorder.positionEcefM) this.#recorder.share([], this.options.now());
  }

  #takePosition(): void {
    const { name, positionEcefM: configured } = this.config, stored = this.#roster.positions.get(name);
    this.#recorder.positionEcefM = configured ?? stored;
    const shiftM = configured && stored ? norm(subtract(configured, stored)) : 0;
    if (shiftM <= MAX_ANTENNA_SHIFT_M) return;
    const message =
      `the position is ${formatDistance(shiftM)} from the last one, so no station solves with what this ` +
      "one measured before; if the antenna has not moved, `earshot export` and `earshot solve` can still use that";
    this.options.log.event("warning", "position-changed", message);
  }

  #notice(records: readonly TrustedRecord[]): void {
    for (const record of records) {
      const station = this.#roster.notice(record);
      if (station !== undefined) this.#tracker.notice(station, record.content);
    }
  }

  #recallFromStore(): void {
    this.store.use(({ database }) => {
      for (const { station, content } of readUntimedRecords(database)) this.#tracker.notice(station, content);
      for (const [station, positionM] of readPositions(database)) this.#roster.positions.set(station, positionM);
    });
  }
}
