import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import type { SharedResult } from "../../net/record.ts";
import type { Reporter } from "../../net/reporter.ts";
import { Revolution } from "../../astro/separation.ts";
import { formatDistance } from "../../report/wording.ts";
import type { PeerResult } from "../status.ts";
import { isResolved, type Standing } from "../store/standing.ts";

/** Two orbits disagree beyond this many of their joint sigmas, and this much more. */
const DISAGREEMENT_SIGMAS = 5;
const DISAGREEMENT_FLOOR_M = 1000;
/** Orbits whose data ends further apart than this are not compared. */
const MAX_COMPARED_GAP_S = 3 * 3600;
const MAX_CATCH_UP_S = 30 * SECONDS_PER_DAY;

export function toSharedResult({ result: { solution }, dataEnd }: Standing): SharedResult {
  const { signal, orbit } = solution;
  const isShared = orbit && isResolved(solution) && Number.isFinite(orbit.sigmaM);
  return { signal, dataEnd, orbit: isShared ? { elements: orbit.elements, sigmaM: orbit.sigmaM } : undefined };
}

/** What the other stations make of each signal. It is only ever shown: no station takes another's word for an orbit. */
export class PeerResults {
  /** By signal, then by station. */
  readonly #results = new Map<string, Map<string, { shared: SharedResult; shown: PeerResult }>>();

  constructor(private readonly reporter: Reporter) {}

  of(signal: string): PeerResult[] {
    return [...this.#results.get(signal)?.values() ?? []].map(({ shown }) => shown);
  }

  receive(station: string, shared: SharedResult, own: Standing | undefined): void {
    const { signal, orbit } = shared;
    const byStation = this.#results.get(signal) ?? new Map<string, { shared: SharedResult; shown: PeerResult }>();
    const before = byStation.get(station);
    // A catch-up can bring the results of an earlier run after those of a later one. A longer step back is that of
    // time tags that have been put right.
    const backS = before ? secondsBetween(before.shared.dataEnd, shared.dataEnd) : 0;
    if (backS > 0 && backS < MAX_CATCH_UP_S) return;
    const status = orbit ? "resolved" : "unresolved";
    const shown = {
      station,
      status,
      elements: orbit?.elements,
      ...compare(own && toSharedResult(own), shared),
    } as const;
    this.#results.set(signal, byStation.set(station, { shared, shown }));
    if (!shown.disagrees || before?.shown.disagrees) return;
    this.reporter.count("disagreements");
    const message = `${signal}: the orbit of ${station} is ${formatDistance(shown.distanceM!)} from this station's; ` +
      "check that both list the same stations and reference files";
    this.reporter.event("warning", "disagreement", message, { signal, peer: station });
  }

  /** For when this station's own result has changed. */
  compareAgain(own: Standing): void {
    for (const [station, { shared }] of this.#results.get(own.result.solution.signal) ?? []) {
      this.receive(station, shared, own);
    }
  }

  forgetSignal(signal: string): void {
    this.#results.delete(signal);
  }

  keepStations(names: ReadonlySet<string>): void {
    for (const byStation of this.#results.values()) {
      for (const station of byStation.keys()) if (!names.has(station)) byStation.delete(station);
    }
  }
}

function compare(own: SharedResult | undefined, theirs: SharedResult): Pick<PeerResult, "distanceM" | "disagrees"> {
  if (!own?.orbit || !theirs.orbit) return { disagrees: false };
  const gapS = secondsBetween(own.dataEnd, theirs.dataEnd);
  if (Math.abs(gapS) > MAX_COMPARED_GAP_S) return { disagrees: false };
  // About the older orbit's epoch, where it needs no extrapolating.
  const centre = (gapS > 0 ? theirs.orbit : own.orbit).elements.epoch;
  const distanceM = new Revolution(own.orbit.elements, centre).distanceM(new Sgp4Orbit(theirs.orbit.elements));
  const allowedM = DISAGREEMENT_SIGMAS * Math.hypot(own.orbit.sigmaM, theirs.orbit.sigmaM) + DISAGREEMENT_FLOOR_M;
  return { distanceM, disagrees: !(distanceM <= allowedM) };
}
