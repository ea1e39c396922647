import type { OrbitKind } from "../../astro/elements.ts";
import type { ResultJson } from "../../report/result_json.ts";
import type { HealthState } from "./health.ts";
import type { FleetStatus, PeerStatus, ReceiverStatus, StationEvent } from "../status.ts";

/** Raised, with the path, only if a key has to change its meaning. A key whose value is unknown is left out. */
export const API_VERSION = 1;
export const STATUS_PATH = `api/v${API_VERSION}/status`;
export const SIGNAL_PATH = `api/v${API_VERSION}/signal`;

type Counters = Readonly<Record<string, number>>;

export interface ReceiverJson {
  readonly label: string;
  readonly state: ReceiverStatus["state"] | "silent";
  readonly detail?: string;
  readonly observations: number;
  readonly observation_age_s?: number;
  readonly counters: Counters;
}

export interface PeerJson extends Pick<PeerStatus, "name" | "url" | "state" | "detail" | "observations"> {
  readonly observation_age_s?: number;
  readonly bytes_sent: number;
  readonly bytes_received: number;
}

/** It has an orbit only when it is resolved. */
export interface SignalJson
  extends Pick<ResultJson, "reason" | "reason_code" | "omm" | "tle" | "orbit_sigma_m" | "match" | "identification"> {
  readonly signal: string;
  readonly status: "resolved" | "unresolved" | "waiting";
  readonly observations: number;
  readonly heard_by: readonly string[];
  readonly last_heard?: string;
  readonly solution_age_s?: number;
  readonly orbit_kind?: OrbitKind;
  readonly match_summary?: string;
  readonly peer_results: readonly {
    readonly station: string;
    readonly status: "resolved" | "unresolved";
    readonly distance_m?: number;
    readonly disagrees: boolean;
  }[];
}

export interface StatusJson {
  readonly api_version: typeof API_VERSION;
  readonly earshot_version: string;
  readonly station: string;
  readonly time: string;
  readonly uptime_s: number;
  readonly health: {
    readonly state: HealthState;
    readonly summary: string;
    readonly problems: readonly string[];
    readonly data_age_s?: number;
    readonly stale_after_s: number;
  };
  readonly receivers: readonly ReceiverJson[];
  readonly peers: readonly PeerJson[];
  readonly stations: readonly {
    readonly name: string;
    readonly latitude_deg: number;
    readonly longitude_deg: number;
    readonly height_m: number;
  }[];
  readonly signals: readonly SignalJson[];
  readonly events: readonly (Omit<StationEvent, "time"> & { readonly time: string })[];
  readonly fleet?: {
    readonly role: FleetStatus["role"];
    readonly connected: boolean;
    readonly detail?: string;
    readonly behind: boolean;
    readonly bytes_sent: number;
    readonly bytes_received: number;
    readonly solvers?: readonly string[];
    readonly partitions?: number;
  };
  readonly store: Readonly<Record<"observations" | "bytes" | "max_bytes" | "window_s", number>>;
  readonly counters: Counters;
}
