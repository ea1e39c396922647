import type { Instant } from "../../astro/instant.ts";
import { norm, subtract } from "../../astro/vector.ts";
import { calibrateClocks } from "../../observation/common_view.ts";
import type { Observation, Stations } from "../../observation/observation.ts";
import type { References } from "../../observation/references.ts";
import { formatCount } from "../../report/wording.ts";
import type { Database } from "../store/database.ts";
import { epochsOfSignalMs, readEpoch, readPositions } from "../store/reader.ts";
import { epochMs } from "../store/rows.ts";

/** What a station measured this far from where it now says it is, it measured somewhere else. */
export const MAX_ANTENNA_SHIFT_M = 100;

/** These are always taken, so that a change shows at once. */
const NEWEST_EPOCHS = 4;

export interface GatherOptions {
  readonly signal: string;
  readonly windowS: number;
  readonly maxEpochs: number;
  /** Only later epochs, if there are any. */
  readonly since?: Instant;
  readonly references?: References;
}

export interface Gathered {
  readonly observations: readonly Observation[];
  readonly stations: Stations;
  /** What was left out, and why. */
  readonly notes: readonly string[];
}

/**
 * The solver's input for one signal: an even spread of the epochs in its window, so that the cost does not grow with
 * the store. It depends on the data alone, and not on the order in which that came.
 */
export function gather(database: Database, options: GatherOptions): Gathered {
  const { signal, references } = options;
  const stations = readPositions(database);
  const observations: Observation[] = [];
  const leftOut = new Map<string, number>();
  const leaveOut = (why: string, count: number) => count > 0 && leftOut.set(why, (leftOut.get(why) ?? 0) + count);

  const epochsMs = chooseEpochsMs(database, options);
  if (epochsMs.length === 0) return { observations, stations, notes: ["No station has heard it within the window."] };
  for (const timeMs of epochsMs) {
    const usable = readEpoch(database, timeMs, references ? undefined : signal).flatMap((part) => {
      const positionM = stations.get(part.station);
      if (positionM && norm(subtract(positionM, part.positionEcefM ?? positionM)) <= MAX_ANTENNA_SHIFT_M) {
        return part.observations;
      }
      const why = positionM ? "was somewhere else at the time" : "has given no position";
      leaveOut(`${part.station}, which ${why}`, part.observations.filter((it) => it.signal === signal).length);
      return [];
    });
    const calibrated = references && calibrateClocks(usable, { stations, references, signals: [signal] });
    for (const [station, { dropped }] of calibrated?.stations ?? []) {
      leaveOut(`${station}, which heard too few reference signals to set its clock`, dropped);
    }
    observations.push(...calibrated?.observations ?? usable);
  }
  const notes = [...leftOut].map(([why, count]) => `Left out: ${formatCount(count, "observation")} of ${why}.`);
  return { observations, stations, notes };
}

/** The window ends at the newest epoch in common view, so that one station's wrong time tags cannot move it. */
function chooseEpochsMs(database: Database, { signal, windowS, maxEpochs, since }: GatherOptions): number[] {
  const shared = epochsOfSignalMs(database, signal, 2);
  // With nothing in common view, the solver is still asked, for it to say what is lacking.
  const all = shared.length > 0 ? shared : epochsOfSignalMs(database, signal, 1);
  const newestMs = all.at(-1) ?? 0, sinceMs = since && epochMs(since) < newestMs ? epochMs(since) : -1;
  const epochs = all.filter((timeMs) => timeMs >= newestMs - windowS * 1000 && timeMs > sinceMs);
  if (epochs.length <= maxEpochs) return epochs;
  const spread = maxEpochs - NEWEST_EPOCHS, older = epochs.length - NEWEST_EPOCHS;
  return [...Array.from({ length: spread }, (_, k) => epochs[Math.floor(k * older / spread)]!), ...epochs.slice(older)];
}
