import type { Vector3 } from "../astro/vector.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { Stations } from "../observation/observation.ts";
import { nameProblem } from "./names.ts";
import { isOnGround } from "./stations_csv.ts";
import type { Warn } from "./text.ts";

const AXES = ["STAX", "STAY", "STAZ"];
/** The value ends in this column. */
const ESTIMATE_CHARS = 68;

export function isSinex(text: string): boolean {
  return /^\s*%=SNX/.test(text);
}

export function endsSinexPositions(line: string): boolean {
  return line.startsWith("-SOLUTION/ESTIMATE");
}

/**
 * The positions in a SINEX solution, at its own epoch. Where a site has several solutions, as after an earthquake, the
 * last one counts.
 */
export function parseSinex(lines: readonly string[], source: string, onWarning?: Warn): Stations {
  const stations = new Map<string, Vector3>();
  const unfinished = new Map<string, number[]>();
  const first = lines.findIndex((line) => line.startsWith("+SOLUTION/ESTIMATE"));
  if (first < 0) throw new InputError(source, "this SINEX file has no SOLUTION/ESTIMATE block; use one with positions");
  for (let k = first + 1; k < lines.length; k++) {
    const line = lines[k]!, place = `${source}:${k + 1}`;
    if (endsSinexPositions(line)) return stations;
    const axis = line.startsWith(" ") ? AXES.indexOf(line.slice(7, 13).trim()) : -1;
    if (axis < 0 || (line.length < ESTIMATE_CHARS && k === lines.length - 1)) continue;
    const name = line.slice(14, 18).trim().toUpperCase(), solution = line.slice(14, 26);
    const valueM = parseFloat(line.slice(47, ESTIMATE_CHARS).replace(/d/i, "e"));
    if (line.length < ESTIMATE_CHARS || !Number.isFinite(valueM) || nameProblem(name)) {
      throw new InputError(place, `${quote(line)} is not a SINEX estimate; the file is damaged`);
    }
    const coordinatesM = unfinished.get(solution) ?? [NaN, NaN, NaN];
    coordinatesM[axis] = valueM;
    unfinished.set(solution, coordinatesM);
    if (coordinatesM.some(Number.isNaN)) continue;
    unfinished.delete(solution);
    const ecefM: Vector3 = [coordinatesM[0]!, coordinatesM[1]!, coordinatesM[2]!];
    if (isOnGround(ecefM)) stations.set(name, ecefM);
    else onWarning?.(`${place}: station ${quote(name)} is not on the ground, and is left out`);
  }
  onWarning?.(`${source}:${lines.length}: the file is cut short, so later stations are missing`);
  return stations;
}
