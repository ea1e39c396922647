import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { type ReceiverSettings, receiverSettings } from "../../hw/receivers.ts";
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { geodeticToEcef } from "../astro/frames.ts";
import type { Vector3 } from "../astro/vector.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { Label } from "../catalog/signal_result.ts";
import { isOnGround } from "../formats/stations_csv.ts";
import { readTextFile } from "../formats/text.ts";
import {
  BUDGET_PRESETS,
  type BudgetPreset,
  MAX_EPOCH_LIMIT,
  METHODS,
  MIN_EPOCH_LIMIT,
  type SolveOptions,
} from "../iod/options.ts";
import type { Peer } from "../net/dial.ts";
import { originIdOf } from "../net/identity.ts";
import type { ListenOptions } from "../net/listener.ts";
import { MIN_GRID_STEP_S } from "../observation/grid.ts";
import { MAX_SIGNALS, MAX_STATIONS } from "../observation/observation.ts";
import { type AlertSettings, alertTables } from "./alert_settings.ts";
import * as value from "./config_values.ts";
import { type FleetSettings, fleetTable } from "./fleet_settings.ts";
import { LOG_FORMATS, LOG_LEVELS, type LogSettings } from "./log.ts";
import { signalTable } from "./signal_settings.ts";
import { DOPPLER_ARC_S } from "./arc_length.ts";
import { MIN_STORE_BYTES, type StoreSettings } from "./store_settings.ts";
import { parseTomlAs } from "./toml.ts";

/** A station's settings, with every default filled in and every path absolute. docs/config.md describes each key. */
export interface Config {
  readonly path: string;
  readonly name: string;
  readonly keyFile: string;
  /** The certificates and keys that were read along with the config. */
  readonly pemFiles: readonly string[];
  /** Absent where a receiver is to report it, or the station only relays. */
  readonly positionEcefM?: Vector3;
  readonly gridStepS: number;
  readonly leapSeconds: readonly string[];
  readonly listen?: ListenOptions;
  readonly heartbeatS: number;
  /** What any one station may send of transient messages. */
  readonly transientBytesPerS: number;
  /** What a `[[peer]]` of this station's own name gives as its key. */
  readonly listedKey?: string;
  readonly peers: readonly Peer[];
  readonly receivers: readonly ReceiverSettings[];
  readonly store: StoreSettings;
  readonly solver: SolverSettings;
  readonly fleet?: FleetSettings;
  readonly outputDirectory: string;
  readonly status: {
    readonly listen?: value.Address;
    readonly staleAfterS: number;
    readonly allowedHosts: readonly string[];
  };
  readonly alerts: readonly AlertSettings[];
  readonly log: LogSettings;
  /** Doubts about how the file was read. */
  readonly warnings: readonly string[];
}

export interface SolverSettings {
  /** The longest stretch of common view that is fitted at once. */
  readonly arcS: number;
  /** Of one core. At 0 the station measures and relays, and solves nothing. */
  readonly cpuShare: number;
  readonly intervalS: number;
  readonly usesWarmStart: boolean;
  readonly options: SolveOptions;
  readonly catalogFile?: string;
  readonly priorFile?: string;
  /** By signal. */
  readonly labels: readonly (readonly [string, Label])[];
  readonly referenceFiles: readonly string[];
  readonly eopFile?: string;
}

export const DEFAULT_KEY_FILE = "station.key";
export const DEFAULT_LISTEN = "127.0.0.1:7470";
export const DEFAULT_STATUS_LISTEN = "127.0.0.1:7471";
const MAX_RECEIVERS = 16;
const MAX_CONFIG_BYTES = 1_048_576;
export const MAX_WINDOW_S = 366 * SECONDS_PER_DAY;

const GEODETIC = ["latitude_deg", "longitude_deg", "height_m"] as const;
const CARTESIAN = ["x_m", "y_m", "z_m"] as const;

const stationTable = z.strictObject({
  name: value.nameSetting,
  key_file: value.pathSetting.default(DEFAULT_KEY_FILE),
  latitude_deg: z.number().min(-90).max(90).optional(),
  longitude_deg: z.number().min(-180).max(360).optional(),
  height_m: z.number().optional(),
  x_m: z.number().optional(),
  y_m: z.number().optional(),
  z_m: z.number().optional(),
  grid: value.durationBetween(MIN_GRID_STEP_S, 3600).default(30),
  leap_seconds: z.array(value.leapSecondSetting).default([]),
}).transform((table, context) => {
  const given = [...GEODETIC, ...CARTESIAN].filter((key) => table[key] !== undefined);
  if (given.length === 0) return { ...table, position: undefined };
  const [a, b, c] = given.map((key) => table[key]) as [number, number, number];
  const isGeodetic = given.join() === GEODETIC.join();
  const position: Vector3 = isGeodetic ? geodeticToEcef({ latitudeDeg: a, longitudeDeg: b, heightM: c }) : [a, b, c];
  if (!isGeodetic && given.join() !== CARTESIAN.join()) {
    context.addIssue(`give the position as ${GEODETIC.join(", ")}, or as ${CARTESIAN.join(", ")}: all three of one`);
  } else if (!isOnGround(position)) {
    context.addIssue("the position is not on the ground; check its figures, in metres");
  }
  return { ...table, position };
});

const networkTable = z.strictObject({
  listen: value.addressSetting.prefault(DEFAULT_LISTEN),
  certificate_file: value.pathSetting.optional(),
  certificate_key_file: value.pathSetting.optional(),
  heartbeat: value.durationBetween(0.1, 3600).default(15),
  transient_rate: value.rateSetting.prefault("16kB/s"),
}).refine(
  (table) => (table.certificate_file === undefined) === (table.certificate_key_file === undefined),
  "give both certificate_file and certificate_key_file, or neither",
);

export const peerTable = z.strictObject({
  name: value.nameSetting,
  key: value.keySetting,
  url: value.urlSetting.optional(),
  ca_file: value.pathSetting.optional(),
});

const storeTable = z.strictObject({
  directory: value.pathSetting.default("data"),
  window: value.durationBetween(60, MAX_WINDOW_S).optional(),
  max_size: value.sizeSetting.refine((bytes) => bytes >= MIN_STORE_BYTES, "expected at least 8MB").prefault("500MB"),
});

const solverTable = z.strictObject({
  cpu_share: z.number().min(0).max(1).default(0.25),
  interval: value.durationBetween(0.001, SECONDS_PER_DAY).default(300),
  arc: value.durationBetween(60, MAX_WINDOW_S).optional(),
  warm_start: z.boolean().default(true),
  method: z.enum(METHODS).optional(),
  seed: z.int().nonnegative().optional(),
  budget: z.enum(Object.keys(BUDGET_PRESETS) as BudgetPreset[]).optional(),
  max_evaluations: z.int().positive().optional(),
  max_epochs: z.int().min(MIN_EPOCH_LIMIT).max(MAX_EPOCH_LIMIT).optional(),
  catalog_file: value.pathSetting.optional(),
  prior_file: value.pathSetting.optional(),
  reference_files: z.array(value.pathSetting).default([]),
  eop: value.pathSetting.optional(),
});

const configFile = z.strictObject({
  station: stationTable,
  network: networkTable.prefault({}),
  peer: z.array(peerTable).max(2 * MAX_STATIONS).default([]),
  receiver: z.array(receiverSettings).max(MAX_RECEIVERS).default([]),
  store: storeTable.prefault({}),
  solver: solverTable.prefault({}),
  fleet: fleetTable.optional(),
  signal: z.array(signalTable).max(MAX_SIGNALS).default([]),
  alert: alertTables.default([]),
  output: z.strictObject({ directory: value.pathSetting.optional() }).prefault({}),
  status: z.strictObject({
    listen: value.addressSetting.prefault(DEFAULT_STATUS_LISTEN),
    stale_after: value.durationBetween(0.1, MAX_WINDOW_S).default(600),
    allowed_hosts: z.array(z.string()).default([]),
  }).prefault({}),
  log: z.strictObject({ level: z.enum(LOG_LEVELS).default("info"), format: z.enum(LOG_FORMATS).default("text") })
    .prefault({}),
}).superRefine(({ station, fleet, receiver: receivers, peer: peers, solver }, context) => {
  const refuse = (message: string) => context.addIssue({ code: "custom", path: ["fleet"], message });
  if (fleet?.solvers.includes(station.name) && receivers.length + peers.length > 0) {
    refuse("a solver takes its data from the fleet alone; run its receivers and peers as another station");
  }
  const needsReferences = fleet?.solvers.includes(station.name)
    ? solver.reference_files.length > 0
    : receivers.some(({ clock }) => clock === "references");
  if (fleet && needsReferences) refuse("a solver holds only some signals, so it cannot set clocks by references");
}).superRefine(({ station, peer: peers }, context) => {
  const keys = new Map<string, string>(), keyOwners = new Map<string, string>();
  peers.forEach(({ name, key }, k) => {
    const refuse = (field: string, message: string) =>
      context.addIssue({ code: "custom", path: ["peer", k, field], message });
    const owner = keyOwners.get(originIdOf(key)) ?? name;
    if ((keys.get(name) ?? key) !== key) {
      refuse("name", `two stations are named ${quote(name)}; give each its own name`);
    }
    if (owner !== name) {
      refuse("key", `${quote(owner)} has this key too; each station needs its own, from \`earshot init\``);
    }
    keys.set(name, key);
    keyOwners.set(originIdOf(key), name);
    if (keys.size + Number(!keys.has(station.name)) > MAX_STATIONS) {
      refuse("name", `a network has at most ${MAX_STATIONS} stations`);
    }
  });
});

/** Undoes what joining files with `cat` does: one may lack its last line end, or start with a byte-order mark. */
export function unjoined(text: string): string {
  return text.replaceAll("\ufeff", "").replace(/(?<=[^\s#])\[\[peer\]\][ \t]*$/gm, "\n[[peer]]");
}

/** Refuses a config that is not yet written, so without a line number. */
export function checkConfigText(text: string, path: string): void {
  try {
    parseTomlAs(configFile, text, path);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path} was not written`, error.problem) : error;
  }
}

/** A doubt about the file's encoding may be the cause of a fault, so it is told with it. */
function parseConfig(text: string, path: string, warnings: readonly string[]): z.output<typeof configFile> {
  try {
    return parseTomlAs(configFile, text, path);
  } catch (error) {
    if (!(error instanceof InputError) || warnings.length === 0) throw error;
    throw new InputError(error.place, `${error.problem} (${warnings.join("; ")})`, { cause: error });
  }
}

/** Throws an InputError that names the file, the line and the cure. */
export async function loadConfig(path: string): Promise<Config> {
  if (!existsSync(path)) {
    throw new InputError(path, "there is no such file; name the config with --config, or make one with `earshot init`");
  }
  const warnings: string[] = [];
  const text = unjoined(await readTextFile(path, MAX_CONFIG_BYTES, (warning) => warnings.push(warning)));
  const { station, network, peer, receiver, store, solver, fleet, signal, alert, output, status, log } = parseConfig(
    text,
    path,
    warnings,
  );
  const locate = (relative: string) => resolve(dirname(path), relative);
  const readPem = (file?: string) => file === undefined ? undefined : readTextFile(locate(file), MAX_CONFIG_BYTES);
  const cert = await readPem(network.certificate_file), key = await readPem(network.certificate_key_file);
  // Every station may be given one list, so that has its own entry too. Of an entry given twice, the later one holds.
  const peers = new Map<string, Peer>();
  for (const { ca_file, ...rest } of peer) {
    const earlier = peers.get(rest.name);
    peers.set(rest.name, { ...earlier, ...rest, trustedPem: await readPem(ca_file) ?? earlier?.trustedPem });
  }
  const listedKey = peers.get(station.name)?.key;
  peers.delete(station.name);
  const { method, seed, budget, max_evaluations: maxEvaluations, max_epochs: maxEpochs } = solver;
  return {
    path: resolve(path),
    name: station.name,
    keyFile: locate(station.key_file),
    pemFiles: [network.certificate_file, network.certificate_key_file, ...peer.map(({ ca_file }) => ca_file)]
      .flatMap((file) => file === undefined ? [] : locate(file)),
    positionEcefM: station.position,
    gridStepS: station.grid,
    leapSeconds: station.leap_seconds,
    listen: network.listen && { ...network.listen, tls: cert === undefined ? undefined : { cert, key: key! } },
    heartbeatS: network.heartbeat,
    transientBytesPerS: network.transient_rate,
    listedKey,
    peers: [...peers.values()],
    receivers: receiver,
    store: { directory: locate(store.directory), windowS: store.window ?? DOPPLER_ARC_S, maxBytes: store.max_size },
    solver: {
      arcS: solver.arc ?? store.window ?? SECONDS_PER_DAY,
      cpuShare: solver.cpu_share,
      intervalS: solver.interval,
      usesWarmStart: solver.warm_start,
      options: { method, seed, budget, maxEvaluations, maxEpochs },
      catalogFile: solver.catalog_file && locate(solver.catalog_file),
      priorFile: solver.prior_file && locate(solver.prior_file),
      labels: signal.map((it) => [it.name, { name: it.object_name, noradId: it.norad_id, objectId: it.object_id }]),
      referenceFiles: solver.reference_files.map(locate),
      eopFile: solver.eop && locate(solver.eop),
    },
    fleet: fleet && {
      servers: fleet.servers,
      caFile: fleet.ca_file && locate(fleet.ca_file),
      credentialsFile: fleet.credentials_file && locate(fleet.credentials_file),
      rosterFile: fleet.roster_file && locate(fleet.roster_file),
      solvers: fleet.solvers,
      isSolver: fleet.solvers.includes(station.name),
      intervalS: fleet.interval,
      fetch: fleet.fetch,
    },
    outputDirectory: output.directory ? locate(output.directory) : resolve(locate(store.directory), "orbits"),
    status: { listen: status.listen, staleAfterS: status.stale_after, allowedHosts: status.allowed_hosts },
    alerts: alert,
    log,
    warnings,
  };
}
