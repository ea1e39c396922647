/** Turns the successive results of one signal into events. Pure: the caller keeps the state. */
import { elementAllowance } from "../astro/element_allowance.ts";
import { periodS } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import type { FittedOrbit } from "../iod/solution.ts";
import { MAX_ELEMENT_AGE_S } from "../catalog/catalog.ts";
import { type Candidate, candidatesOf, type Match, summariseMatch } from "../catalog/match.ts";
import { misfitOf, Revolution, SIGMAS_ALLOWED, widened } from "../astro/separation.ts";
import { middleOf, type OrbitEstimate } from "../catalog/separation.ts";
import type { SignalResult } from "./signal_result.ts";
import { describeManoeuvre, formatDistance, formatTime } from "./wording.ts";

export interface SignalEvent {
  readonly kind: "cross-tag" | "no-match" | "manoeuvre";
  readonly signal: string;
  /** The last epoch of the data that showed it. */
  readonly time: Instant;
  /** To follow the signal's name. */
  readonly message: string;
}

/** What is remembered of a signal. Plain data, so it survives JSON. */
export interface WatchState {
  /** The orbit that later ones are held against. */
  readonly baseline: OrbitEstimate;
  /** The objects that have fitted every match so far, with how to name them. It outlasts a spell without a match. */
  readonly identity?: { readonly objects: readonly string[]; readonly label: string };
  readonly isUnmatched: boolean;
  /** Where the data ended when a change was last reported. A burn before then is no news. */
  readonly changedBy?: Instant;
}

type Finding = Pick<SignalEvent, "kind" | "message">;

/** An error that is all drift has this ratio of its change over an arc to its RMS there. */
const DRIFT_PER_RMS = Math.sqrt(12);

function objectKey({ noradId, objectId, name }: Candidate): string {
  return String(noradId ?? objectId ?? name);
}

function followIdentity(earlier: WatchState["identity"], match: Match): [WatchState["identity"], Finding?] {
  const objects = candidatesOf(match).map(objectKey), label = summariseMatch(match);
  if (!earlier) return [{ objects, label }];
  const common = earlier.objects.filter((key) => objects.includes(key));
  if (common.length > 0) return [{ objects: common, label: common.length === objects.length ? label : earlier.label }];
  return [
    { objects, label },
    { kind: "cross-tag", message: `changed object. Before: ${earlier.label}. Now: ${label}` },
  ];
}

function departure(baseline: OrbitEstimate, orbit: OrbitEstimate): Finding | undefined {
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
  return { kind: "manoeuvre", message };
}

/** A burn that the solver found inside the data, which may be far smaller than any departure that shows. */
function newBurn({ manoeuvre }: FittedOrbit, state: WatchState | undefined): Finding | undefined {
  if (!manoeuvre || (state?.changedBy && secondsBetween(manoeuvre.earliest, state.changedBy) <= 0)) return undefined;
  return { kind: "manoeuvre", message: `changed its velocity by ${describeManoeuvre(manoeuvre)}` };
}

/**
 * A sliding window creeps from the old orbit to the new, so the baseline stays until a whole window has followed its
 * data, unless a much better orbit comes.
 */
function supersedes(orbit: OrbitEstimate, baseline: OrbitEstimate): boolean {
  return secondsBetween(orbit.span.start, baseline.span.end) > 0 || orbit.sigmaM < baseline.sigmaM / 2;
}

function laterOf(a: Instant, b: Instant = a): Instant {
  return secondsBetween(a, b) >= 0 ? a : b;
}

/** Each change is reported once. A result that is not resolved changes nothing. */
export function watchSignal(
  state: WatchState | undefined,
  { solution, match }: SignalResult,
): { state: WatchState | undefined; events: SignalEvent[] } {
  const { signal, verdict, orbit } = solution;
  if (verdict.status !== "resolved" || !orbit) return { state, events: [] };

  const [identity, crossTag] = match ? followIdentity(state?.identity, match) : [state?.identity];
  const change = crossTag ?? newBurn(orbit, state) ?? (state && departure(state.baseline, orbit));
  const findings = change ? [change] : [];
  if (match === null && !state?.isUnmatched) {
    const before = identity ? `. Before: ${identity.label}` : "";
    findings.push({ kind: "no-match", message: `matches no object in the catalogue${before}` });
  }

  const { elements, sigmaM, span } = orbit;
  const baseline = !state || change || supersedes(orbit, state.baseline) ? { elements, sigmaM, span } : state.baseline;
  return {
    state: {
      baseline,
      identity,
      isUnmatched: match === null,
      changedBy: change ? laterOf(span.end, orbit.manoeuvre?.latest) : state?.changedBy,
    },
    events: findings.map((finding) => ({ ...finding, signal, time: span.end })),
  };
}
