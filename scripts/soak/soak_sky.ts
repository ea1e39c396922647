import { parseIsoUtc } from "../../src/astro/utc.ts";
import type { RecordContent } from "../../src/net/record.ts";
import type { SignalResult } from "../../src/report/signal_result.ts";
import type { SimulatedStation } from "../../src/sim/transmitter.ts";
import type { LogLine } from "../../src/station/demo/station_process.ts";

export const START = parseIsoUtc("2025-01-01T00:00:12Z")!;
export const GRID_STEP_S = 30;

export type Check = readonly [text: string, isMet: boolean];

/** What a soak feeds its station, and what it expects of it. */
export interface SoakSky {
  readonly sites: readonly SimulatedStation[];
  readonly windowDays: number;
  readonly memoryLimitBytes: number;
  readonly solver: object;
  heardAt(site: SimulatedStation, hour: number): RecordContent[];
  /** The feed may outrun the solver, so it waits where that would lose something. */
  afterHour(hour: number, pid: number): Promise<void>;
  onLog(line: LogLine): void;
  checks(resolved: readonly SignalResult[]): Check[];
}
