import { readCatalogFile } from "../../formats/catalog_file.ts";
import { readEopFile } from "../../formats/eop.ts";
import { loadReferences } from "../../formats/reference_file.ts";
import { Catalog } from "../../catalog/catalog.ts";
import { formatCount } from "../../report/wording.ts";
import { hostClock } from "../clocks.ts";
import { ok, type Outcome, warning } from "./finding.ts";

export async function checkCatalog(path: string): Promise<Outcome[]> {
  const warnings: string[] = [];
  const sets = await readCatalogFile(path, (message) => warnings.push(message));
  const tooOld = new Catalog(sets).ageWarning(hostClock());
  return [
    ok(`${formatCount(sets.length, "element set")} in ${path}`),
    ...[...warnings, ...tooOld ? [tooOld] : []].map(warning),
  ];
}

export async function checkEop(path: string): Promise<Outcome[]> {
  const warnings: string[] = [];
  await readEopFile(path, (message) => warnings.push(message));
  return [ok(`${path} is read`), ...warnings.map(warning)];
}

export async function checkReferences(paths: readonly string[]): Promise<Outcome[]> {
  const warnings: string[] = [];
  await loadReferences(paths, (message) => warnings.push(message));
  return [ok(`${formatCount(paths.length, "file")} read`), ...warnings.map(warning)];
}
