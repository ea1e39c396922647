import type { OrbitKind } from "../../astro/elements.ts";
import type { Vector3 } from "../../astro/vector.ts";
import type { PassJson } from "../../report/pass_formats.ts";
import type { ResultJson } from "../../report/result_json.ts";
import type { HealthState } from "./health.ts";
import type { FleetStatus, PeerStatus, ReceiverStatus, StationEvent } from "../status.ts";

/** Raised, with the path, only if a key has to change its meaning. A key whose value is unknown is left out. */
export const API_VERSION = 1;
export const API_PATH = `api/v${API_VERSION}`;
export const STATUS_PATH = `${API_PATH}/status`;
export const SIGNAL_PATH = `${API_PATH}/signal`;
export const ORBIT_PATH = "orbit";

/** The formats of an orbit that can be downloaded, as the page calls them. */
export const DOWNLOADS = {
  "tle": "TLE",
  "omm-kvn": "OMM",
  "omm-xml": "OMM XML",
  "omm-json": "OMM JSON",
  "opm": "OPM",
  "oem": "OEM",
} as const;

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
  readonly frequency_hz?: number;
  readonly next_pass?: PassJson;
  readonly peer_results: readonly {
    readonly station: string;
    readonly status: "resolved" | "unresolved";
    readonly distance_m?: number;
    readonly disagrees: boolean;
  }[];
}

/** With all that it takes to point at the signal. */
export interface PassesJson extends Pick<SignalJson, "signal" | "frequency_hz" | "omm"> {
  readonly api_version: typeof API_VERSION;
  readonly station_ecef_m?: Vector3;
  readonly passes: readonly PassJson[];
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
  readonly survey?: Readonly<Record<"tracks" | "unassociated" | "objects" | "age_s", number>> & {
    readonly stations: readonly object[];
  };
  readonly store: Readonly<Record<"observations" | "bytes" | "max_bytes" | "window_s", number>>;
  readonly counters: Counters;
}
