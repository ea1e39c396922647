import { type Instant, instantFromGps } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { originOf, type TrustedRecord } from "../../net/feed.ts";
import type { Member } from "../../net/identity.ts";
import { ageS, monotonicS } from "../clocks.ts";
import { originNumber } from "./rows.ts";
import type { Store } from "./store.ts";
import type { Holding, Prominence } from "./tally.ts";
import { TimeTagWatch } from "./time_tags.ts";

/** What is held of one signal. */
export interface Hearing {
  readonly observations: number;
  readonly heardBy: readonly string[];
  readonly lastHeard?: Instant;
}

/** Tracks that are surveyed together: all of a station's, or those of one of a fleet's partitions. */
export interface TrackShare {
  readonly partition?: number;
  readonly store: Pick<Store, "path" | "repair">;
  readonly tracks: number;
  /** While a solver reads its share again, it may hold only a part. */
  readonly isFilling?: boolean;
}

/** The stations of the network by name, with what the store holds of each. Others' data counts for nothing. */
export class Roster {
  /** As each last signed it. */
  readonly positions = new Map<string, Vector3>();
  readonly timeTags = new TimeTagWatch();
  #members = new Map<string, Member>();
  /** When a new observation last came, by station. */
  readonly #observedAtS = new Map<string, number>();

  constructor(private readonly store: Store) {}

  get generation(): number {
    return this.store.generation;
  }

  storeOf(): Store {
    return this.store;
  }

  setMembers(members: readonly Member[]): void {
    this.#members = new Map(members.map((member) => [member.id, member]));
    const names = new Set(members.map(({ name }) => name));
    this.timeTags.keepStations(names);
    for (const byName of [this.positions, this.#observedAtS]) {
      for (const name of byName.keys()) if (!names.has(name)) byName.delete(name);
    }
  }

  /** Takes note of a newly stored record, and names its origin. */
  notice({ feed, content }: TrustedRecord): string | undefined {
    const name = this.#members.get(originOf(feed))?.name;
    if (name === undefined) return undefined;
    if (content.positionEcefM) this.positions.set(name, content.positionEcefM);
    if (content.kind !== "epoch" && content.kind !== "track") return name;
    const newest = content.kind === "track" ? content.track.points.at(-1)!.time : content.time;
    this.#observedAtS.set(name, monotonicS());
    this.timeTags.note(name, newest.gpsSecond, monotonicS());
    return name;
  }

  observationAgeS(name: string): number | undefined {
    return ageS(this.#observedAtS.get(name));
  }

  /** By name, for the stations of which anything is held. */
  holdings(): Map<string, Holding> {
    const holdings = new Map<string, Holding>();
    for (const { id, name } of this.#members.values()) {
      const holding = this.store.tally.holdings.get(originNumber(id));
      if (holding) holdings.set(name, holding);
    }
    return holdings;
  }

  /** How much is held of each signal, and of how many stations. */
  signalsHeard(): Map<string, Prominence & { hearers: number }> {
    const heard = new Map<string, Prominence & { hearers: number }>();
    for (const { signals } of this.holdings().values()) {
      for (const [signal, { observations, lastId }] of signals) {
        const sum = heard.get(signal) ?? { hearers: 0, observations: 0, lastId: 0 };
        heard.set(signal, {
          hearers: sum.hearers + 1,
          observations: sum.observations + observations,
          lastId: Math.max(sum.lastId, lastId),
        });
      }
    }
    return heard;
  }

  trackShares(): TrackShare[] {
    return [{ store: this.store, tracks: this.holdings().values().reduce((sum, { tracks }) => sum + tracks, 0) }];
  }

  hearingOf(signal: string): Hearing {
    const heardBy: string[] = [];
    let observations = 0, newestMs = 0;
    for (const [name, { signals }] of this.holdings()) {
      const hearing = signals.get(signal);
      if (!hearing) continue;
      heardBy.push(name);
      observations += hearing.observations;
      newestMs = Math.max(newestMs, hearing.newestMs);
    }
    const lastHeard = instantFromGps(Math.floor(newestMs / 1000), newestMs % 1000 / 1000);
    return { observations, heardBy: heardBy.sort(), lastHeard: observations > 0 ? lastHeard : undefined };
  }
}
