/** Turns each station's observations into the differences that other tools can use: TDOA and FDOA. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { addSeconds, secondsBetween } from "../astro/instant.ts";
import { wrapPositive } from "../astro/wrap.ts";
import type { Difference, StationPair } from "../formats/tdm_writer.ts";
import { disambiguate, isWithinReach } from "../iod/disambiguate.ts";
import type { Solution } from "../iod/solution.ts";
import { moveObservation } from "../observation/grid.ts";
import {
  isMultipleOfPeriod,
  type Observation,
  pseudorangeRateMps,
  rangeRateToDopplerHz,
  type Stations,
} from "../observation/observation.ts";
import { epochKey } from "../observation/selection.ts";

/** The observation as a perfect clock would have made it, on the signal's own carrier and period. */
function corrected(observation: Observation, { carrierHz, ambiguityS }: Solution["data"]): Observation {
  const { time, station, signal, pseudorangeM, clockBiasS = 0, clockDrift = 0 } = observation;
  const rateMps = pseudorangeRateMps(observation);
  const sharesPeriod = isMultipleOfPeriod(observation.ambiguityS, ambiguityS);
  return {
    time: addSeconds(time, -clockBiasS),
    station,
    signal,
    pseudorangeM: pseudorangeM !== undefined && sharesPeriod
      ? pseudorangeM - SPEED_OF_LIGHT_MPS * clockBiasS
      : undefined,
    dopplerHz: rateMps !== undefined && carrierHz
      ? rangeRateToDopplerHz(rateMps - SPEED_OF_LIGHT_MPS * clockDrift, carrierHz)
      : undefined,
    carrierHz,
    ambiguityS,
  };
}

/** Each epoch in time order, with one row a station, in order of name and all moved to one true time. */
function* simultaneousRows(observations: Iterable<Observation>, data: Solution["data"]): Generator<Observation[]> {
  const epochs = [...Map.groupBy(observations, ({ time }) => epochKey(time))].sort(([a], [b]) => a - b);
  const previous = new Map<string, Observation>();
  for (const [, rows] of epochs) {
    rows.sort((a, b) => a.station === b.station ? secondsBetween(a.time, b.time) : a.station < b.station ? -1 : 1);
    const { time } = rows[0]!;
    yield rows.filter((row, k) => row.station !== rows[k - 1]?.station).flatMap((row) => {
      const exact = corrected(row, data), moved = moveObservation(exact, time, previous.get(row.station));
      previous.set(row.station, exact);
      return moved ?? [];
    });
  }
}

type Entry = Difference & { readonly first: string; readonly second: string };

/** Every station against the first that has the same kind of measurement. */
function differencesAt(rows: readonly Observation[]): Entry[] {
  const against = (value: (row: Observation) => number | undefined, key: "rangeM" | "frequencyHz"): Entry[] => {
    const [first, ...others] = rows.filter((row) => value(row) !== undefined);
    return others.map((row) => ({
      time: row.time,
      first: first!.station,
      second: row.station,
      [key]: value(row)! - value(first!)!,
    }));
  };
  return [...against((row) => row.pseudorangeM, "rangeM"), ...against((row) => row.dopplerHz, "frequencyHz")];
}

/** The measurements of one signal by pair of stations, with ranges modulo the signal's period. */
export function stationPairs(
  { signal, data }: Pick<Solution, "signal" | "data">,
  observations: Iterable<Observation>,
  stations: Stations,
): StationPair[] {
  const { carrierHz, ambiguityS } = data;
  const entries = [...simultaneousRows(observations, data)].flatMap(differencesAt);
  const byPair = Map.groupBy(entries, ({ first, second }) => `${first}\n${second}`);
  return [...byPair.keys()].sort().map((key) => {
    const own = byPair.get(key)!;
    const [first, second] = [own[0]!.first, own[0]!.second].map((name) => ({ name, ecefM: stations.get(name) }));
    const differences = own.map(({ time, rangeM, frequencyHz }) => ({
      time,
      rangeM: rangeM === undefined ? undefined : wrapPositive(rangeM, SPEED_OF_LIGHT_MPS * ambiguityS),
      frequencyHz,
    }));
    return { signal, first: first!, second: second!, carrierHz, ambiguityS, differences };
  });
}

/** The same with whole ranges, for a resolved signal. Faulty stations, and data of another orbit, are left out. */
export function disambiguatedPairs(
  solution: Solution,
  observations: Iterable<Observation>,
  stations: Stations,
): StationPair[] {
  const { signal, verdict, orbit, data } = solution;
  if (verdict.status !== "resolved" || !orbit) return [];
  const faulty = new Set(orbit.stationFaults.map(({ station }) => station));
  const whole = disambiguate(solution, observations, stations)
    .filter(({ observation }) => !faulty.has(observation.station) && isWithinReach(orbit, observation.time))
    .map(({ observation, wholePseudorangeM }) => ({ ...observation, pseudorangeM: wholePseudorangeM, ambiguityS: 0 }));
  return stationPairs({ signal, data: { ...data, ambiguityS: 0 } }, whole, stations);
}
