import { scramble32 } from "../../base/random.ts";
import { MAX_STATIONS_PER_EPOCH } from "../../iod/data/epochs.ts";
import { spreadOut } from "../../observation/selection.ts";
import type { Origin } from "../store/rows.ts";
import type { EpochsByOrigin } from "../store/signal_index.ts";
import { DOPPLER_ARC_S } from "../arc_length.ts";

/** These are always taken, so that a change shows at once. */
const NEWEST_EPOCHS = 4;
/** Outside common view: some fifty points for each of the passes that a few stations have in three days. */
export const MAX_DOPPLER_EPOCHS = 2048;

export interface EpochLimits {
  readonly windowS: number;
  readonly maxEpochs: number;
}

export interface SharedEpoch {
  readonly timeMs: number;
  /** The stations to read. */
  readonly origins: readonly Origin[];
}

/** Each list is an even spread, oldest first. */
export interface EpochChoice {
  /** In common view, in the window that ends at the newest of them. */
  readonly shared: readonly SharedEpoch[];
  /** Of one station alone. */
  loneMs(): readonly number[];
  /** All that are not in `shared`. */
  restMs(): readonly number[];
}

function spread(epochsMs: readonly number[], count: number): readonly number[] {
  if (epochsMs.length <= count) return epochsMs;
  return [...spreadOut(epochsMs.slice(0, -NEWEST_EPOCHS), count - NEWEST_EPOCHS), ...epochsMs.slice(-NEWEST_EPOCHS)];
}

/** The latest time tag of the station that most others are near to; of those, the one with most data. */
export function presentMs(heard: EpochsByOrigin, reachMs: number): number {
  const stations = [...heard.values()].map((timesMs) => ({ lastMs: timesMs.at(-1)!, epochs: timesMs.length }));
  const near = (timeMs: number) => stations.filter(({ lastMs }) => Math.abs(lastMs - timeMs) <= reachMs).length;
  return stations.map((it) => ({ ...it, near: near(it.lastMs) }))
    .sort((a, b) => b.near - a.near || b.epochs - a.epochs || a.lastMs - b.lastMs)[0]!.lastMs;
}

/** Reading is much of a solve's cost, so of a crowd only those are read that the solver would take, by lot. */
function withOrigins(epochsMs: readonly number[], heard: EpochsByOrigin): SharedEpoch[] {
  const hearers = new Map(epochsMs.map((timeMs) => [timeMs, new Set<Origin>()]));
  for (const [origin, timesMs] of heard) for (const timeMs of timesMs) hearers.get(timeMs)?.add(origin);
  return [...hearers].map(([timeMs, all]) => {
    const lotOf = (origin: Origin): number => scramble32(scramble32(timeMs | 0) ^ origin);
    return { timeMs, origins: [...all].sort((a, b) => lotOf(a) - lotOf(b) || a - b).slice(0, MAX_STATIONS_PER_EPOCH) };
  });
}

/** The windows end where stations agree that the present is, so that one's wrong time tags cannot move them far. */
export function chooseEpochs(heard: EpochsByOrigin, { windowS, maxEpochs }: EpochLimits): EpochChoice {
  const hearers = new Map<number, number>();
  for (const timesMs of heard.values()) {
    for (const timeMs of new Set(timesMs)) hearers.set(timeMs, (hearers.get(timeMs) ?? 0) + 1);
  }
  const isShared = (timeMs: number) => hearers.get(timeMs)! >= 2;
  const arcMs = Math.max(windowS, DOPPLER_ARC_S) * 1000, allMs = [...Float64Array.from(hearers.keys()).sort()];
  const newestSharedMs = allMs.findLast(isShared), anchorMs = newestSharedMs ?? presentMs(heard, arcMs);
  const endMs = allMs.findLast((timeMs) => timeMs <= anchorMs + arcMs)!;
  const between = (firstMs: number) => allMs.filter((timeMs) => timeMs >= firstMs && timeMs <= endMs);
  const sharedMs = spread(between(anchorMs - windowS * 1000).filter(isShared), maxEpochs), taken = new Set(sharedMs);
  return {
    shared: withOrigins(sharedMs, heard),
    loneMs: () => spread(between(endMs - arcMs).filter((timeMs) => !isShared(timeMs)), MAX_DOPPLER_EPOCHS),
    restMs: () => spread(between(endMs - arcMs).filter((timeMs) => !taken.has(timeMs)), MAX_DOPPLER_EPOCHS),
  };
}
