/**
 * The shape in which a signal's result is saved: the fields that the first release wrote, which every later one must
 * go on reading. Fields that are added later must be optional, and are kept as they are. A change to the solver's types
 * that would strand saved results fails to compile here, and needs a migration.
 */
import { z } from "zod";
import type { Method, ReasonCode, Residual, StageReport, StationFault } from "../../iod/solution.ts";
import type { Standing } from "./standing.ts";

/** An uncertainty may be infinite. */
const number = z.custom<number>((value) => typeof value === "number");
const list = <Item extends z.ZodType>(item: Item) => z.array(item).readonly();
/** Later releases may add values. */
const code = <Code extends string>() => z.custom<Code>((value) => typeof value === "string");
const object = z.looseObject;

const instant = object({ gpsSecond: number, nanosecond: number });

const elements = object({
  epoch: instant,
  meanMotionRevPerDay: number,
  eccentricity: number,
  inclinationDeg: number,
  ascendingNodeDeg: number,
  perigeeArgumentDeg: number,
  meanAnomalyDeg: number,
  bstar: number,
});

const estimate = {
  elements,
  sigmaM: number,
  span: object({ start: instant, end: instant }),
};

const orbit = object({
  ...estimate,
  covariance: list(list(number)),
  /** Empty, for they are saved apart. */
  residuals: list(z.custom<Residual>()),
  stationFaults: list(object({ station: z.string(), kind: code<StationFault["kind"]>() })),
  transmitterClock: object({ biasS: number.optional(), drift: number.optional() }),
  isPartial: z.boolean(),
});

const solution = object({
  signal: z.string(),
  verdict: z.union([
    object({ status: z.literal("resolved") }),
    object({ status: z.literal("unresolved"), code: code<ReasonCode>(), reason: z.string() }),
  ]),
  orbit: orbit.optional(),
  evidence: object({ log10FalseAlarms: number, log10Margin: number.optional(), redundancy: number }).optional(),
  notes: list(z.string()),
  data: object({
    observationsOffered: number,
    observationsUsed: number,
    epochs: number,
    stations: list(z.string()),
    ambiguityS: number,
  }),
  search: object({
    method: code<Method>(),
    seed: number,
    isWarmStart: z.boolean(),
    evaluations: number,
    evaluationLimit: number,
    stages: list(object({ stage: code<StageReport["stage"]>(), evaluations: number, hypotheses: number })),
  }),
}).refine(({ verdict, orbit }) => verdict.status !== "resolved" || orbit !== undefined);

const candidate = object({ distanceM: number, misfit: number, elementAgeS: number });

const result = object({
  solution,
  match: z.union([
    object({ status: z.literal("identified"), object: candidate, runnerUp: candidate.optional() }),
    object({ status: z.literal("ambiguous"), candidates: list(candidate) }),
  ]).nullish(),
});

export const savedStanding: z.ZodType<Standing> = object({
  result,
  dataEnd: instant,
  earlier: result.optional(),
  resolvedUntil: instant.optional(),
  watch: object({
    baseline: object(estimate),
    identity: object({ objects: list(z.string()), label: z.string() }).optional(),
    isUnmatched: z.boolean(),
  }).optional(),
});
