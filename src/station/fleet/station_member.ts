import { join } from "node:path";
import { pause } from "../../../hw/transport/backoff.ts";
import { secondsBetween } from "../../astro/instant.ts";
import type { Identity } from "../../net/identity.ts";
import type { Reporter } from "../../net/reporter.ts";
import { hostClock } from "../clocks.ts";
import type { Config } from "../config.ts";
import { isObjectName } from "../orbits/object_name.ts";
import type { FleetStatus } from "../status.ts";
import { type Access, BrokerLink, isLackOfRight, listKeys, readAccess, type Session } from "./broker.ts";
import { Ledger } from "./ledger.ts";
import { LedgerFile } from "./ledger_file.ts";
import { resultKey, signalOfKey } from "./names.ts";
import { readNotices } from "./notices.ts";
import { inheritProgress } from "./progress_file.ts";
import { INTERVALS_PER_AUDIT, Publisher, type PublisherOptions } from "./publisher.ts";
import { FleetResults, MAX_FLEET_SIGNALS } from "./results.ts";
import { type FleetRoster, readRoster } from "./roster_file.ts";
import type { TrustedResult } from "./signed_result.ts";

const LEDGER_FILE = "fleet.sqlite";
const PROGRESS_FILE = "fleet.json";
/** Orbits are fetched once in this many intervals of publishing. */
const INTERVALS_PER_FETCH = 30;

export interface MemberOptions {
  readonly config: Config;
  readonly identity: Identity;
  readonly store: PublisherOptions["store"];
  readonly reporter: Reporter;
  /** What this station has heard itself. */
  heard(): { readonly signals: Pick<ReadonlySet<string>, "keys">; readonly tracks: number } | undefined;
}

/** A station's part in a fleet: it publishes what it measures, and fetches orbits. */
export class StationMember {
  readonly #link: BrokerLink;
  readonly #publisher: Publisher;
  readonly #results: FleetResults;
  readonly #ledger: Ledger;
  #roster: FleetRoster;
  #notices: readonly string[] = [];

  /** Throws an InputError for a file that cannot be used. */
  static async create(options: MemberOptions): Promise<StationMember> {
    const { config, identity } = options;
    return new StationMember(options, await readAccess(config, identity), await readRoster(config.fleet!));
  }

  private constructor(private readonly options: MemberOptions, access: Access, roster: FleetRoster) {
    const { config: { store: { directory }, fleet }, reporter } = options;
    this.#roster = roster;
    this.#link = new BrokerLink(access, reporter);
    this.#results = new FleetResults(() => this.#roster, reporter);
    this.#ledger = new Ledger(new LedgerFile(join(directory, LEDGER_FILE), reporter));
    inheritProgress(this.#ledger, join(directory, PROGRESS_FILE));
    this.#publisher = new Publisher({
      ...options,
      ledger: this.#ledger,
      intervalS: fleet!.intervalS,
      onConfirmed: () => this.#link.confirm(),
    });
  }

  /** By signal. One that the fleet has not renewed for a window is no longer vouched for. */
  get results(): Map<string, TrustedResult> {
    const now = hostClock(), { windowS } = this.options.config.store;
    return new Map(
      this.#results.bySignal.entries().filter(([, { solvedAt }]) => secondsBetween(now, solvedAt) < windowS),
    );
  }

  status(): FleetStatus {
    const { isConnected, problem, bytesSent, bytesReceived } = this.#link;
    const { isBehind } = this.#publisher;
    const shortfalls = [...this.#publisher.shortfalls, ...this.#notices];
    return { role: "station", isConnected, problem, bytesSent, bytesReceived, isBehind, shortfalls };
  }

  async reload(fresh: Config): Promise<void> {
    if (fresh.fleet) this.#roster = await readRoster(fresh.fleet);
  }

  async run(stop: AbortSignal): Promise<void> {
    await this.#link.run([this.#publisher.duty, this.#fetchOrbits.bind(this), this.#fetchNotices.bind(this)], stop);
    this.#ledger.close();
  }

  async #fetchNotices(session: Session, signal: AbortSignal): Promise<void> {
    const { identity, config, reporter } = this.options;
    while (!signal.aborted) {
      // A station that fetches no orbits may have been given no right to their bucket.
      this.#notices = await readNotices(session, identity.id, this.#roster)
        .catch((error) => isLackOfRight(error) ? [] : Promise.reject(error));
      for (const notice of this.#notices) reporter.event("warning", "fleet-refused", notice);
      await pause(INTERVALS_PER_AUDIT * config.fleet!.intervalS, signal);
    }
  }

  async #fetchOrbits(session: Session, signal: AbortSignal): Promise<void> {
    const { fetch, intervalS } = this.options.config.fleet!;
    // Soon at first, and then ever more seldom.
    for (
      let intervals = 1;
      fetch !== "none" && !signal.aborted;
      intervals = Math.min(2 * intervals, INTERVALS_PER_FETCH)
    ) {
      const wanted = new Set(await this.#signalsWanted(session));
      for (const name of this.#results.bySignal.keys()) if (!wanted.has(name)) this.#results.bySignal.delete(name);
      for (const name of wanted) {
        if (!signal.aborted) {
          await this.#results.accept(name, (await session.orbits.get(resultKey("brief", name)))?.value);
        }
      }
      await pause(intervals * intervalS, signal);
    }
  }

  /** A station does not know which objects its tracks are of, so one that has any asks for them all. */
  async #signalsWanted(session: Session): Promise<string[]> {
    const { config, heard } = this.options;
    if (this.#roster.solvers.size === 0) return [];
    if (config.fleet!.fetch === "all") return await allSignals(session);
    const { signals, tracks = 0 } = heard() ?? {};
    return [...signals?.keys() ?? [], ...tracks > 0 ? (await allSignals(session)).filter(isObjectName) : []];
  }
}

async function allSignals(session: Session): Promise<string[]> {
  return (await listKeys(session, "brief.*")).slice(0, MAX_FLEET_SIGNALS).map(signalOfKey);
}
