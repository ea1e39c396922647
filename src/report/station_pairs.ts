/** Turns each station's observations into the differences that other tools can use: TDOA and FDOA. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { wrapCentred, wrapPositive } from "../astro/wrap.ts";
import type { Difference, StationPair } from "../formats/tdm_writer.ts";
import type { FittedOrbit, Solution } from "../iod/solution.ts";
import { moveObservation, nearestGridTime } from "../observation/grid.ts";
import { sightLine } from "../observation/measurement_model.ts";
import {
  type Observation,
  pseudorangeRateMps,
  rangeRateToDopplerHz,
  type Stations,
} from "../observation/observation.ts";

/** A range further than this share of a cycle from the orbit's has no trustworthy count. */
const MAX_CYCLE_MISS = 0.25;

function epochKey(time: Instant): number {
  const { gpsSecond, nanosecond } = nearestGridTime(time, 0.05);
  return gpsSecond + nanosecond / 1e9;
}

/** The observation as a perfect clock would have made it, on the signal's own carrier and period. */
function corrected(observation: Observation, { carrierHz, ambiguityS }: Solution["data"]): Observation {
  const { time, station, signal, pseudorangeM, clockBiasS = 0, clockDrift = 0 } = observation;
  const rateMps = pseudorangeRateMps(observation);
  const periods = observation.ambiguityS / ambiguityS;
  const sharesPeriod = observation.ambiguityS === 0 || (periods > 0.5 && Math.abs(wrapCentred(periods, 1)) < 1e-9);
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

function isExplained({ span, isPartial }: FittedOrbit, time: Instant): boolean {
  return !isPartial || (secondsBetween(time, span.start) >= 0 && secondsBetween(span.end, time) >= 0);
}

/** The same with whole ranges, each given the cycle count that the orbit implies. Faulty stations are left out. */
export function disambiguatedPairs(
  solution: Solution,
  observations: Iterable<Observation>,
  stations: Stations,
): StationPair[] {
  const { verdict, orbit, data } = solution;
  if (verdict.status !== "resolved" || !orbit) return [];
  const faulty = new Set(orbit.stationFaults.map(({ station }) => station));
  const trusted = Iterator.from(observations)
    .filter(({ station, time }) => stations.has(station) && !faulty.has(station) && isExplained(orbit, time));
  const trajectory = new Sgp4Orbit(orbit.elements), cycleM = SPEED_OF_LIGHT_MPS * data.ambiguityS;
  return stationPairs(solution, trusted, stations).flatMap((pair) => {
    const differences = pair.differences.flatMap((difference) => {
      if (difference.rangeM === undefined || cycleM === 0) return difference;
      const [first, second] = [pair.first, pair.second].map(({ ecefM }) =>
        sightLine(trajectory, ecefM!, difference.time)
      );
      if (!first || !second) return [];
      const modelM = second.rangeM - first.rangeM, missM = wrapCentred(difference.rangeM - modelM, cycleM);
      return Math.abs(missM) <= MAX_CYCLE_MISS * cycleM ? { ...difference, rangeM: modelM + missM } : [];
    });
    return differences.length === 0 ? [] : { ...pair, ambiguityS: 0, differences };
  });
}
