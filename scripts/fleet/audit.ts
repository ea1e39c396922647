/** Finds every copy of every observation in a fleet, each as a key. */
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { AckPolicy } from "@nats-io/jetstream";
import { originOf } from "../../src/net/feed.ts";
import type { Bytes, Member } from "../../src/net/identity.ts";
import { decodeContent } from "../../src/net/record.ts";
import { Refusal } from "../../src/net/refusal.ts";
import type { Observation } from "../../src/observation/observation.ts";
import type { StationProcess } from "../../src/station/demo/station_process.ts";
import { openBatch } from "../../src/station/fleet/batch.ts";
import type { Session } from "../../src/station/fleet/broker.ts";
import { RECORD_STREAM } from "../../src/station/fleet/names.ts";
import { withStore } from "../../src/station/store/export.ts";

export function keyOf({ station, signal, time }: Pick<Observation, "station" | "signal" | "time">): string {
  return `${station} ${signal} ${time.gpsSecond}`;
}

/** Row by row, because an export would pass over a repeat. */
export function keysAtSolver({ dataDirectory }: StationProcess): string[] {
  const sql = "SELECT name, body FROM record JOIN member USING (origin) JOIN content USING (id)";
  return globSync(join(dataDirectory, "share/*/store.sqlite")).flatMap((path) =>
    withStore(dirname(path), (database) => database.all<{ name: string; body: Bytes }>(sql)).flatMap(
      ({ name, body }) => {
        const content = decodeContent(body);
        return content.kind === "epoch"
          ? content.measurements.map(({ signal }) => keyOf({ station: name, signal, ...content }))
          : [];
      },
    )
  );
}

/** Batches that no member signed are left out. */
export async function keysInStream(
  { manager, streams }: Session,
  members: ReadonlyMap<string, Member>,
): Promise<string[]> {
  // The cluster may try to put a consumer on a server that is dead.
  const add = (): ReturnType<typeof manager.consumers.add> =>
    manager.consumers.add(RECORD_STREAM, {
      ack_policy: AckPolicy.None,
      num_replicas: 1,
      mem_storage: true,
    });
  const info = await add().catch(add).catch(add).catch(add).catch(add);
  const consumer = streams.consumers.getConsumerFromInfo(info), keys: string[] = [];
  for (let left = info.num_pending, before = Infinity; left > 0 && left < before;) {
    before = left;
    for await (
      const { data, subject } of await consumer.fetch({ max_messages: Math.min(left, 500), expires: 20_000 })
    ) {
      left--;
      const records = await openBatch(data as Bytes, { partition: Number(subject.split(".")[2]), members })
        .catch((error) => error instanceof Refusal ? [] : Promise.reject(error));
      for (const { feed, content } of records) {
        const station = members.get(originOf(feed))!.name;
        if (content.kind === "epoch") {
          keys.push(...content.measurements.map(({ signal }) => keyOf({ station, signal, ...content })));
        }
      }
    }
  }
  return keys;
}

/** How `found` falls short of holding each of `owed` exactly once. */
export function discrepancies(owed: ReadonlySet<string>, found: readonly string[]): string[] {
  const distinct = new Set(found);
  const counts = {
    missing: owed.difference(distinct).size,
    doubled: found.length - distinct.size,
    unknown: distinct.difference(owed).size,
  };
  return Object.entries(counts).flatMap(([what, count]) => count > 0 ? [`${count} ${what}`] : []);
}
