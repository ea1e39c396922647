import { norm, subtract, type Vector3 } from "../astro/vector.ts";
import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { fileChunks, sourceName } from "../formats/bytes.ts";
import { findStation } from "../formats/stations_file.ts";
import { lineBatches } from "../formats/text.ts";
import { MAX_STATIONS, type Stations } from "../observation/observation.ts";
import { formatDistance } from "../report/wording.ts";

/** A receiver's own fix wanders by less than this from one file to the next. */
const SAME_PLACE_M = 100;

/** Station positions: those of `--stations`, and for the rest, what the observation files say of themselves. */
export class StationPositions {
  readonly stations = new Map<string, Vector3>();
  readonly #stated = new Map<string, Vector3>();

  constructor(private readonly listed: Stations, private readonly listPath?: string) {}

  readonly onPosition = (station: string, ecefM: Vector3): void => {
    if (this.#stated.size < MAX_STATIONS) this.#stated.set(station, ecefM);
  };

  async place(station: string, path: string): Promise<void> {
    const ecefM = findStation(this.listed, station) ?? this.#stated.get(station);
    const earlier = this.stations.get(station), apartM = ecefM && earlier ? norm(subtract(ecefM, earlier)) : 0;
    if (apartM > SAME_PLACE_M) {
      const problem = `it puts station ${quote(station)} ${formatDistance(apartM)} from where an earlier file does`;
      throw new InputError(
        sourceName(path),
        `${problem}; rename one with convert --station, or settle it with --stations`,
      );
    }
    if (ecefM && !earlier) this.stations.set(station, ecefM);
    if (this.stations.size > MAX_STATIONS) {
      throw new InputError(sourceName(path), `the files name more than ${MAX_STATIONS} stations`);
    }
    if (ecefM) return;
    const problem = this.listPath === undefined
      ? "has no position; give a file of them with --stations"
      : `is not in ${sourceName(this.listPath)}${didYouMean(station, this.listed.keys())}`;
    throw new InputError(await firstMention(path, station), `station ${quote(station)} ${problem}`);
  }
}

/** The file, with the first line that has `name` as a cell or a value where it is text that can be read again. */
async function firstMention(path: string, name: string): Promise<string> {
  if (path === "-" || !Deno.statSync(path).isFile) return sourceName(path);

  let number = 0;
  try {
    for await (const { lines } of lineBatches(fileChunks(path), path, () => {})) {
      const index = lines.findIndex((line) => line.split(/\s*[,;\t"]\s*/).includes(name));
      if (index >= 0) return `${path}:${number + index + 1}`;
      number += lines.length;
    }
  } catch (error) {
    // A binary file has no lines to name.
    if (!(error instanceof InputError)) throw error;
  }
  return path;
}
