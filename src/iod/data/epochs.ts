import { SECONDS_PER_DAY, SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { ecefToTeme } from "../../astro/frames.ts";
import { addSeconds, secondsBetween } from "../../astro/instant.ts";
import { formatDuration } from "../../base/duration.ts";
import { quote } from "../../base/input_error.ts";
import { median } from "../../base/statistics.ts";
import {
  commonPeriodS,
  isCarrier,
  isMultipleOfPeriod,
  type Observation,
  pseudorangeRateMps,
  type Stations,
} from "../../observation/observation.ts";
import { type SignalSample, spreadOut } from "../../observation/selection.ts";
import type { Budget } from "../options.ts";
import { withDerivedRates } from "./derived_rates.ts";
import type { Epoch, Row } from "./epoch_rows.ts";

export interface Selection {
  readonly epochs: readonly Epoch[];
  readonly ambiguityS: number;
  readonly carrierHz?: number;
  readonly notes: readonly string[];
}

export const MAX_STATIONS_PER_EPOCH = 8;
/** SGP4 follows a real orbit for a few days. Sparse data may reach further back, until it has enough epochs. */
const USUAL_SPAN_S = 3 * SECONDS_PER_DAY;
const MAX_SPAN_S = 14 * SECONDS_PER_DAY;
const ENOUGH_EPOCHS = 40;
/** A stated sigma is believed only so far, because errors of the model fall on all rows alike. */
const MIN_SPREAD = 0.1;
const MAX_SPREAD = 100;
/** Above about this strength, thermal noise no longer rules the error. */
const STRONG_SNR_DBHZ = 40;

/** Picks the epochs that will be fitted: recent, heard by two stations or more, and spread over the data. */
export function selectEpochs(
  sample: SignalSample,
  stations: Stations,
  limits: Omit<Budget, "maxEvaluations">,
): Selection {
  const notes: string[] = [];
  const unplaced = new Set<string>();
  const isPlaced = ({ station }: Observation): boolean => stations.has(station) || !unplaced.add(station);
  const candidates = spreadOut(sample.epochKeys(2), 4 * limits.maxEpochs);
  const shared = candidates.map((key) => onePerStation(sample.rowsAt(key).filter(isPlaced))).filter(hasDifference);
  if (unplaced.size > 0) {
    notes.push(`Left out for want of a position: ${[...unplaced].sort().slice(0, 10).map(quote).join(", ")}.`);
  }
  const recent = recentEpochs(shared);
  if (recent.length < shared.length) {
    const spanS = secondsBetween(recent.at(-1)![0]!.time, recent[0]![0]!.time);
    notes.push(`Only the last ${formatDuration(spanS)} of the data were used: one set of elements holds no longer.`);
  }
  const capped = recent.map((rows) => rows.slice(0, MAX_STATIONS_PER_EPOCH));
  const rowsPerEpoch = capped.flat().length / capped.length || 1;
  const maxEpochs = Math.min(limits.maxEpochs, Math.floor(limits.maxRows / rowsPerEpoch)),
    chosen = spreadOut(capped, maxEpochs);
  const all = chosen.flat();
  const ranged = all.filter((row) => row.pseudorangeM !== undefined);
  const ambiguityS = commonPeriodS(ranged.map((row) => row.ambiguityS)) ?? all[0]?.ambiguityS ?? 0;
  const ofOtherPeriod = ranged.filter((row) => !isMultipleOfPeriod(row.ambiguityS, ambiguityS));
  if (ofOtherPeriod.length > 0) {
    notes.push(`${ofOtherPeriod.length} ranges were left out: their period is not ${formatDuration(ambiguityS)}.`);
  }
  const carriersHz = all.map((row) => row.carrierHz).filter(isCarrier);
  const toRow = rowMaker(all, stations, ambiguityS);
  const toEpochs = (epochs: readonly Observation[][]): Epoch[] => epochs.map((rows) => rows.map(toRow));
  const needsRates = ambiguityS > 0 && !chosen.some(hasFdoa);
  return {
    epochs: needsRates
      ? spreadOut(withDerivedRates(toEpochs(capped), SPEED_OF_LIGHT_MPS * ambiguityS), maxEpochs)
      : toEpochs(chosen),
    ambiguityS,
    carrierHz: carriersHz.length > 0 ? median(carriersHz) : undefined,
    notes,
  };
}

/** Where a station has several rows in an epoch, the first counts, and others with its tag fill in what it lacks. */
function onePerStation(rows: readonly Observation[]): Observation[] {
  const merged: Observation[] = [];
  for (const row of rows) {
    const earlier = merged.at(-1);
    if (earlier?.station !== row.station) merged.push(row);
    else if (earlier.dopplerHz === undefined && secondsBetween(row.time, earlier.time) === 0) {
      const { dopplerHz, carrierHz, dopplerSigmaHz, clockDrift = earlier.clockDrift } = row;
      merged[merged.length - 1] = { ...earlier, dopplerHz, carrierHz, dopplerSigmaHz, clockDrift };
    }
  }
  return merged;
}

function hasDifference(rows: readonly Observation[]): boolean {
  return rows.filter((row) => Number.isFinite(row.pseudorangeM)).length >= 2 || hasFdoa(rows);
}

function hasFdoa(rows: readonly Observation[]): boolean {
  return rows.filter((row) => Number.isFinite(pseudorangeRateMps(row))).length >= 2;
}

function recentEpochs(epochs: readonly Observation[][]): readonly Observation[][] {
  return epochs.filter((rows, index) => {
    const ageS = secondsBetween(epochs.at(-1)![0]!.time, rows[0]!.time);
    return ageS <= (epochs.length - index <= ENOUGH_EPOCHS ? MAX_SPAN_S : USUAL_SPAN_S);
  });
}

function rowMaker(all: readonly Observation[], stations: Stations, ambiguityS: number): (row: Observation) => Row {
  const rangeSpread = spreadOf(all, (row) => row.pseudorangeSigmaM);
  const rateSpread = spreadOf(all, (row) => row.dopplerSigmaHz);
  return (observation) => {
    const { clockBiasS = 0, clockDrift = 0, pseudorangeM = NaN } = observation;
    const time = addSeconds(observation.time, -clockBiasS);
    return {
      observation,
      time,
      siteTemeM: ecefToTeme(stations.get(observation.station)!, time),
      rangeM: isMultipleOfPeriod(observation.ambiguityS, ambiguityS)
        ? pseudorangeM - SPEED_OF_LIGHT_MPS * clockBiasS
        : NaN,
      rateMps: (pseudorangeRateMps(observation) ?? NaN) - SPEED_OF_LIGHT_MPS * clockDrift,
      rangeSpread: rangeSpread(observation),
      rateSpread: rateSpread(observation),
    };
  };
}

type Sigma = (row: Observation) => number | undefined;

/** A row's noise relative to the median: by its stated sigma, or else by its signal strength. */
function spreadOf(all: readonly Observation[], stated: Sigma): (row: Observation) => number {
  const bySnr: Sigma = ({ snrDbHz }) => snrDbHz && Math.sqrt(1 + 10 ** ((STRONG_SNR_DBHZ - snrDbHz) / 10));
  const [statedMedian, snrMedian] = [stated, bySnr].map((sigma) => median(all.flatMap((row) => sigma(row) || [])));
  return (row) => {
    const spread = (stated(row) ?? NaN) / statedMedian! || (bySnr(row) ?? NaN) / snrMedian! || 1;
    return Math.min(MAX_SPREAD, Math.max(MIN_SPREAD, spread));
  };
}
