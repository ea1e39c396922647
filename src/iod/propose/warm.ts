/** The last estimate as a start. It is no more than that, since its rows are among the data and would count twice. */
import type { EarthOrientationTable } from "../../astro/earth_orientation.ts";
import { fromMeanElements } from "../../astro/equinoctial.ts";
import { addSeconds, secondsBetween } from "../../astro/instant.ts";
import { startingValues } from "../../estimation/least_squares.ts";
import type { Dataset } from "../data/dataset.ts";
import { shortage } from "../data/shortage.ts";
import { OneWayDoppler, passPrefix } from "../fit/measurements/doppler_model.ts";
import { realErrors } from "../fit/measurements/real_errors.ts";
import { TdoaModel } from "../fit/measurements/tdoa_model.ts";
import { DopplerPropagator } from "../fit/model/doppler_propagators.ts";
import { FIDELITIES, NumericalPropagator } from "../fit/model/dynamics.ts";
import { priorsAbout, valuesAt } from "../fit/model/epoch.ts";
import { type Candidate, lookTimesS, type Measurements, referenceOf } from "../fit/model/estimate.ts";
import { DRAG } from "../fit/model/force_priors.ts";
import { LEAST_LOOKS } from "../fit/model/looks.ts";
import { orientationFor, spanOf } from "../fit/start.ts";
import type { FittedOrbit, SavedEstimate } from "../solution.ts";
import type { Proposal } from "./proposal.ts";

/** Undefined unless the estimate reaches into the data. Its cycle counts were proven then, and keep their margin. */
export function proposeFromEstimate(
  previous: FittedOrbit,
  data: Dataset,
  earthOrientation?: EarthOrientationTable,
): Proposal | undefined {
  const saved = previous.precise?.estimate;
  const measurements = saved?.version === 1 ? measurementsFor(saved, data) : undefined;
  const candidate = measurements && candidateFrom(previous, measurements, earthOrientation);
  if (!candidate) return undefined;
  const rivals = saved!.log10Margin === undefined ? [] : [{ logMargin: saved!.log10Margin * Math.LN10 }];
  return { candidate, logTries: 0, rivals, isExhaustive: true, isThorough: true, isWarm: true };
}

/** An estimate from Doppler is no start where there are ranges, which may now give a better one. */
function measurementsFor({ basis, doppler: options }: SavedEstimate, data: Dataset): Measurements | undefined {
  const { arc } = data;
  const hasRanges = arc.range.independent > 0 && !shortage(arc);
  if (basis === "tdoa") return hasRanges ? { tdoa: TdoaModel.bare(arc) } : undefined;
  const heard = hasRanges ? undefined : data.doppler();
  return heard && {
    tdoa: TdoaModel.none(heard.epoch),
    doppler: new OneWayDoppler(heard.passes, { noiseMps: heard.noiseMps, instability: options?.instability }),
  };
}

function candidateFrom(
  { elements, precise }: FittedOrbit,
  measurements: Measurements,
  earthOrientation?: EarthOrientationTable,
): Candidate | undefined {
  const { numerical, span, estimate: saved } = precise as Required<NonNullable<FittedOrbit["precise"]>>;
  const { doppler } = measurements;
  const reference = referenceOf(measurements);
  const timesS = Array.from(lookTimesS(measurements));
  const isKnown = (timeS: number, look: number): boolean =>
    timeS >= secondsBetween(span.start, reference) - 1 && timeS <= secondsBetween(span.end, reference) + 1 &&
    !(doppler && saved.doppler?.foreignPasses.includes(passPrefix(doppler.passes[look]!)));
  const knownS = timesS.filter(isKnown);
  if (knownS.length < Math.max(LEAST_LOOKS, timesS.length / 4)) return undefined;
  const epochS = Math.round(knownS[knownS.length >> 1]!);
  const moved = valuesAt(numerical, addSeconds(reference, epochS));
  if (!moved) return undefined;

  const values = new Map([...saved.values, ...moved.values]);
  const spanS = spanOf(measurements);
  const mean = fromMeanElements(elements);
  const propagator = new NumericalPropagator({
    near: moved.near,
    reference,
    epochS,
    spanS,
    orientation: orientationFor(reference, spanS, earthOrientation),
    fidelity: FIDELITIES[doppler ? "doppler" : "full"],
    manoeuvres: saved.manoeuvres.map(({ time, ...it }) => ({ ...it, timeS: secondsBetween(time, reference) }))
      .filter(({ timeS }) => timeS > spanS[0]),
    dragAreaM2PerKg: values.get(DRAG)!,
    elementPriors: doppler && priorsAbout(moved.near, new DopplerPropagator(mean, reference).parameters, mean),
  });
  const leftOut = new Set([...timesS.keys()].filter((look) => !isKnown(timesS[look]!, look)));
  const start = { values, scales: new Map(saved.scales) };
  const noise = new Map(saved.noise);
  if (doppler) return { model: { ...measurements, propagator, leftOut }, start };

  const { arc } = measurements.tdoa;
  const orbitValues = startingValues({ propagator, models: [] }, start);
  const history = propagator.propagate(orbitValues, arc.timesS);
  if (!history) return undefined;
  const tdoa = new TdoaModel({
    arc,
    ...realErrors(arc, history.states),
    sigmas: { range: noise.get("range")!, rate: noise.get("rate")! },
    transmitterDrift: saved.tdoa!.transmitterDrift,
    faults: saved.tdoa!.faults.filter(({ station }) => arc.stations.includes(station)),
  });
  const levels = new Map(
    saved.receivers?.map((
      [level, factors],
    ) => [level, { sigma: noise.get(level)!, factors: new Map(factors), redundancy: Infinity }]),
  );
  const references = [{ propagator, timesS: arc.timesS, values: orbitValues, history }];
  return { model: { propagator, tdoa, leftOut }, start: { ...start, references, noise: levels } };
}
