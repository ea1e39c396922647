import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { MAX_ELEMENT_AGE_S } from "../../catalog/catalog.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { type Pass, SkyView } from "../../report/passes.ts";

/** A pass this high clears trees and roofs, so a station that has heard the signal should hear it again. */
const SURE_ELEVATION_DEG = 30;
/** The rest of the pass that was heard last does not count. */
const SAME_PASS_S = 1800;
/** For rows that are on their way, and a satellite that runs late. */
const GRACE_S = 300;
/** A high orbit need not set: it is missed once it has been up for this long. */
const LONGEST_WAIT_S = 3600;
const LOOK_BACK_S = 2 * LONGEST_WAIT_S;

export interface Vigil {
  readonly siteEcefM: Vector3;
  readonly lastHeard: Instant;
  /** A pass before the station started was not missed by the transmitter. */
  readonly listeningSince: Instant;
  readonly now: Instant;
}

/** A recent pass that should have been heard, and was not. */
export function missedPass(elements: MeanElements, vigil: Vigil): Pass | undefined {
  const { siteEcefM, lastHeard, listeningSince, now } = vigil;
  if (Math.abs(secondsBetween(now, elements.epoch)) > MAX_ELEMENT_AGE_S) return undefined;
  const end = addSeconds(now, -GRACE_S);
  const silentS = secondsBetween(end, lastHeard) - SAME_PASS_S;
  const durationS = Math.min(LOOK_BACK_S, silentS, secondsBetween(end, listeningSince));
  if (durationS <= 0) return undefined;
  const window = { start: addSeconds(end, -durationS), durationS, maskDeg: SURE_ELEVATION_DEG };
  return new SkyView(elements, siteEcefM).passes(window)
    .find(({ rises, sets, start, end }) => (rises && sets) || secondsBetween(end.time, start.time) >= LONGEST_WAIT_S);
}
