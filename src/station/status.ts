import type { ReceiverState } from "../../hw/adapter/receiver.ts";
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import type { Solution } from "../iod/solution.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import type { Waterfall } from "../observation/waterfall.ts";
import type { Match } from "../catalog/match.ts";
import type { HeardObject } from "../catalog/survey/object.ts";
import type { StationOffsets } from "../catalog/survey/sorting.ts";
import type { ManoeuvreRecord } from "../report/manoeuvre_log.ts";
import type { ResultJson } from "../report/result_json.ts";
import type { SignalResult } from "../report/signal_result.ts";
import type { EventJson, EventKind } from "./event.ts";
import type { JournalQuery } from "./store/journal_tables.ts";
import type { ObservationRange } from "./store/reader.ts";

/** How the web server reads the station. It calls these only while it answers a request. */
export interface StatusSource {
  /** Cheap: it reads what the daemon already holds, and scans no table. */
  snapshot(): StationSnapshot;
  /** One signal's latest solution with its residuals, which the snapshot's copy may leave out. */
  solution(signal: string): Solution | undefined;
  /** Whole epochs, oldest first, until there are enough. */
  observations(signal: string, range: ObservationRange): Observation[];
  earthOrientation(): Promise<EarthOrientationTable | undefined>;
  readonly journal: JournalReader;
}

/** One line of a signal's history. Every key is promised for good. */
export interface HistoryJson
  extends Pick<ResultJson, "signal" | "status" | "reason" | "reason_code" | "omm" | "orbit_sigma_m"> {
  readonly solved: string;
  readonly data_end: string;
  readonly events: readonly string[];
  readonly norad_id?: unknown;
}

/** What the station has on record, oldest first. */
export interface JournalReader {
  readonly lastId: number;
  events(query: JournalQuery): EventJson[];
  history(query: JournalQuery): (HistoryJson & { readonly id: number })[];
  /** Resolves at the next event, or else after the timeout or when stopped. */
  untilNews(timeoutS: number, stop: AbortSignal): Promise<void>;
}

/**
 * All that a station knows of itself at one moment. An age is seconds on the monotonic clock, so that health survives
 * a host clock that jumps; it is undefined for what has not happened yet.
 */
export interface StationSnapshot {
  readonly name: string;
  readonly now: Instant;
  readonly uptimeS: number;
  /** Data older than this is stale. */
  readonly staleAfterS: number;
  /** Every station whose position is known, this one included. */
  readonly stations: Stations;
  readonly receivers: readonly ReceiverStatus[];
  readonly peers: readonly PeerStatus[];
  readonly signals: readonly SignalStatus[];
  /** Oldest first, and bounded. */
  readonly events: readonly StationEvent[];
  readonly store: StoreStatus;
  readonly fleet?: FleetStatus;
  /** Once nameless tracks have been surveyed here. */
  readonly survey?: SurveyStatus;
  /** What is wrong and cannot be told from the rest, each with its cure. */
  readonly warnings?: readonly string[];
  /** How many events of each kind the journal has had since the start. */
  readonly eventCounts?: Readonly<Record<EventKind, number>>;
  /** Totals since the start, under fixed snake_case names. */
  readonly counters: Readonly<Record<string, number>>;
}

export interface ReceiverStatus {
  readonly label: string;
  readonly state: ReceiverState;
  /** Why it is failing and how to cure it. */
  readonly detail?: string;
  readonly observations: number;
  readonly observationAgeS?: number;
  /** The last time that it lost data, and the counter that has it. */
  readonly loss?: { readonly counter: string; readonly ageS: number };
  readonly counters: Readonly<Record<string, number>>;
  /** What a radio has heard lately. */
  readonly waterfalls?: readonly Waterfall[];
}

export interface PeerStatus {
  readonly name: string;
  /** Where this station dials it. Absent for a peer that dials in, or whose data others relay. */
  readonly url?: string;
  /** `relayed` is a station with no link of its own to this one, whose data comes through others. */
  readonly state: "connected" | "connecting" | "disconnected" | "relayed";
  /** Why the last attempt failed or the link closed, and how to cure it. */
  readonly detail?: string;
  /** Of the last new observation that originated at this peer, by whatever route it came. */
  readonly observationAgeS?: number;
  /** Its own, in the store's window. */
  readonly observations: number;
  readonly tracks?: number;
  readonly bytesSent: number;
  readonly bytesReceived: number;
}

export interface SignalStatus {
  readonly name: string;
  /** In the store's window. */
  readonly observations: number;
  readonly heardBy: readonly string[];
  /** The newest time tag. */
  readonly lastHeard?: Instant;
  /** The latest attempt; absent before the first. */
  readonly solution?: Solution;
  readonly solutionAgeS?: number;
  /** Undefined without a catalogue; null where nothing in it fits. */
  readonly match?: Match | null;
  /** For Doppler that gives no orbit yet: the catalogued objects that it may be. */
  readonly identification?: SignalResult["identification"];
  readonly listed?: SignalResult["listed"];
  readonly label?: SignalResult["label"];
  /** While the latest attempt is unresolved: the last resolved result, unless newer data contradicts it. */
  readonly earlier?: SignalResult;
  readonly manoeuvres?: readonly ManoeuvreRecord[];
  /** Where the survey has made the signal. */
  readonly object?: HeardObject;
  readonly peerResults: readonly PeerResult[];
}

/** What another station made of a signal. */
export interface PeerResult {
  readonly station: string;
  readonly status: "resolved" | "unresolved";
  readonly elements?: MeanElements;
  /** From this station's orbit, where both are resolved. */
  readonly distanceM?: number;
  /** Both are resolved, and farther apart than their uncertainties allow. */
  readonly disagrees: boolean;
}

export interface StationEvent {
  /** Of one that is in the journal. */
  readonly id?: number;
  readonly time: Instant;
  readonly level: "info" | "warning" | "error";
  /** A fixed name, as in the log: `cross-tag`, `manoeuvre`, `peer-lost`. */
  readonly kind: string;
  readonly message: string;
  readonly signal?: string;
}

export interface FleetStatus {
  readonly role: "station" | "solver";
  readonly isConnected: boolean;
  /** Why the servers cannot be used, and how to cure it. */
  readonly problem?: string;
  /** Records are waiting: at a station to be published, at a solver to be read. */
  readonly isBehind: boolean;
  /** Why rows are known to be missing, or may be, each with its cure. */
  readonly shortfalls: readonly string[];
  readonly bytesSent: number;
  readonly bytesReceived: number;
  /** The rest is for a solver. */
  readonly observationAgeS?: number;
  /** Those that are alive. */
  readonly solvers?: readonly string[];
  readonly partitions?: number;
}

export interface SurveyStatus {
  readonly tracks: number;
  readonly unassociated: number;
  /** Past the limit of one survey. */
  readonly tracksLeftOut: number;
  readonly objects: number;
  readonly ageS: number;
  /** The longest that a stored track may have waited to be sorted. */
  readonly lagS: number;
  readonly stations: readonly StationOffsets[];
}

export interface StoreStatus {
  readonly observations: number;
  readonly tracks?: number;
  readonly bytes: number;
  readonly maxBytes: number;
  readonly windowS: number;
  /** Why nothing can be written just now, such as a full disk, and how to cure it. */
  readonly problem?: string;
}
