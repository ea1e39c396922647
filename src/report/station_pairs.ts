/** Turns each station's observations into the differences that other tools can use: TDOA and FDOA. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { addSeconds, type Instant } from "../astro/instant.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { Numbering, SortedSpool, unlessNaN } from "../base/sorted_spool.ts";
import type { Difference, StationPair } from "../formats/tdm_writer.ts";
import { disambiguateInOrder, isWithinReach } from "../iod/disambiguate.ts";
import type { Solution } from "../iod/solution.ts";
import { epochsInOrder } from "../observation/epochs.ts";
import { moveObservation } from "../observation/grid.ts";
import {
  isMultipleOfPeriod,
  type Observation,
  pseudorangeRateMps,
  rangeRateToDopplerHz,
  type Stations,
} from "../observation/observation.ts";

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
  const previous = new Map<string, Observation>();
  for (const rows of epochsInOrder(observations)) {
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

/** Two stations' numbers make one. */
const PAIR_RADIX = 2 ** 26;

/**
 * The measurements of one signal by pair of stations, with ranges modulo the signal's period. The rows come in the
 * order of their epochs. Each pair's differences have to be read before the next pair is taken.
 */
export function* stationPairs(
  { signal, data }: Pick<Solution, "signal" | "data">,
  observations: Iterable<Observation>,
  stations: Stations,
): Generator<StationPair> {
  const { carrierHz, ambiguityS } = data;
  const numbering = new Numbering([...stations.keys()].sort());
  const spans = new Map<number, { start: Instant; stop: Instant; count: number }>();
  using spool = new SortedSpool({ width: 5, keyWidth: 1 });
  for (const { first, second, time, ...values } of simultaneousRows(observations, data).flatMap(differencesAt)) {
    const pair = numbering.numberOf(first) * PAIR_RADIX + numbering.numberOf(second);
    const rangeM = wrapPositive(values.rangeM ?? NaN, SPEED_OF_LIGHT_MPS * ambiguityS);
    spool.add(0, [pair, time.gpsSecond, time.nanosecond, rangeM, values.frequencyHz ?? NaN]);
    const { start = time, count = 0 } = spans.get(pair) ?? {};
    spans.set(pair, { start, stop: time, count: count + 1 });
  }
  const stationAt = (number: number) => ({
    name: numbering.names[number]!,
    ecefM: stations.get(numbering.names[number]!),
  });
  const sorted = spool.rows(0);
  for (const [pair, { start, stop, count }] of [...spans].sort(([a], [b]) => a - b)) {
    const first = stationAt(Math.floor(pair / PAIR_RADIX));
    const second = stationAt(pair % PAIR_RADIX);
    yield { signal, first, second, carrierHz, ambiguityS, start, stop, differences: nextDifferences(sorted, count) };
  }
}

function* nextDifferences(rows: Iterator<Float64Array>, count: number): Generator<Difference> {
  for (let k = 0; k < count; k++) {
    const row: Float64Array = rows.next().value;
    const time = { gpsSecond: row[1]!, nanosecond: row[2]! };
    yield { time, rangeM: unlessNaN(row[3]), frequencyHz: unlessNaN(row[4]) };
  }
}

/** The same with whole ranges, for a resolved signal. Faulty stations, and data of another orbit, are left out. */
export function disambiguatedPairs(
  solution: Solution,
  observations: Iterable<Observation>,
  stations: Stations,
): Iterable<StationPair> {
  const { signal, verdict, orbit, data } = solution;
  if (verdict.status !== "resolved" || !orbit) return [];
  const faulty = new Set(orbit.stationFaults.map(({ station }) => station));
  const whole = disambiguateInOrder(solution, observations, stations)
    .filter(({ observation }) => !faulty.has(observation.station) && isWithinReach(orbit, observation.time))
    .map(({ observation, wholePseudorangeM }) => ({ ...observation, pseudorangeM: wholePseudorangeM, ambiguityS: 0 }));
  return stationPairs({ signal, data: { ...data, ambiguityS: 0 } }, whole, stations);
}
