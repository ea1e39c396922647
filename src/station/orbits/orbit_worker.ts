import { setLaterLeapSeconds } from "../../astro/utc.ts";
import { messageOf } from "../../base/input_error.ts";
import { serveJobs } from "../../base/worker_pool.ts";
import type { Catalog } from "../../catalog/catalog.ts";
import type { Label, SignalResult } from "../../catalog/signal_result.ts";
import { type HeardObject, resultOf } from "../../catalog/survey/object.ts";
import { codeOf } from "../../iod/data/shortage.ts";
import type { Solution } from "../../iod/solution.ts";
import { earthOrientationReader, reloading } from "../reloading.ts";
import { isDamage } from "../store/damage.ts";
import type { Database } from "../store/database.ts";
import { splitResiduals } from "../store/orbit_table.ts";
import { openForReading } from "../store/store_file.ts";
import { type AttemptOptions, attemptSignal, glanceAtSignal, type Solved } from "./attempt.ts";
import { type Attempt, isResolved } from "../store/standing.ts";
import type { Surveyed, SurveyJob } from "./store_survey.ts";

/** The worker reads the store itself, so that the main thread never waits for the data. */
export interface JobSetting {
  readonly storePath: string;
  readonly leapSeconds: readonly string[];
  readonly catalogFile?: string;
  readonly priorFile?: string;
}

export interface SolveJob extends AttemptOptions {
  readonly isGlance: boolean;
  readonly label?: Label;
  readonly eopFile?: string;
  readonly referenceFiles: readonly string[];
}

export type OrbitTask = { readonly solve: SolveJob } | { readonly survey: SurveyJob };
export type OrbitJob = JobSetting & OrbitTask;

/** A glance that is inconclusive has neither. */
export interface Findings {
  readonly solved?: { readonly attempt: Attempt; readonly residuals: Uint8Array };
  readonly surveyed?: Surveyed;
}

export type OrbitReply = (Findings & { readonly warnings: readonly string[] }) | { readonly damage: string };

interface Means {
  readonly database: Database;
  readonly catalog?: Catalog;
  readonly priors?: Catalog;
  warn(message: string): void;
}

async function readCatalog([path]: readonly string[], warn: (message: string) => void): Promise<Catalog> {
  const { readCatalogFile } = await import("../../formats/catalog_file.ts");
  const { Catalog } = await import("../../catalog/catalog.ts");
  return new Catalog(await readCatalogFile(path!, warn));
}

const currentCatalog = reloading(readCatalog);
const currentPriors = reloading(readCatalog);
const currentReferences = reloading(async (paths, warn) => {
  const { loadReferences } = await import("../../formats/reference_file.ts");
  return await loadReferences(paths, warn);
});

const currentEarthOrientation = earthOrientationReader();

function mayListedStandIn(solution: Solution): boolean {
  return !isResolved(solution) && codeOf(solution.verdict) !== "inconsistent-data";
}

/** Listed elements stand in for an orbit only while they follow every pass, the newest too. */
function lookUp(catalog: Catalog, { solution, gathered, dataEnd }: Solved): SignalResult {
  const result = catalog.lookUp(solution, gathered.observations, gathered.stations);
  const { identification } = result;
  const standsIn = mayListedStandIn(solution) && identification?.passesUsed === identification?.passes;
  return { ...result, listed: standsIn ? catalog.setOf(identification, dataEnd) : undefined };
}

/** Its own name says only where it was heard, so in files it goes by the catalogue's. */
function objectResult(
  object: HeardObject,
  { solution, gathered }: Solved,
  label?: Label,
  catalog?: Catalog,
): SignalResult {
  const { listed, arcs } = object;
  const result = resultOf(object, solution);
  return {
    ...catalog && result.match === null ? catalog.withNearMatch(result, gathered.stations) : result,
    listed: mayListedStandIn(result.solution) && arcs.length === 1 ? listed : undefined,
    label: listed?.name ? { ...label, name: label?.name ?? listed.name } : label,
  };
}

async function solve(job: SolveJob, { database, catalog, priors, warn }: Means): Promise<Findings> {
  const references = await currentReferences(job.referenceFiles, warn);
  const earthOrientation = await currentEarthOrientation([job.eopFile], warn);
  const { signal, label, object } = job;
  const attempt: AttemptOptions = {
    ...job,
    options: { ...job.options, earthOrientation },
    givenPrior: ({ observations: rows, stations }) =>
      priors?.priorFor(signal, { rows, stations, label, identification: object?.identification })?.elements,
  };
  const solved = (job.isGlance ? glanceAtSignal : attemptSignal)(database, attempt, references);
  if (!solved) return {};
  const { solution: full, dataEnd, prior } = solved;
  const ageWarning = full.orbit && catalog?.ageWarning(dataEnd);
  if (ageWarning) warn(ageWarning);
  const result = object
    ? objectResult(object, solved, label, catalog)
    : { solution: full, ...catalog && lookUp(catalog, solved), label };
  const { solution, residuals } = splitResiduals(result.solution);
  return { solved: { attempt: { result: { ...result, solution }, dataEnd, prior, object }, residuals } };
}

serveJobs(async (job: OrbitJob): Promise<OrbitReply> => {
  setLaterLeapSeconds(job.leapSeconds);
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);
  const priors = await currentPriors([job.priorFile], warn);
  const catalog = await currentCatalog([job.catalogFile], warn) ?? priors;
  try {
    using database = openForReading(job.storePath);
    if ("solve" in job) return { ...await solve(job.solve, { database, catalog, priors, warn }), warnings };
    // Only a station that has tracks pays for loading the survey.
    const { surveyStore } = await import("./store_survey.ts");
    return { surveyed: surveyStore(database, job.survey, catalog), warnings };
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { damage: messageOf(error) };
  } finally {
    // V8 would keep this job's matrices until the next one's lay on top of them. The launcher exposes `gc`.
    (globalThis as { gc?: () => void }).gc?.();
  }
});
