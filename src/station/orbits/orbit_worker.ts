import { statSync } from "node:fs";
import { setLaterLeapSeconds } from "../../astro/utc.ts";
import { messageOf } from "../../base/input_error.ts";
import { serveJobs } from "../../base/worker_pool.ts";
import { isDamage } from "../store/damage.ts";
import type { Database } from "../store/database.ts";
import { splitResiduals } from "../store/orbit_table.ts";
import { openForReading } from "../store/store_file.ts";
import { type AttemptOptions, attemptSignal, glanceAtSignal } from "./attempt.ts";
import type { Attempt } from "../store/standing.ts";

/** The worker reads the store itself, so that the main thread never waits for a signal's data. */
export interface OrbitJob extends AttemptOptions {
  readonly storePath: string;
  readonly isGlance: boolean;
  readonly leapSeconds: readonly string[];
  readonly catalogFile?: string;
  readonly eopFile?: string;
  readonly referenceFiles: readonly string[];
}

export type OrbitReply =
  | { readonly attempt: Attempt; readonly residuals: Uint8Array; readonly warnings: readonly string[] }
  | { readonly isInconclusive: true; readonly warnings: readonly string[] }
  | { readonly damage: string };

type Warn = (message: string) => void;

/** Reads files again only when they have changed. While they cannot be read, the last good reading stands. */
function reloading<Content>(
  read: (paths: readonly string[], warn: Warn) => Promise<Content>,
): (paths: readonly string[], warn: Warn) => Promise<Content | undefined> {
  let content: Content | undefined, version: string | undefined;
  return async (paths, warn) => {
    try {
      const current = paths.map((path) => statSync(path).mtimeMs).join();
      if (paths.length > 0 && current !== version) content = await read(paths, warn);
      version = current;
    } catch (error) {
      warn(messageOf(error));
    }
    return content;
  };
}

const currentCatalog = reloading(async ([path], warn) => {
  const { readCatalogFile } = await import("../../formats/catalog_file.ts");
  const { Catalog } = await import("../../catalog/catalog.ts");
  return new Catalog(await readCatalogFile(path!, warn));
});

const currentReferences = reloading(async (paths, warn) => {
  const { loadReferences } = await import("../../formats/reference_file.ts");
  return await loadReferences(paths, warn);
});

const currentEarthOrientation = reloading(async ([path], warn) => {
  const { readEopFile } = await import("../../formats/eop.ts");
  return await readEopFile(path!, warn);
});

serveJobs(async (job: OrbitJob): Promise<OrbitReply> => {
  // V8 would keep the last solve's matrices until this one's lay on top of them. The launcher exposes `gc`.
  (globalThis as { gc?: () => void }).gc?.();
  setLaterLeapSeconds(job.leapSeconds);
  const warnings: string[] = [], warn = (message: string) => void warnings.push(message);
  const catalog = await currentCatalog(job.catalogFile ? [job.catalogFile] : [], warn);
  const references = await currentReferences(job.referenceFiles, warn);
  const earthOrientation = await currentEarthOrientation(job.eopFile ? [job.eopFile] : [], warn);
  const attempt = { ...job, options: { ...job.options, earthOrientation } };
  let database: Database | undefined;
  try {
    database = openForReading(job.storePath);
    const solved = (job.isGlance ? glanceAtSignal : attemptSignal)(database, attempt, references);
    if (!solved) return { isInconclusive: true, warnings };
    const { solution: full, dataEnd, prior, gathered } = solved;
    const ageWarning = full.orbit && catalog?.ageWarning(dataEnd);
    if (ageWarning) warn(ageWarning);
    const lookedUp = catalog?.lookUp(full, gathered.observations, gathered.stations);
    const { solution, residuals } = splitResiduals(lookedUp?.solution ?? full);
    return { attempt: { result: { ...lookedUp, solution }, dataEnd, prior }, residuals, warnings };
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { damage: messageOf(error) };
  } finally {
    database?.close();
  }
});
