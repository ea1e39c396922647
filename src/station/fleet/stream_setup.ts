/** The stream and the buckets that a fleet's operator makes on its servers. */
import { type AccountLimits, DiscardPolicy, StorageType, type StreamConfig } from "@nats-io/jetstream";
import { Kvm } from "@nats-io/kv";
import { nanos } from "@nats-io/nats-core";
import { MAX_BATCH_BYTES } from "./batch.ts";
import type { Session } from "./broker.ts";
import { bucketStream, ORBIT_BUCKET, RECORD_STREAM, recordSubject, SOLVER_BUCKET } from "./names.ts";

/** How long the stream knows a batch for a repeat. Solvers know one for as long as they hold it. */
const DUPLICATE_WINDOW_S = 600;

/** How the room is divided where an account wants a size for each stream. */
const SHARE_OF_ROOM: Readonly<Record<string, number>> = {
  [RECORD_STREAM]: 0.8,
  [bucketStream(ORBIT_BUCKET)]: 0.19,
  [bucketStream(SOLVER_BUCKET)]: 0.01,
};

export interface StreamSettings {
  readonly windowS: number;
  readonly replicas: number;
  /** What the solvers can hold between them. It counts only where the account wants sizes. */
  readonly wantedBytes: number;
}

export interface StreamLimits {
  /** Of the stream of records, where it has a limit. */
  readonly maxBytes?: number;
  readonly maxConsumers?: number;
}

/** NATS gives "no limit" as 0 or -1. */
function limitOf(value: number | undefined): number | undefined {
  return value !== undefined && value > 0 ? value : undefined;
}

/** The size of each stream, or -1 for no limit. None is made smaller than it is, which could lose data. */
function planSizes(
  limits: AccountLimits,
  existing: readonly StreamConfig[],
  { replicas, wantedBytes }: StreamSettings,
): (stream: string) => number {
  const othersBytes = existing.filter(({ name, storage }) => !(name in SHARE_OF_ROOM) && storage === StorageType.File)
    .reduce((sum, { max_bytes, num_replicas }) => sum + (limitOf(max_bytes) ?? 0) * num_replicas, 0);
  const freeBytes = ((limitOf(limits.max_storage) ?? Infinity) - othersBytes) / replicas;
  const roomBytes = Math.min(freeBytes, wantedBytes / SHARE_OF_ROOM[RECORD_STREAM]!);
  return (stream) => {
    const presentBytes = existing.find(({ name }) => name === stream)?.max_bytes ?? -1;
    if (!limits.max_bytes_required) return presentBytes;
    const shareBytes = Math.min(
      roomBytes * SHARE_OF_ROOM[stream]!,
      limitOf(limits.storage_max_stream_bytes) ?? Infinity,
    );
    return Math.max(presentBytes, MAX_BATCH_BYTES, Math.floor(shareBytes));
  };
}

/** Makes the stream and the buckets, or brings them up to these settings. No data is lost by doing it again. */
export async function setUpStreams({ manager, streams }: Session, wanted: StreamSettings): Promise<StreamLimits> {
  const { windowS, replicas } = wanted;
  const account = await manager.getAccountInfo();
  const { limits } = account.tiers?.[`R${replicas}` as "R1"] ?? account;
  const existing = (await Array.fromAsync(manager.streams.list())).map(({ config }) => config);
  const exists = (stream: string): boolean => existing.some(({ name }) => name === stream);
  const sizeOf = planSizes(limits, existing, wanted);
  const settings = {
    subjects: [recordSubject("*", "*")],
    max_age: nanos(windowS * 1000),
    max_bytes: sizeOf(RECORD_STREAM),
    max_msg_size: MAX_BATCH_BYTES,
    duplicate_window: nanos(Math.min(windowS, DUPLICATE_WINDOW_S) * 1000),
    discard: DiscardPolicy.Old,
    num_replicas: replicas,
  };
  if (exists(RECORD_STREAM)) await manager.streams.update(RECORD_STREAM, settings);
  else await manager.streams.add({ name: RECORD_STREAM, storage: StorageType.File, ...settings });
  for (const bucket of [ORBIT_BUCKET, SOLVER_BUCKET]) {
    const stream = bucketStream(bucket);
    const max_bytes = sizeOf(stream);
    if (exists(stream)) await manager.streams.update(stream, { num_replicas: replicas, max_bytes });
    else await new Kvm(streams).create(bucket, { history: 1, replicas, max_bytes, allow_direct: false });
  }
  return { maxBytes: limitOf(settings.max_bytes), maxConsumers: limitOf(limits.max_consumers) };
}
