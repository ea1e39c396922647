/** The stations' oscillators, from the transmitters that several of them hear. Only their differences can be seen. */
import { median } from "../../base/statistics.ts";
import type { Arc } from "./arc.ts";
import { curvesInView } from "./growth.ts";
import { MPS_PER_PPM } from "./level.ts";
import { NAMING_LOG_ODDS } from "../neighbour.ts";
import { STRANGER } from "./shape.ts";

/** A dongle with a plain crystal may be so far out. */
const MAX_OFFSET_MPS = 100 * MPS_PER_PPM;
const POLISHES = 4;

/** What each station adds to a level, against the median station. */
export function readOscillators(arcs: readonly Arc[]): Map<string, number> {
  const shared = arcs.map(levelsByStation).filter(({ size }) => size > 1);
  const offsetsMps = new Map<string, number>(
    shared.flatMap((levels) => [...levels.keys()].map((it) => [it, 0] as const)),
  );
  // Tukey's median polish, of a table with a row for each transmitter.
  for (let round = 0; round < POLISHES; round++) {
    const left = shared.flatMap((levels) => {
      const sentMps = median([...levels].map(([station, levelMps]) => levelMps - offsetsMps.get(station)!));
      return [...levels].map(([station, levelMps]) => ({ station, offsetMps: levelMps - sentMps }));
    });
    for (const [station, own] of Map.groupBy(left, (it) => it.station)) {
      offsetsMps.set(station, median(own.map((it) => it.offsetMps)));
    }
  }
  const middleMps = median([...offsetsMps.values()]);
  return new Map([...offsetsMps].map(([station, offsetMps]) => [station, offsetMps - middleMps]));
}

/** From the arc's own curves; and at a station that has none, from those that follow its orbit at another frequency. */
function levelsByStation(arc: Arc): Map<string, number> {
  const heardBy = new Set(arc.curves.map(({ track }) => track.station));
  const elsewhere = arc.sky.near(arc.levelMps, MAX_OFFSET_MPS).filter(({ track }) => !heardBy.has(track.station));
  const leastGain = NAMING_LOG_ODDS + Math.log(MAX_OFFSET_MPS / STRANGER.offsetMps);
  const following = [...curvesInView(arc, elsewhere)]
    .filter(([curve, offsetMps]) => arc.gainsOf([curve], offsetMps)[0]! > leastGain);
  const stations = Map.groupBy([...curvesInView(arc, arc.curves), ...following], ([{ track }]) => track.station);
  return new Map([...stations].map(([station, own]) => [station, median(own.map(([, offsetMps]) => offsetMps))]));
}
