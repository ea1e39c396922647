/** What a fleet's operator sets up on its servers. */
import { DiscardPolicy, StorageType } from "@nats-io/jetstream";
import { Kvm } from "@nats-io/kv";
import { nanos } from "@nats-io/nats-core";
import { printable } from "../../base/input_error.ts";
import type { Member } from "../../net/identity.ts";
import { MAX_BATCH_BYTES } from "./batch.ts";
import type { Session } from "./broker.ts";
import { nkeyOf } from "./credentials.ts";
import {
  bucketStream,
  bucketSubject,
  inboxOf,
  ORBIT_BUCKET,
  RECORD_STREAM,
  recordSubject,
  SOLVER_BUCKET,
} from "./names.ts";
import type { FleetRoster } from "./roster_file.ts";

/** How long the stream knows a batch for a repeat. Solvers know one for as long as they hold it. */
const DUPLICATE_WINDOW_S = 600;

/** Makes the stream and the buckets, or brings them up to these settings. No data is lost by doing it again. */
export async function setUpStreams(
  { manager, streams }: Session,
  { windowS, replicas }: { readonly windowS: number; readonly replicas: number },
): Promise<void> {
  const settings = {
    subjects: [recordSubject("*", "*")],
    max_age: nanos(windowS * 1000),
    max_msg_size: MAX_BATCH_BYTES,
    duplicate_window: nanos(Math.min(windowS, DUPLICATE_WINDOW_S) * 1000),
    discard: DiscardPolicy.Old,
    num_replicas: replicas,
  };
  const exists = (await manager.streams.names().next()).includes(RECORD_STREAM);
  if (exists) await manager.streams.update(RECORD_STREAM, settings);
  else await manager.streams.add({ name: RECORD_STREAM, storage: StorageType.File, ...settings });
  for (const bucket of [ORBIT_BUCKET, SOLVER_BUCKET]) {
    await new Kvm(streams).create(bucket, { history: 1, replicas, allow_direct: false });
    if (exists) await manager.streams.update(bucketStream(bucket), { num_replicas: replicas });
  }
}

function stationRights({ id }: Member): string[] {
  const orbits = bucketStream(ORBIT_BUCKET);
  return [recordSubject("*", id), `$JS.API.STREAM.MSG.GET.${orbits}`, `$JS.API.STREAM.INFO.${orbits}`];
}

function solverRights({ id }: Member): string[] {
  const reading = (stream: string) => [
    `$JS.API.STREAM.INFO.${stream}`,
    `$JS.API.CONSUMER.CREATE.${stream}`,
    `$JS.API.CONSUMER.*.${stream}.>`,
    `$JS.API.CONSUMER.MSG.NEXT.${stream}.*`,
  ];
  return [
    ...reading(RECORD_STREAM),
    ...reading(bucketStream(ORBIT_BUCKET)),
    bucketSubject(ORBIT_BUCKET, ">"),
    bucketSubject(SOLVER_BUCKET, id),
    `$JS.API.STREAM.MSG.GET.${bucketStream(SOLVER_BUCKET)}`,
  ];
}

/** The `users` list of a server's config: each member under its own key, with the least rights that it needs. */
export function formatUsers({ members, solvers }: FleetRoster, administrator: Member): string {
  const entry = (member: Member) => {
    const publish = (solvers.has(member.id) ? solverRights : stationRights)(member);
    const permissions = {
      publish: member === administrator ? [...publish, "$JS.API.>"] : publish,
      subscribe: [`${inboxOf(member.id)}.>`],
    };
    return `  # ${printable(member.name)}\n  ${JSON.stringify({ nkey: nkeyOf(member.key), permissions })}\n`;
  };
  const others = [...members.values()].filter(({ id }) => id !== administrator.id);
  return `users = [\n${[administrator, ...others].map(entry).join("")}]\n`;
}
