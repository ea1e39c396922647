import { join } from "node:path";
import { RESULT_FORMATS } from "../../report/result_formats.ts";
import type { SignalResult } from "../../report/signal_result.ts";
import { writeFileAtomically } from "../atomic_file.ts";
import { type Standing, trustedResult } from "./standing.ts";

/** Signals' names never become file names. */
const FORMAT_OF_FILE = { "orbits.tle": "tle", "orbits.json": "omm-json", "orbits.xml": "omm-xml" } as const;

/** Writes every trusted orbit, and no best guess. */
export function writeOrbitFiles(directory: string, standings: ReadonlyMap<string, Standing>): void {
  const results: SignalResult[] = [...standings.keys()].sort().map((signal) => {
    const standing = standings.get(signal)!;
    // An unresolved result is not written, but it keeps its analyst number from going to another signal.
    return trustedResult(standing) ?? standing.result;
  });
  for (const [file, format] of Object.entries(FORMAT_OF_FILE)) {
    writeFileAtomically(join(directory, file), [...RESULT_FORMATS[format].write(results)].join(""));
  }
}
