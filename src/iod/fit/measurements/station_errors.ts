/** What each station adds of its own: a little where it is healthy, and a lot where it is faulty. */
import { EARTH_RATE_RAD_PER_S } from "../../../astro/constants.ts";
import { temeToEcef } from "../../../astro/frames.ts";
import { nodeShare } from "../../../astro/interpolation.ts";
import { wrapCentred } from "../../../astro/wrap.ts";
import type { Fit } from "../../../estimation/least_squares.ts";
import type { StationFault } from "../../solution.ts";
import { type ErrorParameter, type ErrorSource, type ErrorTerm, oncePerKey, type Sight } from "./sight.ts";

/** Of a station that is timed and surveyed by GNSS. Each is only where the estimate of the network's own starts. */
export const HEALTHY = { delayM: 10, wanderM: 0.5, positionM: 2, rateMps: 0.005 } as const;
/** Simulated stations are ideal, or nearly. */
export const SIMULATED_DELAY_M = 1;
/** In a larger network the stations that were heard least get no terms, and their errors pass for noise. */
const MAX_MODELLED_STATIONS = 32;
/** Shared among the stations. A large network gets none, since its stations' wander averages out. */
const MAX_WANDER_NODES = 40;
const MIN_WANDER_NODES = 4;
const WANDER_STEP_S = 2 * 3600;

export const DELAY_GROUP = "delay";
export const FREQUENCY_GROUP = "frequency";
export const WANDER_GROUP = "wander";

export function delayName(station: string): string {
  return `${DELAY_GROUP} of ${station}`;
}

function busiestStations(sights: readonly Sight[]): ReadonlySet<string> {
  const heard = [...Map.groupBy(sights, ({ station }) => station)].sort(([, a], [, b]) => b.length - a.length);
  return new Set(heard.slice(0, MAX_MODELLED_STATIONS).map(([station]) => station));
}

function ownParameter(group: string, sigma: number, station: string, part = ""): ErrorParameter {
  return { name: `${group}${part} of ${station}`, mean: 0, sigma, group, station };
}

/** A constant delay at each station. */
export function stationDelays(sights: readonly Sight[], sigmaM: number): ErrorSource {
  const modelled = busiestStations(sights), delay = oncePerKey((it: string) => ownParameter(DELAY_GROUP, sigmaM, it));
  return ({ station }) => modelled.has(station) ? [{ parameter: delay(station), rangeM: 1, rateMps: 0 }] : [];
}

/** A fit's values, without what no TDOA shows of the delays: whole cycles, and what is common to all. */
export function withLeastDelays({ parameters, values }: Fit, cycleM: number): Map<string, number> {
  const names = parameters.filter(({ group }) => group === DELAY_GROUP).map(({ name }) => name);
  const delaysM = names.map((name) => wrapCentred(values.get(name)! - values.get(names[0]!)!, cycleM));
  const commonM = delaysM.reduce((sum, delayM) => sum + delayM / delaysM.length, 0);
  return new Map([...values, ...names.map((name, k) => [name, delaysM[k]! - commonM] as const)]);
}

/** The error of each station's coordinates and of its frequency, and the slow wander of its delay. */
export function smallStationErrors(sights: readonly Sight[]): ErrorSource {
  const modelled = busiestStations(sights), firstS = sights[0]!.timeS, spanS = sights.at(-1)!.timeS - firstS;
  const nodes = Math.floor(Math.min(MAX_WANDER_NODES / modelled.size, MIN_WANDER_NODES + spanS / WANDER_STEP_S));
  const nodesS = Array.from(
    { length: nodes < MIN_WANDER_NODES ? 0 : nodes },
    (_, k) => firstS + spanS * k / (nodes - 1),
  );
  const parametersOf = oncePerKey((station: string) => ({
    frequency: ownParameter(FREQUENCY_GROUP, HEALTHY.rateMps, station),
    position: [0, 1, 2].map((k) => ({ ...ownParameter("site", HEALTHY.positionM, station, ` ${k}`), isMinor: true })),
    wander: nodesS.map((_, node) => ownParameter(WANDER_GROUP, HEALTHY.wanderM, station, ` ${node}`)),
  }));
  return (sight) => {
    if (!modelled.has(sight.station)) return [];
    const { frequency, position, wander } = parametersOf(sight.station);
    return [
      { parameter: frequency, rangeM: 0, rateMps: 1 },
      ...positionTerms(position, sight),
      ...wander.map((parameter, node) => ({ parameter, rangeM: nodeShare(nodesS, node, sight.timeS), rateMps: 0 })),
    ];
  };
}

/** A station that really stands nearer the transmitter than is thought measures a shorter range. */
function positionTerms(axes: readonly ErrorParameter[], { line, row: { time } }: Sight): ErrorTerm[] {
  const toward = temeToEcef([line.towardX, line.towardY, line.towardZ], time), spin = EARTH_RATE_RAD_PER_S;
  const turn = temeToEcef(
    [line.turnXPerS + spin * line.towardY, line.turnYPerS - spin * line.towardX, line.turnZPerS],
    time,
  );
  return axes.map((parameter, k) => ({ parameter, rangeM: -toward[k]!, rateMps: -turn[k]! }));
}

/** A fault that has a model, so that the station can be corrected and used. */
export interface ModelledFault {
  readonly station: string;
  readonly kind: Exclude<StationFault["kind"], "inconsistent">;
}

/** A fault's size is unknown, so it is a group of its own, whose scale starts at this many times a healthy error. */
const FAULT_PER_HEALTHY = 10;

/** In metres, or metres per second: one parameter, or three for a position. */
export function faultParameters({ station, kind }: ModelledFault): ErrorParameter[] {
  const sigma = FAULT_PER_HEALTHY * (kind === "frequency-offset" ? HEALTHY.rateMps : HEALTHY.delayM);
  return (kind === "position" ? [" 0", " 1", " 2"] : [""])
    .map((part) => ({ name: `${kind}${part} of ${station}`, mean: 0, sigma, group: `${kind} of ${station}` }));
}

export function faultErrors(fault: ModelledFault): ErrorSource {
  const parameters = faultParameters(fault), isClock = fault.kind === "clock-offset";
  return (sight) => {
    if (sight.station !== fault.station) return [];
    if (fault.kind === "position") return positionTerms(parameters, sight);
    return [{ parameter: parameters[0]!, rangeM: Number(isClock), rateMps: Number(!isClock) }];
  };
}
