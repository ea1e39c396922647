/** The tests behind `resolved` for one-way Doppler. docs/doppler.md gives the reasoning. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { ELEMENT_COUNT } from "../../astro/equinoctial.ts";
import { formatDuration } from "../../base/duration.ts";
import { quote } from "../../base/input_error.ts";
import { hasArrived } from "../../estimation/least_squares.ts";
import type { Evidence, ReasonCode } from "../solution.ts";
import { type Candidate, LEAST_SHARE_EXPLAINED, timingErrorS } from "../fit/association/foreign_passes.ts";
import { DOPPLER_NOISE } from "../fit/measurements/doppler_model.ts";
import type { DopplerData } from "../data/passes.ts";
import { isNear } from "../propose/doppler/rough_fit.ts";
import { LOG_STRANGER_CHANCE } from "../propose/doppler/scan.ts";
import { type Findings, hasSamePasses, type Weighed } from "../propose/doppler/search.ts";
import { type Uncertainty, uncertaintyOf } from "../doppler/uncertainty.ts";

/** As for TDOA: chance may offer such a fit once in 100,000 solves, and any rival is 10,000 times less likely. */
const MAX_LOG10_FALSE_ALARMS = -5;
const MIN_LOG10_MARGIN = 4;
/** Five of these are 100 km, past which an orbit is no longer the same one to an antenna or a catalogue. */
const MAX_SIGMA_M = 20_000;
/** Where ranges repeat, the orbit also has to give their cycle counts. */
const MAX_SIGMA_PER_CYCLE = 0.05;
/** Two fits within so many sigmas, or within SGP4's own error, are one orbit. */
const SAME_ORBIT = { sigmas: 3, leastM: 5000 } as const;
/** Passes that are early and late by more than this may be of several satellites, however evenly that is shared. */
const MAX_TIMING_ERROR_S = 3;
/** More strangers in a row than this, at the end, and the transmitter has probably left the orbit. */
const MAX_LATEST_LEFT_OUT = 2;

export interface Objection {
  readonly code: ReasonCode;
  readonly problem: string;
}

export interface Judgement {
  /** Undefined where the orbit is resolved. */
  readonly objection?: Objection;
  readonly best?: Candidate;
  readonly uncertainty?: Uncertainty;
  readonly evidence?: Evidence;
}

const NO_FIT: Objection = {
  code: "no-fit",
  problem: "No orbit fits the passes. Check the stations' positions, that times are UTC, and the sign of the Doppler.",
};

/** `ambiguityS` is the period of the signal's ranges, where it has any. */
export function judge(findings: Findings, data: DopplerData, ambiguityS: number): Judgement {
  const { weighed } = findings;
  if (weighed.length === 0) return { objection: NO_FIT };
  const top = weighed.reduce((a, b) => logMargin(b, a) > 0 ? b : a), best = top.candidate;
  const uncertainty = uncertaintyOf(best);
  if (!uncertainty) return { objection: NO_FIT };
  const sameM = Math.max(SAME_ORBIT.leastM, SAME_ORBIT.sigmas * uncertainty.sigmaM);
  const margins = weighed.filter(({ candidate }) => !isNear(candidate.orbit, best.orbit, data, sameM))
    .map((rival) => logMargin(top, rival)).concat(findings.roughLogMargin ?? []);
  const evidence = {
    log10FalseAlarms: -top.logOdds / best.inflation / Math.LN10,
    log10Margin: margins.length > 0 ? Math.min(...margins) / best.inflation / Math.LN10 : undefined,
    redundancy: redundancyOf(best),
  };
  const objection = doubt(best, evidence, findings.isExhaustive, data) ?? inconsistency(best, data) ??
    looseness(uncertainty, ambiguityS) ?? (hasArrived(best.fit) ? undefined : NO_FIT);
  return { objection, best, uncertainty, evidence };
}

export function redundancyOf({ fit }: Candidate): number {
  return Math.round(Math.min(fit.noise.get(DOPPLER_NOISE)!.redundancy, fit.outliers.flat().length - ELEMENT_COUNT));
}

/** Fits to different passes are compared through chance, with each pass that one leaves out held against it. */
function logMargin(a: Weighed, b: Weighed): number {
  if (hasSamePasses(a.candidate, b.candidate)) return a.candidate.fit.logEvidence - b.candidate.fit.logEvidence;
  return a.logOdds - b.logOdds - LOG_STRANGER_CHANCE * (a.candidate.passes.length - b.candidate.passes.length);
}

function doubt(best: Candidate, evidence: Evidence, isExhaustive: boolean, data: DopplerData): Objection | undefined {
  const { log10FalseAlarms, log10Margin = Infinity } = evidence, count = best.passes.length;
  // Each pass that was left out was one more try at a coincidence.
  const log10Tries = -(data.passes.length - count) * LOG_STRANGER_CHANCE / Math.LN10;
  if (!(log10Margin >= MIN_LOG10_MARGIN && isExhaustive) && count === data.passes.length) return rivalry();
  if (!(log10FalseAlarms + log10Tries <= MAX_LOG10_FALSE_ALARMS)) {
    const share = count < data.passes.length ? `${count} of the ${data.passes.length}` : `these ${count}`;
    return { code: "chance-fit", problem: `The best orbit fits ${share} passes, which chance might have done.` };
  }
  return log10Margin >= MIN_LOG10_MARGIN && isExhaustive ? undefined : rivalry();
}

function rivalry(): Objection {
  return {
    code: "rival-orbit",
    problem: "Rival orbits fit about equally well: a mirror image, or another count of revolutions between passes.",
  };
}

/** An objection where the passes may be of more than one satellite. */
export function inconsistency(best: Candidate, { passes }: DopplerData): Objection | undefined {
  const advice = "Look for two satellites under one name, a manoeuvre, or a wrong clock.";
  if (best.passes.length < LEAST_SHARE_EXPLAINED * passes.length) {
    const problem = `The best orbit explains only ${best.passes.length} of the ${passes.length} passes. ${advice}`;
    return { code: "inconsistent-data", problem };
  }
  const { station } = best.passes[0]!, others = passes.filter((pass) => pass.station !== station);
  if (others.length > 1 && best.passes.every((pass) => pass.station === station)) {
    const problem =
      `The passes over ${quote(station)} give an orbit that none over ${quote(others[0]!.station)} fits. ` +
      "Check both stations' clocks and positions.";
    return { code: "inconsistent-data", problem };
  }
  const latest = passes.length - 1 - passes.indexOf(best.passes.at(-1)!);
  if (latest > MAX_LATEST_LEFT_OUT) {
    return {
      code: "inconsistent-data",
      problem: `The last ${latest} passes do not fit the orbit before them. ${advice}`,
    };
  }
  if (timingErrorS(best.fit) <= MAX_TIMING_ERROR_S) return undefined;
  const problem = `The passes are early and late by ${formatDuration(timingErrorS(best.fit))}. ${advice}`;
  return { code: "inconsistent-data", problem };
}

export function looseness({ sigmaM }: Uncertainty, ambiguityS: number): Objection | undefined {
  const limitM = Math.min(MAX_SIGMA_M, MAX_SIGMA_PER_CYCLE * SPEED_OF_LIGHT_MPS * ambiguityS || Infinity);
  if (sigmaM <= limitM) return undefined;
  return { code: "weak-geometry", problem: `The orbit is known only to ${Number((sigmaM / 1000).toPrecision(2))} km.` };
}
