/** The orbits that are most easily taken for a given one. */
import { TWO_PI } from "../../../astro/constants.ts";
import { advanced, BSTAR, type Equinoctial, fromState, MEAN_MOTION } from "../../../astro/equinoctial.ts";
import { ecefToTeme } from "../../../astro/frames.ts";
import { addSeconds, type Instant } from "../../../astro/instant.ts";
import { KeplerOrbit, STATE_SIZE } from "../../../astro/kepler.ts";
import { addScaled, cross, dot, type Vector3 } from "../../../astro/vector.ts";
import type { Pass } from "../../data/passes.ts";

/** Its mirror image, and the orbits with one revolution more and one fewer in the longest gap between its passes. */
export function rivalStarts(orbit: Equinoctial, passes: readonly Pass[], epoch: Instant): Equinoctial[] {
  const gapsS = passes.slice(1).map(({ middleS }, k) => middleS - passes[k]!.middleS), gapS = Math.max(...gapsS);
  const atS = passes[Math.max(0, gapsS.indexOf(gapS))]!.middleS, there = advanced(orbit, atS);
  const recounted = [-1, 1].map((more) => there.with(MEAN_MOTION, there[MEAN_MOTION]! + more * TWO_PI / gapS));
  return [mirrored(orbit, passes[passes.length >> 1]!, epoch), ...recounted.map((other) => advanced(other, -atS))];
}

/** The same pass on the other side of its station. */
function mirrored(orbit: Equinoctial, { middleS, siteEcefM }: Pass, epoch: Instant): Equinoctial {
  const kepler = new KeplerOrbit(), state = new Float64Array(STATE_SIZE);
  kepler.set(orbit);
  kepler.moveTo(middleS);
  kepler.writeState(state, 0);
  const positionM: Vector3 = [state[0]!, state[1]!, state[2]!],
    velocityMps: Vector3 = [state[3]!, state[4]!, state[5]!];
  const across = cross(ecefToTeme(siteEcefM, addSeconds(epoch, middleS)), velocityMps);
  const image = fromState({
    positionM: addScaled(positionM, across, -2 * dot(positionM, across) / dot(across, across)),
    velocityMps,
  });
  image[MEAN_MOTION] = orbit[MEAN_MOTION]!;
  image[BSTAR] = orbit[BSTAR]!;
  return advanced(image, -middleS);
}
