import type { MeanElements } from "../astro/elements.ts";
import { secondsBetween } from "../astro/instant.ts";
import { InputError, quote } from "../base/input_error.ts";
import { readCatalogFile } from "../formats/catalog_file.ts";
import { warn } from "./output.ts";
import type { SolveInput } from "./solve_input.ts";

/** `--prior`: for each signal, the file's element set that is nearest in time to its rows. */
export async function readPriors(
  path: string,
  { signals, sampleOf }: SolveInput,
): Promise<Map<string, MeanElements>> {
  const sets = await readCatalogFile(path, warn), priors = new Map<string, MeanElements>();
  const isOneObject = new Set(sets.map(({ noradId, name }) => noradId ?? name)).size === 1;
  for (const signal of signals.keys()) {
    const named = sets.filter(({ name, noradId }) => name === signal || String(noradId) === signal);
    const own = named.length === 0 && isOneObject && signals.size === 1 ? sets : named;
    const sample = own.length === 0 ? [] : sampleOf(signal);
    if (sample.length === 0) continue;
    const latest = sample.map(({ time }) => time).reduce((a, b) => secondsBetween(b, a) > 0 ? b : a);
    const ageS = ({ epoch }: MeanElements): number => Math.abs(secondsBetween(latest, epoch));
    priors.set(signal, own.map(({ elements }) => elements).reduce((a, b) => ageS(b) < ageS(a) ? b : a));
  }
  if (priors.size > 0) return priors;
  const [first = ""] = signals.keys();
  const cure = isOneObject
    ? "choose its signal with --signal"
    : "keep one object in it, which `earshot identify` can pick";
  throw new InputError(path, `no element set is named as a signal is, such as ${quote(first)}; ${cure}`);
}
