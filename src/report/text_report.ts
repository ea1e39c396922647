import { apogeeHeightM, type MeanElements, orbitKind, perigeeHeightM, periodS } from "../astro/elements.ts";
import { secondsBetween } from "../astro/instant.ts";
import { formatDuration } from "../base/duration.ts";
import { printable } from "../base/input_error.ts";
import type { PublishedOrbit } from "../formats/element_set.ts";
import { formatTleLines } from "../formats/tle.ts";
import type { Evidence, FittedOrbit, Residual, Solution, StageReport } from "../iod/solution.ts";
import { describeBasis, passLines } from "./doppler_text.ts";
import { describeMatch } from "../catalog/match.ts";
import { manoeuvresOf } from "./orbit_reach.ts";
import { labelOrbits, type SignalResult } from "./signal_result.ts";
import { outlyingRows, residualsByStation } from "./station_residuals.ts";
import {
  describeFault,
  describeManoeuvre,
  describePrecise,
  formatChance,
  formatCount,
  formatDistance,
  formatFrequency,
  formatNumber,
  formatOdds,
  formatTime,
  ORBIT_KIND_NAMES,
} from "./wording.ts";

/** A label and its lines. A field without lines is not shown. */
type Field = readonly [label: string, ...lines: (string | undefined | false)[]];

const LABEL_WIDTH = 12;
const MAX_OUTLIERS_LISTED = 5;
const STAGE_NAMES: Readonly<Record<StageReport["stage"], string>> = {
  "global-fdoa": "global FDOA",
  "local-fdoa": "local FDOA",
  "tdoa-fdoa": "TDOA + FDOA",
};

/** The results for a person. `isVerbose` adds each station's residuals, every outlier, and each stage of the search. */
export function formatTextReport(results: readonly SignalResult[], isVerbose = false): string {
  const orbits = labelOrbits(results);
  const blocks = results.map((result) => formatResult(result, orbits.get(result.solution.signal), isVerbose));
  const resolved = results.filter(({ solution }) => solution.verdict.status === "resolved").length;
  if (results.length > 1) blocks.push(`${resolved} of ${results.length} signals resolved.\n`);
  return blocks.join("\n");
}

function formatResult(
  { solution, match, identification }: SignalResult,
  published: PublishedOrbit | undefined,
  isVerbose: boolean,
): string {
  const { signal, verdict, orbit, data, notes, search } = solution;
  const isResolved = verdict.status === "resolved";
  const fields: Field[] = [
    ["Why", !isResolved && verdict.reason],
    ["Note", ...notes],
    ["Basis", isResolved && solution.doppler && describeBasis(solution.doppler)],
    ...isResolved && orbit && published ? orbitFields(orbit, published, solution) : [],
    ["Best guess", !isResolved && orbit && `${describeShape(orbit.elements)}; do not act on it`],
    ["Object", isResolved && match !== undefined && describeMatch(match), identification?.summary],
    ["Passes", ...solution.doppler ? passLines(solution.doppler, isResolved) : []],
    ["Fault", ...orbit?.stationFaults.map((fault) => `${fault.station}: ${describeFault(fault)}`) ?? []],
    ["Outliers", ...isResolved && orbit ? outlierLines(orbit, isVerbose) : []],
    [
      "Data",
      `${formatNumber(data.observationsUsed - outlyingRows(solution))} of ${
        formatCount(data.observationsOffered, "observation")
      } used, from ` +
      `${formatCount(data.stations.length, "station")} at ${formatCount(data.epochs, "epoch")}`,
    ],
    ["Stations", ...isVerbose && orbit ? stationLines(orbit) : []],
    ["Search", ...isVerbose || search.method === "basin-hopping" ? searchLines(search) : []],
  ];
  const body = fields.flatMap(([label, ...lines]) =>
    lines.filter((line) => typeof line === "string").map((line, k) =>
      `  ${(k ? "" : label).padEnd(LABEL_WIDTH)}${line}`
    )
  );
  return [`${signal}: ${verdict.status}`, ...body].map((line) => `${printable(line)}\n`).join("");
}

function describeShape(elements: MeanElements): string {
  const heights = `${formatDistance(perigeeHeightM(elements))} by ${formatDistance(apogeeHeightM(elements))}`;
  return `${ORBIT_KIND_NAMES[orbitKind(elements)]}, ${heights}, period ${formatDuration(periodS(elements))}`;
}

function orbitFields(orbit: FittedOrbit, published: PublishedOrbit, { evidence, data }: Solution): Field[] {
  const { elements, transmitterClock: { biasS, drift } } = orbit;
  const degrees = (value: number): string => `${value.toFixed(4)}°`;
  const modulo = data.ambiguityS ? ` modulo ${formatDuration(data.ambiguityS)}` : "";
  return [
    ["Orbit", describeShape(elements)],
    [
      "Elements",
      `epoch ${formatTime(elements.epoch)} UTC, ${elements.meanMotionRevPerDay.toFixed(8)} rev/day, ` +
      `eccentricity ${elements.eccentricity.toFixed(7)}`,
      `inclination ${degrees(elements.inclinationDeg)}, node ${degrees(elements.ascendingNodeDeg)}, ` +
      `perigee ${degrees(elements.perigeeArgumentDeg)}, mean anomaly ${degrees(elements.meanAnomalyDeg)}`,
    ],
    ["TLE", ...formatTleLines(published) ?? []],
    ["Accuracy", `${formatDistance(orbit.sigmaM)}, one sigma over a revolution${describeForecast(orbit)}`],
    ["Precise", orbit.precise && describePrecise(orbit.precise)],
    ["Manoeuvre", ...manoeuvresOf(orbit).map(describeManoeuvre)],
    ["Residuals", describeNoise(orbit.tdoaNoiseM, orbit.fdoaNoiseHz, ["TDOA", "FDOA"]) || undefined],
    ["Evidence", evidence && describeEvidence(evidence)],
    [
      "Clock",
      drift !== undefined &&
      `${biasS === undefined ? "" : `bias ${formatDuration(biasS)}${modulo}, `}drift ${drift.toExponential(2)}`,
    ],
  ];
}

function describeForecast({ forecastSigmaM }: FittedOrbit): string {
  return Number.isFinite(forecastSigmaM) ? `; ${formatDistance(forecastSigmaM!)} twelve hours after the data` : "";
}

function describeNoise(
  rangeM: number | undefined,
  frequencyHz: number | undefined,
  names: readonly [string, string],
): string {
  return [
    rangeM === undefined ? [] : `${names[0]} ${formatDistance(rangeM)}`,
    frequencyHz === undefined ? [] : `${names[1]} ${formatFrequency(frequencyHz)}`,
  ].flat().join(", ");
}

function describeEvidence({ log10FalseAlarms, log10Margin }: Evidence): string {
  const margin = log10Margin === undefined
    ? "no rival found"
    : `${formatOdds(log10Margin)} times likelier than the runner-up`;
  return `odds of a chance fit ${formatChance(log10FalseAlarms)}; ${margin}`;
}

/** Leaves out those that a faulty station or another orbit already accounts for. */
function outlierLines({ residuals, stationFaults, span }: FittedOrbit, isVerbose: boolean): string[] {
  const isStray = ({ station, time, isRangeOutlier, isDopplerOutlier }: Residual): boolean =>
    (isRangeOutlier || isDopplerOutlier) && !stationFaults.some((fault) => fault.station === station) &&
    secondsBetween(time, span.start) > -1 && secondsBetween(time, span.end) < 1;
  const lines = residuals.filter(isStray).map((row) => {
    const sizes = describeNoise(
      row.isRangeOutlier ? row.rangeM : undefined,
      row.isDopplerOutlier ? row.dopplerHz : undefined,
      ["range", "Doppler"],
    );
    return `${formatTime(row.time)} ${row.station}: ${sizes}`;
  });
  const more = lines.length - MAX_OUTLIERS_LISTED;
  return isVerbose || more <= 1
    ? lines
    : [...lines.slice(0, MAX_OUTLIERS_LISTED), `and ${more} more (--verbose lists them)`];
}

function stationLines({ residuals }: FittedOrbit): string[] {
  return residualsByStation(residuals).map(({ station, observations, rangeRmsM, dopplerRmsHz }) =>
    `${station}: ${formatCount(observations, "observation")}; RMS ` +
    (describeNoise(rangeRmsM, dopplerRmsHz, ["range", "Doppler"]) || "unknown, as all are outliers")
  );
}

function searchLines({ method, seed, evaluations, evaluationLimit, stages }: Solution["search"]): string[] {
  return [
    `${method}, seed ${seed}: ${evaluations} of ${formatCount(evaluationLimit, "evaluation")}`,
    ...stages.map((stage) =>
      `${STAGE_NAMES[stage.stage]}: ${formatCount(stage.evaluations, "evaluation")}, best RMS ` +
      (describeNoise(stage.tdoaRmsM, stage.fdoaRmsHz, ["TDOA", "FDOA"]) || "none")
    ),
  ];
}
