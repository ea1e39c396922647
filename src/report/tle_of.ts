import { formatTleLines } from "../formats/tle.ts";
import type { Solution } from "../iod/solution.ts";
import { checkSolution } from "./library_arguments.ts";
import { publishedOrbits } from "./signal_result.ts";

/** The two lines of a resolved orbit, under an analyst number. A TLE cannot say "best guess", so others get none. */
export function tleOf(solution: Solution): readonly [string, string] | undefined {
  checkSolution(solution);
  const [orbit] = publishedOrbits([{ solution }]).values();
  return orbit && formatTleLines(orbit);
}
