import { setLaterLeapSeconds } from "../../astro/utc.ts";
import { messageOf } from "../../base/input_error.ts";
import { serveJobs } from "../../base/worker_pool.ts";
import type { Catalog } from "../../catalog/catalog.ts";
import type { Label, SignalResult } from "../../catalog/signal_result.ts";
import { codeOf } from "../../iod/data/shortage.ts";
import { earthOrientationReader, reloading } from "../reloading.ts";
import { isDamage } from "../store/damage.ts";
import type { Database } from "../store/database.ts";
import { splitResiduals } from "../store/orbit_table.ts";
import { openForReading } from "../store/store_file.ts";
import { type AttemptOptions, attemptSignal, glanceAtSignal, type Solved } from "./attempt.ts";
import { type Attempt, isResolved } from "../store/standing.ts";

/** The worker reads the store itself, so that the main thread never waits for a signal's data. */
export interface OrbitJob extends AttemptOptions {
  readonly storePath: string;
  readonly isGlance: boolean;
  readonly leapSeconds: readonly string[];
  readonly catalogFile?: string;
  readonly priorFile?: string;
  readonly label?: Label;
  readonly eopFile?: string;
  readonly referenceFiles: readonly string[];
}

export type OrbitReply =
  | { readonly attempt: Attempt; readonly residuals: Uint8Array; readonly warnings: readonly string[] }
  | { readonly isInconclusive: true; readonly warnings: readonly string[] }
  | { readonly damage: string };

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

/** Listed elements stand in for an orbit only while they follow every pass, the newest too. */
function lookUp(catalog: Catalog, { solution, gathered, dataEnd }: Solved): SignalResult {
  const result = catalog.lookUp(solution, gathered.observations, gathered.stations);
  const { identification } = result;
  const standsIn = !isResolved(solution) && identification?.passesUsed === identification?.passes &&
    codeOf(solution.verdict) !== "inconsistent-data";
  return { ...result, listed: standsIn ? catalog.setOf(identification, dataEnd) : undefined };
}

serveJobs(async (job: OrbitJob): Promise<OrbitReply> => {
  // V8 would keep the last solve's matrices until this one's lay on top of them. The launcher exposes `gc`.
  (globalThis as { gc?: () => void }).gc?.();
  setLaterLeapSeconds(job.leapSeconds);
  const warnings: string[] = [], warn = (message: string) => void warnings.push(message);
  const priors = await currentPriors([job.priorFile], warn);
  const catalog = await currentCatalog([job.catalogFile], warn) ?? priors;
  const references = await currentReferences(job.referenceFiles, warn);
  const earthOrientation = await currentEarthOrientation([job.eopFile], warn);
  const { signal, label } = job;
  const attempt: AttemptOptions = {
    ...job,
    options: { ...job.options, earthOrientation },
    givenPrior: ({ observations: rows, stations }) => priors?.priorFor(signal, { rows, stations, label })?.elements,
  };
  let database: Database | undefined;
  try {
    database = openForReading(job.storePath);
    const solved = (job.isGlance ? glanceAtSignal : attemptSignal)(database, attempt, references);
    if (!solved) return { isInconclusive: true, warnings };
    const { solution: full, dataEnd, prior } = solved;
    const ageWarning = full.orbit && catalog?.ageWarning(dataEnd);
    if (ageWarning) warn(ageWarning);
    const lookedUp = catalog && lookUp(catalog, solved);
    const { solution, residuals } = splitResiduals(lookedUp?.solution ?? full);
    return { attempt: { result: { ...lookedUp, solution, label }, dataEnd, prior }, residuals, warnings };
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { damage: messageOf(error) };
  } finally {
    database?.close();
  }
});
