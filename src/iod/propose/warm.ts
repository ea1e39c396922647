/** The last estimate as a start. It is no more than that, since its rows are among the data and would count twice. */
import type { EarthOrientationTable } from "../../astro/earth_orientation.ts";
import { fromMeanElements, toMeanElements } from "../../astro/equinoctial.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { Revolution } from "../../astro/separation.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { startingValues } from "../../estimation/least_squares.ts";
import { type Arc, thinned } from "../data/arc.ts";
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
import { movedToEpoch } from "./doppler/known_orbit.ts";
import type { Proposal } from "./proposal.ts";
import type { PairFitter } from "./tdoa/pair_fit/pair_fitter.ts";
import { polish } from "./tdoa/polish.ts";
import { assess } from "./tdoa/polished_orbit.ts";
import { sgp4Candidate } from "./tdoa_proposer.ts";

/** Far inside the half cycle at which a count would change. */
const MAX_MOVE_PER_CYCLE = 0.02;
/** Enough to bring a start to within the noise. The fit takes all of the arc. */
const POLISHED = { epochs: 64, stationsPerEpoch: 3 } as const;

/** Undefined unless the estimate reaches into the data. Its cycle counts were proven then, and keep their margin. */
export function proposeFromEstimate(
  previous: FittedOrbit,
  data: Dataset,
  { earthOrientation, fitter }: { readonly earthOrientation?: EarthOrientationTable; readonly fitter: PairFitter },
): Proposal | undefined {
  const saved = previous.precise?.estimate;
  const measurements = saved?.version === 1 ? measurementsFor(saved, data) : undefined;
  if (!measurements) return undefined;
  const candidate = previous.precise!.numerical
    ? candidateFrom(previous, measurements, earthOrientation)
    : sgp4CandidateFrom(previous, data.arc, fitter);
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

function isEnoughKnown(known: number, looks: number): boolean {
  return known >= Math.max(LEAST_LOOKS, looks / 4);
}

/** The elements are the estimate itself where SGP4 explained the data far better than real physics. */
function sgp4CandidateFrom(
  { elements, span, precise }: FittedOrbit,
  arc: Arc,
  fitter: PairFitter,
): Candidate | undefined {
  const known = arc.timesS.filter((timeS) => isWithin(span, addSeconds(arc.reference, timeS)));
  const orbit = isEnoughKnown(known.length, arc.timesS.length) ? movedToEpoch(elements, arc.reference) : undefined;
  if (!orbit) return undefined;
  // Another epoch makes a slightly different orbit, which has to stay far inside the cycles that were counted.
  const movedM = new Revolution(elements, span.end).distanceM(new Sgp4Orbit(toMeanElements(orbit, arc.reference)));
  if (!(movedM < MAX_MOVE_PER_CYCLE * arc.range.garbageWidth)) return undefined;
  const noise = new Map(precise!.estimate!.noise);
  const light = thinned(arc, POLISHED.epochs, POLISHED.stationsPerEpoch);
  fitter.model.rate.sigma = noise.get("rate")!;
  const isPolished = polish(fitter, orbit, light, Math.hypot(noise.get("range")!, movedM));
  const candidate = isPolished ? sgp4Candidate(assess(fitter, orbit, light), arc) : undefined;
  return candidate && { ...candidate, wasSgp4Kept: true };
}

function isWithin({ start, end }: FittedOrbit["span"], time: Instant): boolean {
  return secondsBetween(time, start) >= -1 && secondsBetween(time, end) <= 1;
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
    isWithin(span, addSeconds(reference, timeS)) &&
    !(doppler && saved.doppler?.foreignPasses.includes(passPrefix(doppler.passes[look]!)));
  const knownS = timesS.filter(isKnown);
  if (!isEnoughKnown(knownS.length, timesS.length)) return undefined;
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
