/** One-way Doppler for programs. Every key here is promised for good; docs/doppler.md describes them. */
import { formatIsoUtc } from "../astro/utc.ts";
import type { DopplerReport } from "../iod/doppler_report.ts";
import type { DopplerIdentification } from "../catalog/doppler_identification.ts";

type JsonObject = Readonly<Record<string, unknown>>;

export function rounded(value: number | undefined, decimals: number): number | undefined {
  return value !== undefined && Number.isFinite(value) ? Number(value.toFixed(decimals)) : undefined;
}

/** The keys that a result gains from its Doppler. */
export function dopplerJson({ passes, priorEpoch, nextPass }: DopplerReport): JsonObject {
  return {
    blind: priorEpoch === undefined,
    prior_epoch: priorEpoch && formatIsoUtc(priorEpoch),
    next_pass: nextPass && { station: nextPass.station, time: formatIsoUtc(nextPass.time) },
    passes: passes.map((pass) => ({
      station: pass.station,
      start: formatIsoUtc(pass.start),
      end: formatIsoUtc(pass.end),
      observations: pass.observations,
      used: pass.isFitted,
      frequency_hz: rounded(pass.frequencyHz, 2),
      drift_hz_per_s: rounded(pass.driftHzPerS, 5),
      doppler_rms_hz: rounded(pass.rmsHz, 3),
    })),
  };
}

export function identificationJson(identification: DopplerIdentification): JsonObject {
  return {
    status: identification.status,
    summary: identification.summary,
    log10_margin: rounded(identification.log10Margin, 2),
    passes: identification.passes,
    passes_used: identification.passesUsed,
    candidates: identification.candidates.map((candidate) => ({
      norad_id: candidate.noradId ?? null,
      name: candidate.name,
      object_id: candidate.objectId,
      doppler_rms_hz: rounded(candidate.dopplerRmsHz, 2),
      log10_odds: rounded(candidate.log10Odds, 2),
      lead_s: rounded(candidate.leadS, 2),
      element_age_s: Math.round(candidate.elementAgeS),
      fits: candidate.fits,
    })),
  };
}
