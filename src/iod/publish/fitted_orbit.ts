/** All that follows from an estimate, as plain data. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import { type Observable, tleEpochNear } from "../data/arc.ts";
import type { Dataset } from "../data/dataset.ts";
import { passPrefix } from "../fit/measurements/doppler_model.ts";
import { delayName, faultParameters } from "../fit/measurements/station_errors.ts";
import { basisOf, type Estimate, fittedPasses, manoeuvresOf, numericalOf, referenceOf } from "../fit/model/estimate.ts";
import { explainedLooks, LEAST_LOOKS, ownStretch } from "../fit/model/looks.ts";
import { transmitterClock } from "../fit/model/transmitter_clock.ts";
import type { FittedOrbit, SavedEstimate, StationFault } from "../solution.ts";
import { foundManoeuvres } from "./manoeuvres.ts";
import { publishElements } from "./published_elements.ts";
import { epochResiduals, passResiduals } from "./residuals.ts";
import { honestCovariance } from "./uncertainty.ts";

/** More epochs than this share that fit nothing point to a second transmitter. */
const SECOND_TRANSMITTER_SHARE = 0.3;

/** Undefined where the orbit cannot be followed for a revolution. */
export function describeOrbit(estimate: Estimate, data: Dataset): FittedOrbit | undefined {
  const { model } = estimate;
  const reference = referenceOf(model);
  const sinceReferenceS = (time: Instant): number => secondsBetween(time, reference);
  const looks = ownLooks(estimate);
  if (looks.length === 0) return undefined;
  // The orbit runs through a first pass that was left out as a stray, with a sigma that allows for a burn since.
  const isFromFirst = basisOf(model) === "doppler" && explainedLooks(estimate).indexOf(true) < LEAST_LOOKS;
  const whole = { ...hullOf(looks), ...isFromFirst && { start: model.doppler!.passes[0]!.start } };
  const wholeS = [sinceReferenceS(whole.start), sinceReferenceS(whole.end)] as const;
  const lacksEarlierData = ownStretch(estimate).from > 0 || (basisOf(model) === "doppler" && !isFromFirst);
  const covariance = honestCovariance(estimate);
  const { manoeuvres, lastChangeS } = foundManoeuvres(estimate, covariance, wholeS);
  const since = looks.filter(({ start }, k) =>
    k === looks.length - 1 || sinceReferenceS(start) > (lastChangeS ?? -Infinity)
  );
  const span = hullOf(since);
  const isCut = lastChangeS !== undefined || ownStretch(estimate).from > 0;
  const epoch = isCut && numericalOf(model) ? tleEpochNear(since[since.length >> 1]!.start) : reference;
  const spans = { wholeS, sinceS: sinceReferenceS(span.start), notBeforeS: lastChangeS ?? -Infinity, epoch };
  const published = publishElements(estimate, covariance, spans);
  if (!published) return undefined;
  const isExplained = explainedLooks(estimate);
  const isShared = isExplained.filter((it) => !it).length > SECOND_TRANSMITTER_SHARE * isExplained.length;
  return {
    ...published,
    precise: {
      ...published.precise,
      span: whole,
      lacksEarlierData,
      estimate: savedEstimate(estimate),
    },
    ...basisOf(model) === "tdoa" ? describeEpochs(estimate, data) : describePasses(estimate, data),
    span,
    isPartial: isCut || isShared || ownStretch(estimate).to < isExplained.length,
    manoeuvres: manoeuvres.length > 0 ? manoeuvres : undefined,
    manoeuvre: manoeuvres.at(-1),
  };
}

type Span = FittedOrbit["span"];

/** When each look that is the orbit's own was made, by the stations' tags. */
function ownLooks(estimate: Estimate): Span[] {
  const { model } = estimate;
  if (basisOf(model) === "doppler") return fittedPasses(model);
  const { from, to } = ownStretch(estimate);
  return model.tdoa.arc.epochs.slice(from, to).map(([row]) => ({
    start: row!.observation.time,
    end: row!.observation.time,
  }));
}

function hullOf(looks: readonly Span[]): Span {
  return {
    start: looks[0]!.start,
    end: looks.map(({ end }) => end).reduce((a, b) => secondsBetween(b, a) > 0 ? b : a),
  };
}

type Measured = Pick<
  FittedOrbit,
  "tdoaNoiseM" | "fdoaNoiseHz" | "residuals" | "stationFaults" | "stationDelays" | "transmitterClock"
>;

function describeEpochs(estimate: Estimate, { carrierHz }: Dataset): Measured {
  const { fit, model: { tdoa: { arc } } } = estimate;
  const pairNoise = (observable: Observable, unit: number): number | undefined => {
    const { sigma, redundancy } = fit.noise.get(observable)!;
    return redundancy > 0 ? Math.SQRT2 * sigma * unit : undefined;
  };
  const stationDelays = arc.stations.flatMap((station) => {
    const delayM = fit.values.get(delayName(station));
    return delayM === undefined ? [] : { station, delayM };
  });
  return {
    tdoaNoiseM: pairNoise("range", 1),
    fdoaNoiseHz: pairNoise("rate", carrierHz! / SPEED_OF_LIGHT_MPS),
    residuals: epochResiduals(fit.blocks, arc),
    stationFaults: stationFaultsOf(estimate),
    stationDelays,
    transmitterClock: transmitterClock(fit, arc),
  };
}

function describePasses(estimate: Estimate, data: Dataset): Measured {
  return { residuals: passResiduals(estimate, data.doppler()!), stationFaults: [], transmitterClock: {} };
}

function stationFaultsOf({ fit, model: { tdoa: { arc, faults, options: { leftOut } } } }: Estimate): StationFault[] {
  const corrected = faults.map((fault): StationFault => {
    const [x, y, z] = faultParameters(fault).map(({ name }) => fit.values.get(name)!), { station, kind } = fault;
    if (kind === "position") return { ...fault, positionOffsetM: [x!, y!, z!] };
    if (kind === "clock-offset") {
      return { ...fault, clockOffsetS: wrapCentred(x!, arc.range.modulus) / SPEED_OF_LIGHT_MPS };
    }
    const own = arc.rows.find(({ observation, rateMps }) =>
      observation.station === station && Number.isFinite(rateMps)
    );
    return { ...fault, frequencyOffsetHz: rangeRateToDopplerHz(x!, own!.observation.carrierHz!) };
  });
  const inconsistent = new Set([...leftOut?.range ?? [], ...leftOut?.rate ?? []]);
  return [...corrected, ...[...inconsistent].map((station) => ({ station, kind: "inconsistent" as const }))];
}

function savedEstimate({ model, fit }: Estimate): SavedEstimate {
  const { tdoa, doppler } = model;
  const basis = basisOf(model);
  const foreignPasses = doppler?.passes.filter((_, look) => model.leftOut?.has(look)).map(passPrefix) ?? [];
  return {
    version: 1,
    basis,
    values: [...fit.values],
    scales: [...fit.scales].filter(([name]) => fit.parameters.some(({ group }) => group === name)),
    noise: [...fit.noise].map(([level, { sigma }]) => [level, sigma]),
    receivers: [...fit.noise].map(([level, { factors }]) => [level, [...factors]]),
    manoeuvres: manoeuvresOf(model).map(({ timeS, ...it }) => ({ ...it, time: addSeconds(referenceOf(model), timeS) })),
    ...basis === "tdoa"
      ? { tdoa: { transmitterDrift: tdoa.options.transmitterDrift, faults: tdoa.faults } }
      : { doppler: { instability: doppler!.options.instability, foreignPasses } },
  };
}
