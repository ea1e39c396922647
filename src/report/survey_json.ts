/** A survey for programs. Every key here is promised for good; docs/survey.md describes them. */
import { formatIsoUtc } from "../astro/utc.ts";
import type { StationOffsets } from "../catalog/survey/sorting.ts";
import type { Survey } from "../catalog/survey/survey.ts";
import { identificationJson, rounded } from "./doppler_json.ts";
import { RESULT_FORMAT_VERSION, resultsJson } from "./result_json.ts";

export function offsetsJson({ station, clock, frequencyOffsetPpm }: StationOffsets): object {
  return {
    station,
    clock_offset_s: rounded(clock?.offsetS, 2),
    clock_sigma_s: rounded(clock?.sigmaS, 2),
    clock_corrected: clock?.isWrong,
    frequency_offset_ppm: rounded(frequencyOffsetPpm, 2),
  };
}

export function formatSurveyJson({ objects, stations, unassociated, search }: Survey): string {
  const document = {
    version: RESULT_FORMAT_VERSION,
    results: resultsJson(objects).map((result, k) => {
      const { isBlind, isNew, frequencyHz, tracks } = objects[k]!;
      return { ...result, blind: isBlind, new: isNew, frequency_hz: Math.round(frequencyHz), tracks };
    }),
    stations: stations.map(offsetsJson),
    unassociated: unassociated.map(({ station, track, start, end, observations, frequencyHz, identification }) => ({
      station,
      track,
      start: formatIsoUtc(start),
      end: formatIsoUtc(end),
      observations,
      frequency_hz: Math.round(frequencyHz),
      identification: identification && identificationJson(identification),
    })),
    search: { evaluations: search.evaluations, evaluation_limit: search.evaluationLimit, complete: search.isComplete },
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}
