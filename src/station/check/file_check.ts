import { accessSync, constants, existsSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { readCatalogFile } from "../../formats/catalog_file.ts";
import { loadReferences } from "../../formats/reference_file.ts";
import { Catalog } from "../../report/identify.ts";
import { formatBytes, formatCount } from "../../report/wording.ts";
import { hostClock } from "../clocks.ts";
import type { StoreSettings } from "../store/store.ts";
import { ok, type Outcome, problem, warning } from "./finding.ts";

function nearestExisting(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestExisting(dirname(path));
}

/** Nothing is created: a folder made by a check run as root would lock the station's own user out. */
export function checkFolder(directory: string, setting: string): Outcome {
  const existing = nearestExisting(directory);
  if (!statSync(existing).isDirectory()) return problem(`${existing} is a file; set ${setting} to a folder`);
  try {
    accessSync(existing, constants.W_OK | constants.X_OK);
  } catch {
    return problem(`this user may not write in ${existing}; run the check as the station's user, or change ${setting}`);
  }
  return ok(existing === directory ? directory : `${directory} will be created`);
}

export function checkStore({ directory, maxBytes }: StoreSettings): Outcome {
  const folder = checkFolder(directory, "store.directory");
  if (folder.level !== "ok") return folder;
  const { bavail, bsize } = statfsSync(nearestExisting(directory));
  const free = `${formatBytes(bavail * bsize)} free`;
  if (bavail * bsize >= maxBytes) return ok(`${folder.message}, with ${free}`);
  return warning(`the disk has ${free}, and the store may grow to ${formatBytes(maxBytes)}; lower store.max_size`);
}

export async function checkCatalog(path: string): Promise<Outcome[]> {
  const warnings: string[] = [];
  const sets = await readCatalogFile(path, (message) => warnings.push(message));
  const tooOld = new Catalog(sets).ageWarning(hostClock());
  return [
    ok(`${formatCount(sets.length, "element set")} in ${path}`),
    ...[...warnings, ...tooOld ? [tooOld] : []].map(warning),
  ];
}

export async function checkReferences(paths: readonly string[]): Promise<Outcome[]> {
  const warnings: string[] = [];
  await loadReferences(paths, (message) => warnings.push(message));
  return [ok(`${formatCount(paths.length, "file")} read`), ...warnings.map(warning)];
}
