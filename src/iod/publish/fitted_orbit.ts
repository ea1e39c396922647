/** All that follows from a fit, as plain data. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import type { Observable } from "../data/arc.ts";
import type { FittedOrbit, StationFault } from "../solution.ts";
import type { OrbitFit } from "../fit/estimate.ts";
import { publishElements } from "./published_elements.ts";
import type { Refinement } from "../fit/fit.ts";
import { residualsOf } from "./residuals.ts";
import { delayName, faultParameters } from "../fit/measurements/station_errors.ts";
import { transmitterClock } from "../fit/transmitter_clock.ts";

/** Undefined where the orbit cannot be followed for a revolution. */
export function describeOrbit(refinement: Refinement, carrierHz: number | undefined): FittedOrbit | undefined {
  const { fit, account: { arc }, candidate } = refinement, published = publishElements(refinement, candidate.orbit);
  const pairNoise = (observable: Observable, unit: number): number | undefined => {
    const { sigma, redundancy } = fit.noise.get(observable)!;
    return redundancy > 0 ? Math.SQRT2 * sigma * unit : undefined;
  };
  const stationDelays = arc.stations.flatMap((station) => {
    const delayM = fit.values.get(delayName(station));
    return delayM === undefined ? [] : { station, delayM };
  });
  return published && {
    ...published,
    tdoaNoiseM: pairNoise("range", 1),
    fdoaNoiseHz: pairNoise("rate", carrierHz! / SPEED_OF_LIGHT_MPS),
    residuals: residualsOf(fit.blocks, arc),
    stationFaults: stationFaultsOf(refinement),
    stationDelays,
    transmitterClock: transmitterClock(fit, arc),
    span: { start: arc.epochs[0]![0]!.observation.time, end: arc.epochs.at(-1)![0]!.observation.time },
    isPartial: false,
  };
}

function stationFaultsOf({ fit, account: { arc, faults, leftOut } }: OrbitFit): StationFault[] {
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
