import type { ElementSet } from "../formats/element_set.ts";
import type { Solution } from "../iod/solution.ts";
import type { DopplerIdentification } from "./doppler_identification.ts";
import { type Candidate, candidatesOf, type Match } from "./match.ts";
import type { NearMatch } from "./near_match.ts";

/** What a user wants an orbit to be called in files. */
export type Label = Pick<ElementSet, "name" | "noradId" | "objectId">;

/** What there is to say about one signal. */
export interface SignalResult {
  readonly solution: Solution;
  /** Undefined without a catalogue; null where nothing in it fits, or the orbit is unresolved. */
  readonly match?: Match | null;
  /** Where nothing fits: the object that would, but for an error of clock or longitude. */
  readonly nearMatch?: NearMatch;
  /** With a catalogue, for Doppler that gives no orbit yet: the objects that it may be. */
  readonly identification?: DopplerIdentification;
  /** At a station: the elements of the object that this names, which stand in until the signal has an orbit of its own. */
  readonly listed?: ElementSet;
  readonly label?: Label;
}

/** The listed objects that the signal may be: those that fit its orbit, or before it has one the one that its Doppler names. */
export function possibleObjects(
  { match, identification }: Omit<SignalResult, "solution">,
): readonly Pick<Candidate, "noradId" | "name" | "objectId">[] {
  if (match) return candidatesOf(match);
  return identification?.status === "identified" ? identification.candidates.slice(0, 1) : [];
}
