/** How a station learns that a solver does not use its batches. A notice only warns, so it is not signed. */
import { ByteReader, ByteWriter } from "../../net/bytes.ts";
import type { Bytes } from "../../net/identity.ts";
import { listKeys, type Session } from "./broker.ts";
import { noticeKey } from "./names.ts";
import type { FleetRoster } from "./roster_file.ts";

const NOTICE_VERSION = 1;
const MAX_NOTICES_READ = 64;

/** The refusals that cost a station its rows. A batch that is forged or garbled holds nobody's. */
const CURES = {
  unknown_key: "as the station is not in its roster; add this station's [[peer]] lines there",
  wrong_version: "as they are of a later version; upgrade earshot there",
} as const;

export type NoticedCause = keyof typeof CURES;

export function isNoticed(cause: string): cause is NoticedCause {
  return Object.hasOwn(CURES, cause);
}

/** What a later version means is not known, but it is still a refusal. */
export function cureIn(notice: Uint8Array): string {
  try {
    const reader = new ByteReader(notice as Bytes);
    const cause = reader.unsigned() === NOTICE_VERSION ? reader.text() : "";
    if (isNoticed(cause)) return CURES[cause];
  } catch {
    // As for a later version.
  }
  return "and its log says why";
}

/** What the solvers have to tell this station. Where it knows the solvers, a notice from any other is out of date. */
export async function readNotices(session: Session, originId: string, { solvers }: FleetRoster): Promise<string[]> {
  const notices: string[] = [];
  for (const key of (await listKeys(session, noticeKey(originId, "*"))).slice(0, MAX_NOTICES_READ)) {
    const solver = solvers.get(key.split(".")[2]!);
    const value = solver || solvers.size === 0 ? (await session.orbits.get(key))?.value : undefined;
    const who = solver ? `Solver ${solver.name}` : "A solver";
    if (value?.length) notices.push(`${who} does not use this station's records, ${cureIn(value)}`);
  }
  return notices;
}

export interface Refusals {
  /** By station. */
  readonly refused: ReadonlyMap<string, NoticedCause>;
  readonly liveIds: readonly string[];
  /** Until then, a notice from before this solver's start may still be true. */
  readonly hasReadAll: boolean;
}

/** A solver's notices, on one session. It also withdraws those of solvers that have died. */
export class NoticeBoard {
  /** What it last wrote under each key, which is undefined for a withdrawal. */
  readonly #written = new Map<string, NoticedCause | undefined>();

  constructor(private readonly session: Session, private readonly solverId: string) {}

  async update({ refused, liveIds, hasReadAll }: Refusals): Promise<void> {
    const { session, solverId } = this;
    const listed = new Set(await listKeys(session, noticeKey("*", "*")));
    const isOthers = (key: string): boolean => liveIds.some((id) => id !== solverId && key.endsWith(`.${id}`));
    for (const key of this.#written.keys()) if (!listed.has(key) || isOthers(key)) this.#written.delete(key);
    const due = new Map([...refused].map(([originId, cause]) => [noticeKey(originId, solverId), cause]));
    const stale = hasReadAll ? [...listed].filter((key) => !due.has(key) && !isOthers(key)) : [];
    for (const key of [...due.keys(), ...stale]) {
      const cause = due.get(key);
      if (this.#written.has(key) && this.#written.get(key) === cause) continue;
      if (cause) await session.orbits.put(key, new ByteWriter().unsigned(NOTICE_VERSION).text(cause).finish());
      else await session.orbits.delete(key);
      this.#written.set(key, cause);
    }
  }
}
