/** An outcome with all that people and programs are told beside it. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { median } from "../../base/statistics.ts";
import type { Dataset } from "../data/dataset.ts";
import { fittedPasses } from "../fit/model/estimate.ts";
import { clockDisagreement } from "../fit/stations/station_clocks.ts";
import type { SolveOptions } from "../options.ts";
import type { Attempt } from "../propose/proposal.ts";
import { RANGELESS_CODES } from "../propose/propose.ts";
import type { StageLog } from "../propose/tdoa/stage_log.ts";
import type { Evidence, FittedOrbit, Solution, Verdict } from "../solution.ts";
import { foreignPassNotes, loneStationNotes, priorNotes, remedy } from "./doppler_notes.ts";
import { notesOn } from "./notes.ts";
import { nextPassOf, passReports } from "./pass_reports.ts";

export interface Conclusion extends Attempt {
  readonly orbit?: FittedOrbit;
  readonly evidence?: Evidence;
  readonly isWarm?: boolean;
  readonly prior?: MeanElements;
}

export interface Circumstances {
  readonly signal: string;
  readonly data: Dataset;
  readonly options: SolveOptions;
  readonly search: Omit<Solution["search"], "isWarmStart" | "stages">;
  readonly stages: StageLog;
  /** What came of the ranges. */
  readonly ofRanges?: Verdict;
}

export function solutionOf(conclusion: Conclusion, circumstances: Circumstances): Solution {
  const { verdict, evidence, isWarm = false } = conclusion;
  const { signal, data, options, search, stages } = circumstances;
  const { arc, carrierHz, ambiguityS, observationsOffered } = data;
  const solution: Solution = {
    signal,
    verdict,
    orbit: handedOn(conclusion),
    evidence,
    notes: [...data.notes, ...notesOn(conclusion, options.earthOrientation)],
    data: {
      observationsOffered,
      observationsUsed: arc.rows.length,
      epochs: arc.epochs.length,
      stations: arc.stations,
      carrierHz,
      ambiguityS,
    },
    search: { ...search, isWarmStart: isWarm, stages: stages.reports((carrierHz ?? 0) / SPEED_OF_LIGHT_MPS) },
  };
  return conclusion.basis === "doppler" && data.doppler() ? withPasses(solution, conclusion, circumstances) : solution;
}

/** Only a resolved orbit is worth integrating again, and only a blind one is a start for the next solve. */
function handedOn({ verdict, orbit, evidence, prior }: Conclusion): FittedOrbit | undefined {
  if (!orbit?.precise || verdict.status !== "resolved") return orbit && { ...orbit, precise: undefined };
  const { precise } = orbit;
  const estimate = precise.estimate && !prior ? { ...precise.estimate, log10Margin: evidence?.log10Margin } : undefined;
  return { ...orbit, precise: { ...precise, estimate } };
}

function withPasses(solution: Solution, conclusion: Conclusion, { data, options, ofRanges }: Circumstances): Solution {
  const { verdict, estimate, orbit, prior } = conclusion;
  const heard = data.doppler()!;
  const code = verdict.status === "unresolved" ? verdict.code : undefined;
  const nextPass = code && code !== "inconsistent-data" && orbit ? nextPassOf(orbit.elements, heard) : undefined;
  const used = estimate ? fittedPasses(estimate.model) : heard.passes;
  const rows = used.reduce((sum, { rowCount }) => sum + rowCount, 0);
  const stations = [...new Set(used.map(({ station }) => station))].sort();
  const passes = passReports(heard, estimate);
  const isBelieved = !code || code === "weak-geometry" || code === "inconsistent-data";
  const unused = ofRanges?.status === "unresolved" && !RANGELESS_CODES.includes(ofRanges.code) ? ofRanges : undefined;
  const ofResolved = [
    ...foreignPassNotes(used, heard),
    ...priorNotes(options.prior, prior !== undefined),
    ...loneStationNotes(stations),
  ];
  return {
    ...solution,
    basis: "doppler",
    verdict: verdict.status === "resolved"
      ? verdict
      : { ...verdict, reason: verdict.reason + remedy(code!, heard, nextPass) },
    notes: [
      ...solution.notes,
      ...heard.notes,
      ...[estimate && isBelieved ? clockDisagreement(estimate) : undefined].flatMap((note) => note ?? []),
      ...code ? [] : ofResolved,
      ...unused ? [`The ranges were not used. ${unused.reason}`] : [],
    ],
    data: {
      ...solution.data,
      observationsUsed: rows,
      epochs: rows,
      stations,
      carrierHz: median(passes.flatMap(({ frequencyHz }) => frequencyHz ?? [])) || heard.referenceHz,
      ambiguityS: unused ? data.ambiguityS : 0,
    },
    doppler: { referenceHz: heard.referenceHz, passes, priorEpoch: estimate && prior?.epoch, nextPass },
  };
}
