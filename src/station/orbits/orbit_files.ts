import { join } from "node:path";
import { RESULT_FORMATS } from "../../report/result_formats.ts";
import type { SignalResult } from "../../report/signal_result.ts";
import { writeFileAtomically } from "../atomic_file.ts";
import { type Standing, trustedResult } from "../store/standing.ts";

const FORMATS = [RESULT_FORMATS["tle"], RESULT_FORMATS["omm-json"], RESULT_FORMATS["omm-xml"]];

/** Writes every trusted orbit, and no best guess. All go in one file, so no signal's name becomes a file's. */
export function writeOrbitFiles(directory: string, standings: ReadonlyMap<string, Standing>): void {
  const results: SignalResult[] = [...standings.keys()].sort().map((signal) => {
    const standing = standings.get(signal)!;
    // An unresolved result is not written, but it keeps its analyst number from going to another signal.
    return trustedResult(standing) ?? standing.result;
  });
  for (const format of FORMATS) {
    writeFileAtomically(join(directory, `orbits.${format.extension}`), [...format.write(results)].join(""));
  }
}
