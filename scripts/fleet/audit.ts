/** Finds every copy of every observation in a fleet, each as a key. */
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { originOf } from "../../src/net/feed.ts";
import type { Bytes, Member } from "../../src/net/identity.ts";
import { decodeContent } from "../../src/net/record.ts";
import { Refusal } from "../../src/net/refusal.ts";
import type { Observation } from "../../src/observation/observation.ts";
import type { StationProcess } from "../../src/station/demo/station_process.ts";
import { openBatch } from "../../src/station/fleet/batch.ts";
import type { Session } from "../../src/station/fleet/broker.ts";
import { follow, type Reader } from "../../src/station/fleet/follow.ts";
import { RECORD_STREAM, recordSubject } from "../../src/station/fleet/names.ts";
import { withStore } from "../../src/station/store/export.ts";

/** A cluster may put a consumer on a server that is dead, or still starting. */
const MAX_FAILURES = 8;
const WHOLE = "the whole stream has been read";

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
export async function keysInStream(session: Session, members: ReadonlyMap<string, Member>): Promise<string[]> {
  const keys: string[] = [];
  const done = new AbortController();
  let failures = 0;
  const reader: Reader = {
    stream: RECORD_STREAM,
    subject: recordSubject("*", "*"),
    async take({ data, subject }) {
      const records = await openBatch(data as Bytes, { partition: Number(subject.split(".")[2]), members })
        .catch((error) => error instanceof Refusal ? [] : Promise.reject(error));
      for (const { feed, content } of records) {
        const station = members.get(originOf(feed))!.name;
        if (content.kind !== "epoch") continue;
        keys.push(...content.measurements.map(({ signal }) => keyOf({ station, signal, ...content })));
      }
    },
    onPending: (count) => count === 0 && done.abort(WHOLE),
    onPlaceLost: () => keys.length = 0,
    onFailure: (error) => ++failures > MAX_FAILURES && done.abort(error),
  };
  await follow(session, reader, done.signal);
  if (done.signal.reason !== WHOLE) throw done.signal.reason;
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
