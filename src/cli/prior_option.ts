import { InputError, quote } from "../base/input_error.ts";
import { Catalog } from "../catalog/catalog.ts";
import type { Label } from "../catalog/signal_result.ts";
import { readCatalogFile } from "../formats/catalog_file.ts";
import { objectsAt } from "../formats/catalog_objects.ts";
import type { ElementSet } from "../formats/element_set.ts";
import { warn } from "./output.ts";
import type { SolveInput } from "./solve_input.ts";

export interface Priors {
  readonly bySignal: ReadonlyMap<string, ElementSet>;
  /** The file, where it lists several objects and so may also say which one a signal is. */
  readonly launch?: Catalog;
}

/** `--prior`: for each signal, its object's element set that is nearest in time to its rows. */
export async function readPriors(
  path: string,
  { signals, sampleOf, stations }: SolveInput,
  label?: Label,
): Promise<Priors> {
  const sets = await readCatalogFile(path, warn);
  const isOneObject = objectsAt(sets, sets[0]!.elements.epoch).length === 1;
  const catalog = new Catalog(sets);
  const bySignal = new Map<string, ElementSet>();
  for (const signal of signals.keys()) {
    const clues = { rows: sampleOf(signal), stations, label: isOneObject && signals.size === 1 ? sets[0] : label };
    const prior = catalog.priorFor(signal, clues);
    if (prior) bySignal.set(signal, prior);
  }
  const [first = ""] = signals.keys();
  const problem = label?.noradId === undefined
    ? `no element set is named as a signal is, such as ${quote(first)}`
    : `no element set has the number ${label.noradId}`;
  if (bySignal.size === 0 && isOneObject) throw new InputError(path, `${problem}; choose its signal with --signal`);
  if (bySignal.size === 0) {
    warn(`${path}: ${problem}, and the Doppler singles out none; choose one with --norad-id or --name`);
  }
  return { bySignal, launch: isOneObject ? undefined : catalog };
}
