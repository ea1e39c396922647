import { secondsBetween } from "../astro/instant.ts";
import type { Observation } from "./observation.ts";
import { epochKey } from "./selection.ts";

/** Gathers rows that come epoch by epoch. Within an epoch they are put in order of station. */
export function* epochsInOrder(observations: Iterable<Observation>): Generator<Observation[]> {
  let rows: Observation[] = [];
  for (const row of observations) {
    if (rows[0] && epochKey(row.time) !== epochKey(rows[0].time)) {
      yield rows.sort(byStation);
      rows = [];
    }
    rows.push(row);
  }
  if (rows.length > 0) yield rows.sort(byStation);
}

function byStation(a: Observation, b: Observation): number {
  if (a.station === b.station) return secondsBetween(a.time, b.time);
  return a.station < b.station ? -1 : 1;
}
