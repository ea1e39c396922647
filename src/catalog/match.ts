import { formatDuration } from "../base/duration.ts";
import { formatDistance, listNames } from "../base/phrases.ts";

/** A catalogued object, compared with a solved orbit over one revolution centred on the data. */
export interface Candidate {
  readonly noradId?: number;
  readonly name?: string;
  /** The international designator. */
  readonly objectId?: string;
  /** RMS distance between the two. */
  readonly distanceM: number;
  /** The distance as a share of what the errors of both orbits allow: up to 1, the object fits. */
  readonly misfit: number;
  /** From the epoch of the catalogue's elements to the middle of the data; negative where the elements are later. */
  readonly elementAgeS: number;
}

/** What the catalogue says of an orbit. Where no listed object fits there is no match, which is written `null`. */
export type Match =
  | {
    readonly status: "identified";
    readonly object: Candidate;
    /** The nearest other object, where the catalogue has one. */
    readonly runnerUp?: Candidate;
  }
  | {
    readonly status: "ambiguous";
    /** Two or more objects that cannot be told apart, nearest first. */
    readonly candidates: readonly Candidate[];
  };

/** The objects that the signal may be. */
export function candidatesOf(match: Match): readonly Candidate[] {
  return match.status === "identified" ? [match.object] : match.candidates;
}

/** How much further away the runner-up is than the best. */
export function marginM(match: Match): number | undefined {
  const [best, runnerUp] = match.status === "identified" ? [match.object, match.runnerUp] : match.candidates;
  return best && runnerUp && runnerUp.distanceM - best.distanceM;
}

/** The match with its distance and margin, as a sentence without its full stop. */
export function describeMatch(match: Match | null): string {
  if (!match) return summariseMatch(match);
  const [best, ...others] = candidatesOf(match), distance = formatDistance(best!.distanceM);
  if (match.status === "ambiguous") {
    const furthest = formatDistance(others.at(-1)!.distanceM);
    return `${summariseMatch(match)}: ambiguous, at ${distance} to ${furthest}`;
  }
  const age = formatDuration(Math.abs(best!.elementAgeS));
  // Where the Doppler has settled it, the next object may be the nearer.
  const next = marginM(match)! > 0 ? `; the next object is ${formatDistance(marginM(match)!)} further` : "";
  return `${summariseMatch(match)}, ${distance} away by elements ${age} from the data${next}`;
}

export function objectName({ name, noradId }: Pick<Candidate, "name" | "noradId">): string {
  return name && noradId !== undefined ? `${name} (${noradId})` : name || `object ${noradId ?? "without a number"}`;
}

/** What the catalogue says, in a few words. */
export function summariseMatch(match: Match | null): string {
  return match ? summariseObjects(candidatesOf(match)) : "Not in the catalogue";
}

export function summariseObjects(objects: readonly Pick<Candidate, "name" | "noradId">[]): string {
  return objects.length === 1 ? objectName(objects[0]!) : `One of ${listNames(objects.map(objectName))}`;
}
