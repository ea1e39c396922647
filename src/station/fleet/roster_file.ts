import { z } from "zod";
import { InputError, quote } from "../../base/input_error.ts";
import { readTextFile } from "../../formats/text.ts";
import { Member } from "../../net/identity.ts";
import { peerTable, unjoined } from "../config.ts";
import { parseTomlAs } from "../toml.ts";
import type { FleetSettings } from "../fleet_settings.ts";

const MAX_MEMBERS = 20_000;
const MAX_ROSTER_BYTES = 8 * 2 ** 20;
const memberList = z.array(peerTable).max(MAX_MEMBERS).default([]);
const rosterFile = z.strictObject({ peer: memberList, removed: memberList });

/** Whose signatures count, each by id. */
export interface FleetRoster {
  readonly members: ReadonlyMap<string, Member>;
  readonly solvers: ReadonlyMap<string, Member>;
  /** The ids of stations that were taken off on purpose, whose records are not missed. */
  readonly removed: ReadonlySet<string>;
  /** Doubts about how the file was read. */
  readonly warnings: readonly string[];
}

/** The roster is every member's `[[peer]]` lines, joined. A station needs only those of the solvers. */
export async function readRoster({ rosterFile: path, solvers }: FleetSettings): Promise<FleetRoster> {
  const warnings: string[] = [];
  if (path === undefined) return { members: new Map(), solvers: new Map(), removed: new Set(), warnings };
  const refuse = (problem: string): never => {
    throw new InputError(path, problem);
  };
  const { peer: entries, removed } = parseTomlAs(
    rosterFile,
    unjoined(await readTextFile(path, MAX_ROSTER_BYTES, (it) => warnings.push(it))),
    path,
  );
  const byId = new Map<string, Member>(), byName = new Map<string, Member>();
  for (const { name, key } of entries) {
    const member = new Member(name, key), twin = byId.get(member.id) ?? member;
    if ((byName.get(name) ?? member).key !== key) {
      refuse(`two members are named ${quote(name)}; give each its own name`);
    }
    if (twin.name !== name) refuse(`${quote(name)} and ${quote(twin.name)} have one key; each needs its own`);
    byId.set(member.id, member);
    byName.set(name, member);
  }
  const named = solvers.map((name) =>
    byName.get(name) ?? refuse(`solver ${quote(name)} is not in it; add its [[peer]] lines`)
  );
  const removedIds = removed.map(({ name, key }) => new Member(name, key).id);
  const twice = removedIds.map((id) => byId.get(id)).find((member) => member !== undefined);
  if (twice) refuse(`${quote(twice.name)} is both a [[peer]] and [[removed]]; delete one of the two`);
  return {
    members: byId,
    solvers: new Map(named.map((member) => [member.id, member])),
    removed: new Set(removedIds),
    warnings,
  };
}
