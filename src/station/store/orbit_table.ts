import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { Solution } from "../../iod/solution.ts";
import type { Standing } from "./standing.ts";
import { DamageError } from "./damage.ts";
import type { Database } from "./database.ts";
import { resultChecksum } from "./rows.ts";

/** What the store keeps of each signal's orbit. */

const RESIDUAL_DECIMALS = 4;

export const NO_RESIDUALS: Uint8Array = deflateRawSync("[]");

export interface SignalRow {
  readonly name: string;
  readonly standing: string;
  readonly residuals: Uint8Array;
}

/** JSON would turn an infinite uncertainty into null. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, it) => typeof it === "number" && !Number.isFinite(it) ? { number: String(it) } : it);
}

export function fromJson<Value>(read: () => string): Value {
  try {
    return JSON.parse(read(), (_, it) => typeof it?.number === "string" ? Number(it.number) : it);
  } catch (error) {
    throw new DamageError("a stored result cannot be read", { cause: error });
  }
}

/** Residuals are most of a solution's size and are seldom looked at, so they stay on disk, deflated. */
export function splitResiduals(full: Solution): { solution: Solution; residuals: Uint8Array } {
  const rounded = (_: string, it: unknown) => typeof it === "number" ? Number(it.toFixed(RESIDUAL_DECIMALS)) : it;
  return {
    solution: { ...full, orbit: full.orbit && { ...full.orbit, residuals: [] } },
    residuals: deflateRawSync(JSON.stringify(full.orbit?.residuals ?? [], rounded)),
  };
}

export function saveStanding(database: Database, standing: Standing, residuals: Uint8Array): void {
  saveSignalRow(database, { name: standing.result.solution.signal, standing: toJson(standing), residuals });
}

export function saveSignalRow(database: Database, { name, standing, residuals }: SignalRow): void {
  const checksum = resultChecksum(name, standing, residuals);
  database.run("REPLACE INTO signal VALUES (?, ?, ?, ?)", name, standing, residuals, checksum);
}

export function deleteStanding(database: Database, signal: string): void {
  database.run("DELETE FROM signal WHERE name = ?", signal);
}

/** In order of name, without residuals. */
export function readStandings(database: Database): Map<string, Standing> {
  const rows = database.all<{ name: string; standing: string }>("SELECT name, standing FROM signal ORDER BY name");
  return new Map(rows.map(({ name, standing }) => [name, fromJson(() => standing)]));
}

/** A signal's latest solution, whole. */
export function readSolution(database: Database, signal: string): Solution | undefined {
  const [row] = database.all<SignalRow>(
    "SELECT * FROM signal WHERE name = ?",
    signal,
  );
  if (!row) return undefined;
  return withResiduals(fromJson<Standing>(() => row.standing).result.solution, row.residuals);
}

/** Undoes `splitResiduals`. */
export function withResiduals(solution: Solution, residuals: Uint8Array): Solution {
  if (!solution.orbit) return solution;
  return {
    ...solution,
    orbit: { ...solution.orbit, residuals: fromJson(() => inflateRawSync(residuals).toString()) },
  };
}
