/** Sorts rows into tracks: by the names that they carry, and otherwise by the curves that they follow. */
import { secondsBetween } from "../../astro/instant.ts";
import { isCarrier, type Observation } from "../../observation/observation.ts";
import { compareRows } from "../../observation/row_order.ts";
import { heardHz, NEW_HEARING_S, type StationTrack } from "../../observation/station_track.ts";
import { linkRows } from "./linking.ts";

/** In order of station and time. Rows without Doppler, and nameless rows that follow no curve, are in none. */
export function tracksOf(observations: readonly Observation[]): StationTrack[] {
  const stations = Map.groupBy(observations.filter((row) => isCarrier(heardHz(row))), ({ station }) => station);
  return [...stations.keys()].sort().flatMap((station) => {
    const rows = stations.get(station)!.sort((a, b) => secondsBetween(a.time, b.time) || compareRows(a, b));
    const named = Map.groupBy(rows, ({ track }) => track);
    const nameless = Map.groupBy(named.get(undefined) ?? [], ({ signal }) => signal);
    named.delete(undefined);
    const counts = new Map<string, number>();
    const unusedName = (stem: string): string => {
      let count = (counts.get(stem) ?? 0) + 1;
      while (named.has(`${stem}${count}`)) count++;
      counts.set(stem, count);
      return `${stem}${count}`;
    };
    const given = [...named].flatMap(([name, own]) =>
      hearingsIn(own).map((rows, k) => ({ station, track: k === 0 ? name! : unusedName(`${name}+`), rows }))
    );
    const linked = [...nameless.values()].flatMap(linkRows).sort((a, b) => secondsBetween(a[0]!.time, b[0]!.time))
      .map((rows) => ({ station, track: unusedName("L"), rows }));
    return [...given, ...linked].sort((a, b) => secondsBetween(a.rows[0]!.time, b.rows[0]!.time));
  });
}

function hearingsIn(rows: readonly Observation[]): Observation[][] {
  const hearings: Observation[][] = [];
  rows.forEach((row, k) => {
    if (k === 0 || secondsBetween(row.time, rows[k - 1]!.time) > NEW_HEARING_S) hearings.push([]);
    hearings.at(-1)!.push(row);
  });
  return hearings;
}
