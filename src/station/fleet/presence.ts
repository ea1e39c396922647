import { createHash } from "node:crypto";
import type { KvEntry } from "@nats-io/kv";
import type { Session } from "./broker.ts";
import { PARTITIONS } from "../partitions.ts";

/** A solver counts as dead after this many beats without a sign of it. */
const MAX_SILENT_BEATS = 4;
const EVERY_PARTITION = Array.from({ length: PARTITIONS }, (_, partition) => partition);

/**
 * The partitions of one solver among these. Each goes to the solver that scores highest on it and has room, so shares are
 * equal, and few move when a solver comes or goes. All work this out alike, and for a moment two may solve one signal.
 */
export function shareOf(solverId: string, liveIds: readonly string[]): number[] {
  const score = (id: string, partition: number) =>
    createHash("sha256").update(`${id} ${partition}`).digest().readUInt32BE();
  const bids = liveIds.flatMap((id) =>
    EVERY_PARTITION.map((partition) => ({ id, partition, score: score(id, partition) }))
  );
  const owners = new Map<number, string>(),
    room = new Map(liveIds.map((id) => [id, Math.ceil(PARTITIONS / liveIds.length)]));
  for (const { id, partition } of bids.sort((a, b) => b.score - a.score || (a.id < b.id ? -1 : 1))) {
    if (owners.has(partition) || room.get(id) === 0) continue;
    owners.set(partition, id);
    room.set(id, room.get(id)! - 1);
  }
  return EVERY_PARTITION.filter((partition) => owners.get(partition) === solverId);
}

/** Which solvers are alive. Each writes its key at every beat, and watches the revisions of the others'. */
export class Presence {
  readonly #others = new Map<string, { revision: number; silentBeats: number }>();

  constructor(private readonly ownId: string) {}

  /**
   * Gives the ids of those alive. Beats are counted, not timed, and one that fails counts for nothing: so neither a
   * wrong clock nor an outage of its own makes a solver take the others for dead.
   */
  async beat({ solvers }: Session, solverIds: readonly string[]): Promise<string[]> {
    await solvers.put(this.ownId, "");
    const others = solverIds.filter((id) => id !== this.ownId);
    const entries = await Promise.all(others.map((id) => solvers.get(id)));
    return [this.ownId, ...others.filter((id, k) => this.#note(id, entries[k]) < MAX_SILENT_BEATS)];
  }

  /** Gives for how many beats that solver has been silent. A revision that a restore has set back is no sign of life. */
  #note(id: string, entry: KvEntry | null | undefined): number {
    const before = this.#others.get(id);
    const revision = entry?.revision ?? 0;
    let silentBeats = !before || revision > before.revision ? 0 : before.silentBeats + 1;
    // One that has never written may be starting at the same moment, and one that has stopped says so.
    if (!before && !entry) silentBeats = MAX_SILENT_BEATS - 1;
    if (entry?.operation === "DEL") silentBeats = MAX_SILENT_BEATS;
    this.#others.set(id, { revision, silentBeats });
    return silentBeats;
  }

  async leave({ solvers }: Session): Promise<void> {
    await solvers.delete(this.ownId);
  }
}
