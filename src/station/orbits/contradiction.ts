import { SPEED_OF_LIGHT_MPS, TWO_PI } from "../../astro/constants.ts";
import { periodS } from "../../astro/elements.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import type { FittedOrbit } from "../../iod/solution.ts";
import { type SightLine, sightLine } from "../../observation/measurement_model.ts";
import { commonPeriodS, type Observation, pseudorangeRateMps } from "../../observation/observation.ts";
import { elementAllowance } from "../../astro/element_allowance.ts";
import { SIGMAS_ALLOWED } from "../../astro/separation.ts";
import { epochMs } from "../store/rows.ts";
import type { Gathered } from "./gather.ts";

/** Fewer unexplained epochs in a row may be plain outliers. */
const MIN_CONTRADICTING_EPOCHS = 3;

/** One station's measurement less what the orbit predicts. Only differences between stations mean anything. */
interface Miss {
  readonly row: Observation;
  readonly line: SightLine;
  readonly rangeM: number;
  readonly rateMps: number;
}

/**
 * Holds an orbit against the newest data, with no fitting, and generously: it allows for the noise, for the orbit's
 * own error and for that error's growth. Where the latest epochs all speak against it, gives the last epoch before them.
 */
export function contradictedAfter(orbit: FittedOrbit, { observations, stations }: Gathered): Instant | undefined {
  const trajectory = new Sgp4Orbit(orbit.elements), faulty = new Set(orbit.stationFaults.map(({ station }) => station));
  const missOf = (row: Observation): Miss[] => {
    const { clockBiasS = 0, clockDrift = 0 } = row;
    const line = sightLine(trajectory, stations.get(row.station)!, addSeconds(row.time, -clockBiasS));
    if (!line) return [];
    const rangeM = (row.pseudorangeM ?? NaN) - SPEED_OF_LIGHT_MPS * clockBiasS - line.rangeM -
      (orbit.stationDelays?.find(({ station }) => station === row.station)?.delayM ?? 0);
    return [{
      row,
      line,
      rangeM,
      rateMps: (pseudorangeRateMps(row) ?? NaN) - SPEED_OF_LIGHT_MPS * clockDrift - line.rateMps,
    }];
  };
  const sound = observations.filter(({ station }) => !faulty.has(station));
  const epochs = [...Map.groupBy(sound, ({ time }) => epochMs(time)).values()].filter((rows) => rows.length >= 2);
  const lastExplained = epochs.findLastIndex((rows) => {
    const misses = rows.flatMap(missOf);
    // One pair is enough, so that a station that has just gone wrong does not condemn the orbit.
    return misses.some((a, k) => misses.slice(k + 1).some((b) => isWithinAllowance(orbit, a, b)));
  });
  if (epochs.length - 1 - lastExplained < MIN_CONTRADICTING_EPOCHS) return undefined;
  return epochs[lastExplained]?.[0]?.time ?? addSeconds(epochs[0]![0]!.time, -1);
}

function isWithinAllowance(orbit: FittedOrbit, a: Miss, b: Miss): boolean {
  const { elements, sigmaM, span, tdoaNoiseM = 0, fdoaNoiseHz = 0 } = orbit, [p, q] = [a.line, b.line];
  const beyondS = Math.max(0, secondsBetween(a.row.time, span.end));
  const errorM = elementAllowance(elements, beyondS).alongTrackM + SIGMAS_ALLOWED * sigmaM;
  const rangePerM = Math.hypot(p.towardX - q.towardX, p.towardY - q.towardY, p.towardZ - q.towardZ);
  const ratePerM = Math.hypot(p.turnXPerS - q.turnXPerS, p.turnYPerS - q.turnYPerS, p.turnZPerS - q.turnZPerS) +
    rangePerM * TWO_PI / periodS(elements);
  const modulusM = SPEED_OF_LIGHT_MPS * commonPeriodS([a.row.ambiguityS, b.row.ambiguityS])!;
  const rateNoiseMps = SPEED_OF_LIGHT_MPS * fdoaNoiseHz / (a.row.carrierHz ?? Infinity);
  // What was not measured is NaN, and exceeds nothing.
  const isRangeOff =
    Math.abs(wrapCentred(a.rangeM - b.rangeM, modulusM)) > errorM * rangePerM + SIGMAS_ALLOWED * tdoaNoiseM;
  const isRateOff = Math.abs(a.rateMps - b.rateMps) > errorM * ratePerM + SIGMAS_ALLOWED * rateNoiseMps;
  return !isRangeOff && !isRateOff;
}
