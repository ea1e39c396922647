import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { answersTo, type CatalogObject } from "../formats/catalog_objects.ts";

/** The objects of a file that `--signal` names; without it, all. */
export function chooseObjects(
  objects: readonly CatalogObject[],
  wanted: readonly string[] | undefined,
  path: string,
): CatalogObject[] {
  const chosen = wanted?.flatMap((name) => {
    const fitting = objects.filter((object) => answersTo(object, name));
    if (fitting.length > 0) return fitting;
    const hint = didYouMean(name, objects.map(({ listedName }) => listedName));
    throw new InputError("--signal", `no orbit is named ${quote(name)} in ${path}${hint}`);
  });
  return [...new Set(chosen ?? objects)];
}
