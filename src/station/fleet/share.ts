import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Store } from "../store/store.ts";
import type { Hearing, Roster, TrackShare } from "../store/roster.ts";
import type { SignalSource } from "../orbits/tracker_options.ts";
import { MIN_STORE_BYTES } from "../store_settings.ts";
import { partitionOf } from "../partitions.ts";
import type { NoticedCause } from "./notices.ts";
import { Shard, type ShardOptions } from "./shard.ts";

const SHARE_FOLDER = "share";

/** The partitions that a solver holds, as one source of signals. */
export class Share implements SignalSource {
  readonly shards = new Map<number, Shard>();
  generation = 0;
  readonly #directory: string;

  constructor(private readonly options: Omit<ShardOptions, "partition" | "onReopened">) {
    this.#directory = join(options.settings.directory, SHARE_FOLDER);
    rmSync(this.#directory, { recursive: true, force: true });
  }

  /** Says whether that is a change. */
  hold(partitions: readonly number[]): boolean {
    const leaving = [...this.shards.keys()].filter((partition) => !partitions.includes(partition));
    const coming = partitions.filter((partition) => !this.shards.has(partition));
    for (const partition of leaving) {
      this.shards.get(partition)!.close();
      this.shards.delete(partition);
      this.generation++;
    }
    const { windowS, maxBytes } = this.options.settings,
      eachBytes = Math.max(MIN_STORE_BYTES, maxBytes / partitions.length);
    for (const { store } of this.shards.values()) store.settings = { ...store.settings, maxBytes: eachBytes };
    for (const partition of coming) {
      const settings = { directory: join(this.#directory, String(partition)), windowS, maxBytes: eachBytes };
      this.shards.set(
        partition,
        new Shard({ ...this.options, partition, settings, onReopened: () => this.generation++ }),
      );
    }
    return leaving.length + coming.length > 0;
  }

  /** Whether some partition is being read from the stream's beginning. */
  get isReading(): boolean {
    return this.shards.values().some(({ isReading }) => isReading);
  }

  /** The stations whose rows it lacks because it refused them, by id. */
  get refused(): Map<string, NoticedCause> {
    return new Map(this.shards.values().flatMap(({ refused }) => refused));
  }

  /** Whether the signal is this solver's, and all its data is here. */
  isSolvable(signal: string): boolean {
    return this.#shardOf(signal)?.hasCaughtUp ?? false;
  }

  signalsHeard(): ReturnType<Roster["signalsHeard"]> {
    return new Map(this.#ready.flatMap(([, { roster }]) => [...roster.signalsHeard()]));
  }

  trackShares(): TrackShare[] {
    return this.#ready.flatMap(([partition, { roster, isReading }]) =>
      roster.trackShares().map((it) => ({ ...it, partition, isFilling: isReading }))
    );
  }

  hearingOf(signal: string): Hearing {
    return this.#shardOf(signal)?.roster.hearingOf(signal) ?? { observations: 0, heardBy: [] };
  }

  storeOf(signal: string): Store | undefined {
    return this.#shardOf(signal)?.store;
  }

  positionsFor(signal: string): Roster["positions"] | undefined {
    return this.#shardOf(signal)?.roster.positions;
  }

  get #ready(): [number, Shard][] {
    return [...this.shards].filter(([, { hasCaughtUp }]) => hasCaughtUp);
  }

  #shardOf(signal: string): Shard | undefined {
    return this.shards.get(partitionOf(signal));
  }
}
