/** The Orbit Mean-Elements Message (CCSDS 502.0-B) as keywords and values, apart from the notation that carries them. */
import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { quote } from "../base/input_error.ts";
import { escapeName } from "./ascii_name.ts";
import {
  covarianceRows,
  type Field,
  formatCcsdsTime,
  parseCcsdsNumber,
  parseCcsdsTime,
  STATE_FRAMES,
  type StateFrame,
} from "./ccsds.ts";
import { type ElementRecord, elementsProblem, type PublishedOrbit } from "./element_set.ts";

/** The keys of CelesTrak's JSON. */
export type OmmJson = MeanElementFields & TleParameterFields & { OBJECT_NAME: string; OBJECT_ID: string };

type MeanElementFields = Record<Exclude<typeof REQUIRED_NUMBERS[number], "BSTAR">, number> & { EPOCH: string };

interface TleParameterFields {
  EPHEMERIS_TYPE: number;
  CLASSIFICATION_TYPE: string;
  NORAD_CAT_ID: number;
  ELEMENT_SET_NO: number;
  REV_AT_EPOCH: number;
  BSTAR: number;
  MEAN_MOTION_DOT: number;
  MEAN_MOTION_DDOT: number;
}

const UNKNOWN = "UNKNOWN";

function meanElementFields(elements: MeanElements): MeanElementFields {
  return {
    // Always microseconds, as CelesTrak has it: python-sgp4 reads no more.
    EPOCH: formatCcsdsTime(elements.epoch).padEnd(26, "0").slice(0, 26),
    MEAN_MOTION: elements.meanMotionRevPerDay,
    ECCENTRICITY: elements.eccentricity,
    INCLINATION: elements.inclinationDeg,
    RA_OF_ASC_NODE: wrapPositive(elements.ascendingNodeDeg, 360),
    ARG_OF_PERICENTER: wrapPositive(elements.perigeeArgumentDeg, 360),
    MEAN_ANOMALY: wrapPositive(elements.meanAnomalyDeg, 360),
  };
}

function tleParameterFields({ noradId, elements }: PublishedOrbit): TleParameterFields {
  return {
    EPHEMERIS_TYPE: 0,
    CLASSIFICATION_TYPE: "U",
    NORAD_CAT_ID: noradId,
    ELEMENT_SET_NO: 999,
    REV_AT_EPOCH: 0,
    BSTAR: elements.bstar,
    MEAN_MOTION_DOT: 0,
    MEAN_MOTION_DDOT: 0,
  };
}

export function toOmmJson(orbit: PublishedOrbit): OmmJson {
  return {
    OBJECT_NAME: orbit.name,
    OBJECT_ID: orbit.objectId ?? UNKNOWN,
    ...meanElementFields(orbit.elements),
    ...tleParameterFields(orbit),
  };
}

/** The metadata that OMM and OEM share. */
export function objectMetadata({ name, objectId }: PublishedOrbit, frame: StateFrame = "teme"): Field[] {
  return [
    ["OBJECT_NAME", escapeName(name)],
    ["OBJECT_ID", escapeName(objectId ?? UNKNOWN)],
    ["CENTER_NAME", "EARTH"],
    ["REF_FRAME", STATE_FRAMES[frame]],
    ["TIME_SYSTEM", "UTC"],
  ];
}

/** The body of a message, in the standard's order and under its names for the blocks. */
export function toOmmBlocks(
  orbit: PublishedOrbit,
): Record<"metadata" | "meanElements" | "tleParameters" | "covarianceMatrix", Field[]> {
  return {
    metadata: [...objectMetadata(orbit), ["MEAN_ELEMENT_THEORY", "SGP4"]],
    meanElements: Object.entries(meanElementFields(orbit.elements)),
    tleParameters: Object.entries(tleParameterFields(orbit)),
    covarianceMatrix: orbit.covariance ? [["COV_REF_FRAME", "TEME"], ...covarianceRows(orbit.covariance).flat()] : [],
  };
}

/** One message as it was read, by keyword in capitals. Only JSON has values other than text. */
export type OmmFields = Readonly<Record<string, unknown>>;

export const REQUIRED_NUMBERS = [
  "MEAN_MOTION",
  "ECCENTRICITY",
  "INCLINATION",
  "RA_OF_ASC_NODE",
  "ARG_OF_PERICENTER",
  "MEAN_ANOMALY",
  "BSTAR",
] as const;

/** What SGP4 elements imply. CelesTrak's JSON and CSV leave these out. */
const IMPLIED_METADATA = Object.entries({
  MEAN_ELEMENT_THEORY: ["SGP4", "SGP/SGP4", "TLE"],
  CENTER_NAME: ["EARTH"],
  REF_FRAME: ["TEME"],
  TIME_SYSTEM: ["UTC"],
});

/** Every keyword that reading a message looks at. */
export const KEYWORDS_READ: readonly string[] = [
  ...["OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPHEMERIS_TYPE", "EPOCH"],
  ...REQUIRED_NUMBERS,
  ...IMPLIED_METADATA.map(([keyword]) => keyword),
];

function textOf(value: unknown): string {
  return typeof value === "string" ? value.trim() : typeof value === "number" ? String(value) : "";
}

function numberOf(value: unknown): number {
  return typeof value === "number" ? value : parseCcsdsNumber(textOf(value)) ?? NaN;
}

function labelOf(value: unknown): string | undefined {
  const text = textOf(value);
  return text === "" || text === UNKNOWN ? undefined : text;
}

function fieldProblem(fields: OmmFields, keyword: string, expected: string): string {
  const text = textOf(fields[keyword]);
  return text === "" ? `${keyword} is missing` : `${keyword} is ${quote(text)}; expected ${expected}`;
}

/** The elements, or what is wrong with them. */
function parseElements(fields: OmmFields, knownEpoch?: Instant): MeanElements | string {
  for (const [keyword, allowed] of IMPLIED_METADATA) {
    const text = textOf(fields[keyword]).toUpperCase();
    if (text !== "" && !allowed.includes(text)) return fieldProblem(fields, keyword, allowed[0]!);
  }
  const epoch = knownEpoch ?? parseCcsdsTime(textOf(fields.EPOCH));
  if (!epoch) return fieldProblem(fields, "EPOCH", "a UTC time to the second or better, as 2024-05-09T08:48:19.938816");
  const numbers = REQUIRED_NUMBERS.map((keyword) => numberOf(fields[keyword]));
  const badAt = numbers.findIndex((value) => !Number.isFinite(value));
  if (badAt >= 0) return fieldProblem(fields, REQUIRED_NUMBERS[badAt]!, "a number");
  const elements: MeanElements = {
    epoch,
    meanMotionRevPerDay: numbers[0]!,
    eccentricity: numbers[1]!,
    inclinationDeg: numbers[2]!,
    ascendingNodeDeg: numbers[3]!,
    perigeeArgumentDeg: numbers[4]!,
    meanAnomalyDeg: numbers[5]!,
    bstar: numbers[6]!,
  };
  return elementsProblem(elements, numberOf(fields.EPHEMERIS_TYPE)) ?? elements;
}

/** `epoch` stands for the EPOCH field, where the notation has its own ways to spell a time. */
export function parseOmm(fields: OmmFields, place: number | string, epoch?: Instant): ElementRecord {
  const elements = parseElements(fields, epoch);
  if (typeof elements === "string") return { place, problem: elements };
  const noradId = labelOf(fields.NORAD_CAT_ID) === undefined ? undefined : numberOf(fields.NORAD_CAT_ID);
  if (noradId !== undefined && !(Number.isSafeInteger(noradId) && noradId >= 0)) {
    return { place, problem: fieldProblem(fields, "NORAD_CAT_ID", "a whole number") };
  }
  return { name: labelOf(fields.OBJECT_NAME), noradId, objectId: labelOf(fields.OBJECT_ID), elements };
}
