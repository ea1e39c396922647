import { apogeeHeightM, type MeanElements, perigeeHeightM, periodS } from "../astro/elements.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { printable } from "../base/input_error.ts";
import type { FittedOrbit, Solution } from "../iod/solution.ts";
import { Revolution } from "../astro/separation.ts";
import { summariseMatch } from "../catalog/match.ts";
import { middleOf } from "../catalog/separation.ts";
import type { SignalResult } from "../report/signal_result.ts";
import { formatCount, formatDistance } from "../report/wording.ts";
import { alignColumns } from "./terminal.ts";

export interface StationResults {
  readonly name: string;
  readonly results: readonly SignalResult[];
}

/** For each signal, the orbit that each station found, under the true one where that is known. */
export function summarise(stations: readonly StationResults[], truth?: ReadonlyMap<string, MeanElements>): string {
  const found = stations.flatMap(({ name, results }) => results.map((result) => ({ name, ...result })));
  const sections = [...Map.groupBy(found, ({ solution }) => transmitterOf(solution, truth))].map(
    ([signal, findings]) => {
      const trueElements = truth?.get(signal);
      const rows = [
        [
          { text: signal, style: "heading" } as const,
          "",
          "perigee",
          "apogee",
          "inclination",
          "period",
          "sigma",
          trueElements ? "from truth" : "",
        ],
        ...(trueElements ? [["  truth", "", ...shape(trueElements)]] : []),
        ...findings.map(({ name, solution }) => [`  ${name}`, ...finding(solution, trueElements)]),
      ];
      const reasons = new Set(
        findings.flatMap(({ solution: { verdict } }) => "reason" in verdict ? [verdict.reason] : []),
      );
      return [
        ...alignColumns(rows),
        `  ${conclusion(findings.map(({ solution }) => solution))}`,
        ...new Set(findings.filter(({ solution }) => solution.signal !== signal).map(naming)),
        ...[...reasons].map((it) => `  ${printable(it)}`),
      ];
    },
  );
  return sections.map((lines) => `${lines.join("\n")}\n`).join("\n");
}

/** The survey's objects have names of their own, so each is shown under the true orbit that is nearest. */
function transmitterOf({ signal, orbit }: Solution, truth?: ReadonlyMap<string, MeanElements>): string {
  if (!orbit || !truth || truth.has(signal)) return signal;
  return [...truth].sort(([, a], [, b]) => distanceM(orbit, a) - distanceM(orbit, b))[0]![0];
}

function naming({ solution, match }: SignalResult): string {
  return printable(`  Found as ${solution.signal}${match === undefined ? "" : `: ${summariseMatch(match)}`}.`);
}

function shape(elements: MeanElements): string[] {
  return [
    formatDistance(perigeeHeightM(elements)),
    formatDistance(apogeeHeightM(elements)),
    `${elements.inclinationDeg.toFixed(3)}°`,
    `${(periodS(elements) / 60).toFixed(2)} min`,
  ];
}

function distanceM(orbit: FittedOrbit, other: MeanElements): number {
  return new Revolution(orbit.elements, middleOf(orbit.span)).distanceM(new Sgp4Orbit(other));
}

function finding({ verdict, orbit }: Solution, truth?: MeanElements): string[] {
  if (verdict.status !== "resolved" || !orbit) return [verdict.status];
  const error = truth ? formatDistance(distanceM(orbit, truth)) : "";
  return [verdict.status, ...shape(orbit.elements), formatDistance(orbit.sigmaM), error];
}

function conclusion(solutions: readonly Solution[]): string {
  const orbits = solutions.flatMap(({ verdict, orbit }) => verdict.status === "resolved" && orbit ? [orbit] : []);
  const resolved = `${orbits.length} of ${formatCount(solutions.length, "station")} resolved it`;
  if (orbits.length < 2) return `${resolved}.`;
  const spreadM = Math.max(...orbits.map((orbit) => distanceM(orbits[0]!, orbit.elements)));
  return `${resolved}, ${spreadM === 0 ? "all on the same orbit" : `within ${formatDistance(spreadM)} of each other`}.`;
}
