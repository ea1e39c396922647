/** The listed object that would fit an orbit but for an error of the stations' clock or longitude. */
import { freeTurnOfRad, type OrbitComparer, type Shift } from "../astro/orbit_comparison.ts";
import type { ElementSet } from "../formats/element_set.ts";
import type { Candidate } from "./match.ts";

export interface NearMatch extends Pick<Candidate, "noradId" | "name" | "objectId" | "distanceM"> {
  readonly shift: Shift;
  /** How many listed objects would fit by luck, with a shift of this kind and no larger. */
  readonly chanceFits: number;
}

const MAX_CHANCE_FITS = 0.05;
/** Each is weighed against the whole of its shell. */
const MAX_FITS_WEIGHED = 8;

/** Undefined where there is none, or none that chance could not have given. */
export function findNearMatch(comparer: OrbitComparer, sets: readonly ElementSet[]): NearMatch | undefined {
  const alike = sets.filter(({ elements }) => comparer.isAlike(elements));
  const fits = alike.flatMap((set) => {
    const shift = comparer.shiftToFit(set.elements);
    return shift ? [{ set, shift }] : [];
  });
  const weighed = fits.sort((a, b) => freeTurnOfRad(a.shift) - freeTurnOfRad(b.shift)).slice(0, MAX_FITS_WEIGHED).map((
    fit,
  ) => (
    { ...fit, chanceFits: alike.reduce((sum, { elements }) => sum + comparer.chanceOfFit(elements, fit.shift), 0) }
  ));
  const [best] = weighed.sort((a, b) => a.chanceFits - b.chanceFits);
  if (!best || best.chanceFits > MAX_CHANCE_FITS) return undefined;
  const { set: { noradId, name, objectId, elements }, shift, chanceFits } = best;
  return { noradId, name, objectId, distanceM: comparer.compare(elements).distanceM, shift, chanceFits };
}
