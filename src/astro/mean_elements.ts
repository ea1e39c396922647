import { TWO_PI } from "./constants.ts";
import { type Equinoctial, fromState, isSearchable, MEAN_LONGITUDE, toMeanElements } from "./equinoctial.ts";
import type { Instant } from "./instant.ts";
import { Sgp4Orbit } from "./sgp4.ts";
import { wrapCentred } from "./wrap.ts";

/** Each leaves about a thousandth of the difference. */
const CORRECTIONS = 6;

/** The SGP4 elements that have these osculating ones at their epoch, with the B* of `start`. */
export function meanElementsThrough(
  osculating: Equinoctial,
  epoch: Instant,
  start: Equinoctial = osculating,
): Equinoctial | undefined {
  let orbit = start;
  for (let correction = 0; correction < CORRECTIONS; correction++) {
    const reached = isSearchable(orbit) && new Sgp4Orbit(toMeanElements(orbit, epoch)).stateAt(epoch);
    if (!reached) return undefined;
    const now = fromState(reached);
    orbit = orbit.map((value, k) => value + wrapCentred(osculating[k]! - now[k]!, k === MEAN_LONGITUDE ? TWO_PI : 0));
  }
  return orbit;
}
