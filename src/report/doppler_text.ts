/** One-way Doppler as people read it. */
import { secondsBetween } from "../astro/instant.ts";
import { formatDuration } from "../base/duration.ts";
import { printable } from "../base/input_error.ts";
import type { DopplerReport, PassReport } from "../iod/doppler_report.ts";
import { padColumns } from "./columns.ts";
import { objectName } from "../catalog/match.ts";
import type { DopplerCandidate, DopplerIdentification } from "../catalog/doppler_identification.ts";
import { formatFrequency, formatTime } from "./wording.ts";

export function describeBasis({ passes, priorEpoch }: DopplerReport): string {
  const used = passes.filter(({ isFitted }) => isFitted).length;
  const prior = priorEpoch ? `, and the prior of ${formatTime(priorEpoch)} UTC: not blind` : ", with no prior";
  return `one-way Doppler of ${used} ${used === 1 ? "pass" : "passes"}${prior}`;
}

/** A fitted pass's frequency, drift and RMS. */
export function passFigures({ frequencyHz, driftHzPerS, rmsHz }: PassReport): string[] {
  if (frequencyHz === undefined || driftHzPerS === undefined || rmsHz === undefined) return [];
  return [`${(frequencyHz / 1e6).toFixed(6)} MHz`, `${signed(driftHzPerS, 3)} Hz/s`, formatFrequency(rmsHz)];
}

function signed(value: number, decimals: number): string {
  return `${value < 0 ? "-" : "+"}${Math.abs(value).toFixed(decimals)}`;
}

/** A table of the passes. The figures of a best guess are not given. */
export function passLines({ passes }: DopplerReport, isResolved: boolean): string[] {
  const titles = ["start (UTC)", "station", "length", ...isResolved ? ["frequency", "drift", "RMS"] : []];
  const rows = passes.map((pass) => [
    formatTime(pass.start),
    pass.station,
    formatDuration(Math.round(secondsBetween(pass.end, pass.start))),
    ...!isResolved ? [] : pass.isFitted ? passFigures(pass) : ["left out"],
  ]);
  return padColumns([titles, ...rows], 2);
}

export const CANDIDATE_TITLES = ["Doppler RMS", "Odds", "Ahead by", "Element age"] as const;

export function candidateFigures({ dopplerRmsHz, log10Odds, leadS, elementAgeS }: DopplerCandidate): string[] {
  const odds = log10Odds > -3
    ? `1 in ${Number((10 ** -log10Odds).toPrecision(2))}`
    : `1 in 10^${Math.floor(-log10Odds)}`;
  return [
    formatFrequency(dopplerRmsHz),
    log10Odds === 0 ? "best" : odds,
    `${signed(leadS, 1)} s`,
    formatDuration(Math.abs(elementAgeS)),
  ];
}

export function formatIdentification(signal: string, identification: DopplerIdentification): string {
  const { status, summary, passes, passesUsed, candidates } = identification;
  const rows = candidates.map((it) => [objectName(it), ...candidateFigures(it), it.fits ? "" : "does not fit"]);
  const used = `Compared on ${passesUsed} of ${passes} ${passes === 1 ? "pass" : "passes"}.`;
  const table = rows.length > 0 ? [used, "", ...padColumns([["Object", ...CANDIDATE_TITLES, ""], ...rows], 1)] : [];
  return [`${signal}: ${status}`, ...[summary, ...table].map((line) => line && `  ${line}`)]
    .map((line) => `${printable(line)}\n`).join("");
}
