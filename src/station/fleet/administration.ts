/** The rights that a fleet's operator gives its members on the servers. */
import { printable } from "../../base/input_error.ts";
import type { Member } from "../../net/identity.ts";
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

function stationRights({ id }: Member): string[] {
  const lookingUp = (stream: string): string[] => [`$JS.API.STREAM.MSG.GET.${stream}`, `$JS.API.STREAM.INFO.${stream}`];
  return [recordSubject("*", id), ...lookingUp(bucketStream(ORBIT_BUCKET)), ...lookingUp(RECORD_STREAM)];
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
