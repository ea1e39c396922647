import { z } from "zod";
import * as value from "./config_values.ts";
import { PARTITIONS } from "./partitions.ts";

const MAX_SERVERS = 16;

/** The `[fleet]` table. It stands apart from `fleet/`, which only a member of a fleet loads. */
export const fleetTable = z.strictObject({
  servers: z.array(value.urlSetting).min(1).max(MAX_SERVERS),
  ca_file: value.pathSetting.optional(),
  credentials_file: value.pathSetting.optional(),
  roster_file: value.pathSetting.optional(),
  solvers: z.array(value.nameSetting).max(PARTITIONS).default([]),
  interval: value.durationBetween(0.1, 3600).default(60),
  fetch: z.enum(["heard", "all", "none"]).default("heard"),
}).refine(({ solvers, roster_file }) => solvers.length === 0 || roster_file !== undefined, {
  path: ["solvers"],
  message: "their keys are needed too; give roster_file",
});

export interface FleetSettings {
  readonly servers: readonly string[];
  readonly caFile?: string;
  /** Without it, the station logs in with its own key. */
  readonly credentialsFile?: string;
  readonly rosterFile?: string;
  /** The members whose results count. */
  readonly solvers: readonly string[];
  /** Whether this machine is one of them. */
  readonly isSolver: boolean;
  readonly intervalS: number;
  /** Which signals' orbits a station fetches. */
  readonly fetch: z.output<typeof fleetTable>["fetch"];
}
