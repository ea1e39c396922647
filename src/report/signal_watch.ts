/** Turns the successive results of one signal into events. Pure: the caller keeps the state. */
import { elementAllowance } from "../astro/element_allowance.ts";
import { periodS } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import type { FittedOrbit } from "../iod/solution.ts";
import { MAX_ELEMENT_AGE_S } from "../catalog/catalog.ts";
import { type Candidate, objectName, summariseObjects } from "../catalog/match.ts";
import { possibleObjects } from "../catalog/signal_result.ts";
import { misfitOf, Revolution, SIGMAS_ALLOWED, widened } from "../astro/separation.ts";
import { middleOf, type OrbitEstimate } from "../catalog/separation.ts";
import { logManoeuvres, type ManoeuvreChange, type ManoeuvreRecord } from "./manoeuvre_log.ts";
import { manoeuvreRecordJson } from "./result_json.ts";
import type { SignalResult } from "./signal_result.ts";
import { describeManoeuvre, formatDistance, formatTime } from "./wording.ts";

export interface SignalEvent {
  readonly kind: "identified" | "cross-tag" | "no-match" | ManoeuvreChange["kind"];
  /** To follow the signal's name. */
  readonly message: string;
  /** Under the keys of the JSON results. */
  readonly data?: Readonly<Record<string, unknown>>;
}

/** What is remembered of a signal. Plain data, so it survives JSON. */
export interface WatchState {
  /** The orbit that later ones are held against. */
  readonly baseline?: OrbitEstimate;
  /** The objects that have fitted every match so far, with how to name them. It outlasts a spell without a match. */
  readonly identity?: { readonly objects: readonly string[]; readonly label: string };
  readonly isUnmatched: boolean;
  readonly manoeuvres?: readonly ManoeuvreRecord[];
  /** An earlier release stored this in place of `manoeuvres`: it had told of every burn before then. */
  readonly changedBy?: Instant;
}

type ListedObject = Pick<Candidate, "noradId" | "objectId" | "name">;

/** An error that is all drift has this ratio of its change over an arc to its RMS there. */
const DRIFT_PER_RMS = Math.sqrt(12);

function objectKey({ noradId, objectId, name }: ListedObject): string {
  return String(noradId ?? objectId ?? name);
}

function objectJson({ noradId, name, objectId }: ListedObject): SignalEvent["data"] {
  return { norad_id: noradId ?? null, name, object_id: objectId };
}

function followIdentity(
  earlier: WatchState["identity"],
  possible: readonly ListedObject[],
): [WatchState["identity"], SignalEvent?] {
  if (possible.length === 0) return [earlier];
  const objects = possible.map(objectKey);
  const label = summariseObjects(possible);
  const only = possible.length === 1 ? possible[0] : undefined;
  const common = earlier?.objects.filter((key) => objects.includes(key)) ?? objects;
  if (common.length === 0) {
    const message = `changed object. Before: ${earlier!.label}. Now: ${label}`;
    return [
      { objects, label },
      { kind: "cross-tag", message, data: { ...only && objectJson(only), before: earlier!.label } },
    ];
  }
  const identity = { objects: common, label: common.length === objects.length ? label : earlier!.label };
  // Two lists that share one object leave only that, and yet have not named it.
  const wasNamed = earlier?.label === label;
  if (!only || wasNamed) return [identity];
  return [identity, { kind: "identified", message: `is ${objectName(only)}`, data: objectJson(only) }];
}

function departure(baseline: OrbitEstimate, orbit: OrbitEstimate): SignalEvent | undefined {
  const middle = middleOf(orbit.span), ageS = secondsBetween(middle, middleOf(baseline.span));
  if (Math.abs(ageS) > MAX_ELEMENT_AGE_S) return undefined;
  // The baseline's own error grows as it is carried beyond its data.
  const arcS = Math.max(secondsBetween(baseline.span.end, baseline.span.start), periodS(baseline.elements));
  const carriedM = baseline.sigmaM * (1 + DRIFT_PER_RMS * Math.abs(ageS) / arcS);
  const allowance = widened(
    elementAllowance(baseline.elements, ageS),
    SIGMAS_ALLOWED * Math.hypot(carriedM, orbit.sigmaM),
    SIGMAS_ALLOWED * Math.hypot(baseline.sigmaM, orbit.sigmaM),
  );
  const revolution = new Revolution(orbit.elements, middle), earlier = new Sgp4Orbit(baseline.elements);
  const distanceM = revolution.distanceM(earlier);
  if (distanceM === Infinity || misfitOf(revolution.separation(earlier), allowance) <= 1) return undefined;
  const message = `is ${formatDistance(distanceM)} from the orbit it had until ${formatTime(baseline.span.end)} UTC`;
  const earliest = formatIsoUtc(baseline.span.end);
  return { kind: "manoeuvre", message, data: { distance_m: Math.round(distanceM), earliest } };
}

const MANOEUVRE_WORDS = {
  "manoeuvre": "changed its velocity by",
  "manoeuvre-revised": "has its manoeuvre revised to",
  "manoeuvre-retracted": "no longer shows the manoeuvre of",
} as const;

/** Burns that the solver found inside the data, which may be far smaller than any departure that shows. */
function followManoeuvres(state: WatchState | undefined, orbit: FittedOrbit): [ManoeuvreRecord[], SignalEvent[]] {
  const { records, changes } = logManoeuvres(state?.manoeuvres ?? [], orbit);
  const isNews = ({ record }: ManoeuvreChange): boolean =>
    !state?.changedBy || secondsBetween(record.manoeuvre.earliest, state.changedBy) > 0;
  const events = changes.filter(isNews).map(({ kind, record }) => ({
    kind,
    message: `${MANOEUVRE_WORDS[kind]} ${describeManoeuvre(record.manoeuvre)}`,
    data: { manoeuvre: manoeuvreRecordJson(record) },
  }));
  return [records, events];
}

/**
 * A sliding window creeps from the old orbit to the new, so the baseline stays until a whole window has followed its
 * data, unless a much better orbit comes.
 */
function supersedes(orbit: OrbitEstimate, baseline: OrbitEstimate): boolean {
  return secondsBetween(orbit.span.start, baseline.span.end) > 0 || orbit.sigmaM < baseline.sigmaM / 2;
}

/** Each change is reported once. A result that is not resolved can name the object, and changes nothing else. */
export function watchSignal(
  state: WatchState | undefined,
  result: SignalResult,
): { state: WatchState | undefined; events: SignalEvent[] } {
  const { solution: { verdict, orbit }, match } = result;
  const [identity, naming] = followIdentity(state?.identity, possibleObjects(result));
  const events = naming ? [naming] : [];
  if (verdict.status !== "resolved" || !orbit) {
    return { state: identity ? { isUnmatched: false, ...state, identity } : state, events };
  }

  const [manoeuvres, burns] = followManoeuvres(state, orbit);
  const earlier = state?.baseline;
  const isExplained = naming?.kind === "cross-tag" || burns.length > 0;
  const unexplained = earlier && !isExplained ? departure(earlier, orbit) : undefined;
  events.push(...burns, ...unexplained ? [unexplained] : []);
  if (match === null && !state?.isUnmatched) {
    const before = identity ? `. Before: ${identity.label}` : "";
    events.push({ kind: "no-match", message: `matches no object in the catalogue${before}` });
  }

  const { elements, sigmaM, span } = orbit;
  const isKept = earlier && !isExplained && !unexplained && !supersedes(orbit, earlier);
  const baseline = isKept ? earlier : { elements, sigmaM, span };
  return { state: { baseline, identity, isUnmatched: match === null, manoeuvres }, events };
}
