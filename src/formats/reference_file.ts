import { type OrbitSample, TabulatedOrbit } from "../astro/tabulated_orbit.ts";
import { References } from "../observation/references.ts";
import { sourceName } from "./bytes.ts";
import { MAX_CATALOG_BYTES, parseCatalog } from "./catalog_file.ts";
import type { ElementSet } from "./element_set.ts";
import { isSp3, parseSp3 } from "./sp3.ts";
import { readTextFile, type Warn } from "./text.ts";

/** Reads reference orbits from SP3, TLE and OMM files, told apart by content. SP3 files of several days join up. */
export async function loadReferences(paths: readonly string[], onWarning: Warn): Promise<References> {
  const samples = new Map<string, OrbitSample[]>(), catalogs: ElementSet[][] = [];
  for (const path of paths) {
    const text = await readTextFile(path, MAX_CATALOG_BYTES, onWarning), source = sourceName(path);
    if (!isSp3(text)) {
      catalogs.push(parseCatalog(text, source, onWarning));
      continue;
    }
    for (const [name, more] of parseSp3(text, source, onWarning)) {
      samples.set(name, more.concat(samples.get(name) ?? []));
    }
  }
  const precise = new Map([...samples].map(([name, table]) => [name, new TabulatedOrbit(table)]));
  return new References(precise, catalogs.flat());
}
