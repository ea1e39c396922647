import type { Vector3 } from "../astro/vector.ts";
import { InputError } from "../base/input_error.ts";
import type { Stations } from "../observation/observation.ts";
import { CutShortError, fileChunks, sourceName } from "./bytes.ts";
import { unpacked } from "./compression.ts";
import { shortStationName } from "./names.ts";
import { endsSinexPositions, isSinex, parseSinex } from "./sinex.ts";
import { parseStationsCsv } from "./stations_csv.ts";
import { isStrfSites, parseStrfSites, siteName } from "./strf_sites.ts";
import { lineBatches, type Warn } from "./text.ts";

/** A list may hold far more stations than one run can use. SINEX is read only as far as its positions. */
export const MAX_STATIONS_FILE_LINES = 200_000;
const MAX_STATIONS_FILE_CHARS = 16 * 2 ** 20;

/** Reads station positions from the stations CSV, IGSNetwork.csv, SINEX or strf's sites.txt, compressed or not. */
export async function readStationsFile(path: string, onWarning?: Warn): Promise<Stations> {
  const source = sourceName(path);
  const lines = await readLines(path, source, onWarning);
  const parse = isSinex(lines[0] ?? "") ? parseSinex : isStrfSites(lines) ? parseStrfSites : parseStationsCsv;
  const stations = lines.every((line) => /^\s*(?:#|$)/.test(line)) ? undefined : parse(lines, source, onWarning);
  if (!stations?.size) throw new InputError(source, "it lists no station; add a row for each");
  return stations;
}

/** As `splitLines` would give them: the last is empty unless the file stops in the middle of a line. */
async function readLines(path: string, source: string, onWarning?: Warn): Promise<string[]> {
  const lines: string[] = [];
  let size = 0;
  try {
    for await (const batch of lineBatches(unpacked(fileChunks(path), source), source, onWarning)) {
      for (const line of batch.lines) {
        lines.push(line);
        size += line.length;
      }
      if (lines.length > MAX_STATIONS_FILE_LINES || size > MAX_STATIONS_FILE_CHARS) {
        const limits = `${MAX_STATIONS_FILE_LINES} lines or ${MAX_STATIONS_FILE_CHARS / 2 ** 20} MiB`;
        throw new InputError(source, `it has more than ${limits}; check that it is a list of stations`);
      }
      // The covariance matrix that follows SINEX's positions can run to hundreds of megabytes.
      if (batch.isUnterminated || batch.lines.some(endsSinexPositions)) return lines;
    }
  } catch (error) {
    if (!(error instanceof CutShortError && onWarning)) throw error;
    onWarning(error.message);
  }
  return [...lines, ""];
}

/**
 * The position listed for a station. Failing its exact name, letter case is ignored and `WTZR` matches `WTZR00DEU`
 * either way round, provided that only one entry then fits.
 */
export function findStation(listed: Stations, name: string): Vector3 | undefined {
  const exact = listed.get(name) ?? listed.get(siteName(name) ?? name);
  if (exact) return exact;
  const wanted = name.toUpperCase();
  const fitting = [...listed].filter(([entry]) => {
    const candidate = entry.toUpperCase();
    return candidate === wanted || shortStationName(candidate) === wanted || candidate === shortStationName(wanted);
  });
  return fitting.length === 1 ? fitting[0]![1] : undefined;
}
