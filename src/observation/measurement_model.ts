import { EARTH_MU_M3_PER_S2, EARTH_RATE_RAD_PER_S, SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { ecefToTeme } from "../astro/frames.ts";
import type { Instant } from "../astro/instant.ts";
import type { Trajectory } from "../astro/sgp4.ts";
import type { Vector3 } from "../astro/vector.ts";

/**
 * The path of a signal from a transmitter to a receiver on the ground (eq. 1), light time included: the one model
 * behind the solver, the simulator and the clock calibration. It holds no clock and no atmosphere. An instance is
 * overwritten by each `trace`, so that inner loops allocate nothing.
 */
export class SightLine {
  /** From the transmitter at emission to the receiver at reception. */
  rangeM = 0;
  /** The rate of `rangeM` by reception time; positive when receding. */
  rateMps = 0;
  /** The unit vector towards the transmitter, which is also the gradient of the range in its position. */
  towardX = 0;
  towardY = 0;
  towardZ = 0;
  /** The gradient of the rate in the transmitter's position. */
  turnXPerS = 0;
  turnYPerS = 0;
  turnZPerS = 0;
  /** Above the plane square to the receiver's radius. */
  sinElevation = 0;

  /**
   * Traces from a TEME state (position, then velocity, at `states[at]`) to the TEME position at `sites[siteAt]`.
   * Reception is `laterS` after the state's time. The state is carried to the moment of emission on a parabola, good
   * to a millimetre over a fifth of a second.
   */
  trace(states: Float64Array, at: number, sites: Float64Array, siteAt: number, laterS: number): void {
    const x = states[at]!, y = states[at + 1]!, z = states[at + 2]!;
    const vx = states[at + 3]!, vy = states[at + 4]!, vz = states[at + 5]!;
    const siteX = sites[siteAt]!, siteY = sites[siteAt + 1]!, siteZ = sites[siteAt + 2]!;
    let dx = x - siteX, dy = y - siteY, dz = z - siteZ;
    const instantRangeM = Math.sqrt(dx * dx + dy * dy + dz * dz);
    const perSpeed = instantRangeM / (SPEED_OF_LIGHT_MPS * instantRangeM + dx * vx + dy * vy + dz * vz);
    const stepS = (laterS * SPEED_OF_LIGHT_MPS - instantRangeM) * perSpeed;
    const radiusSquared = x * x + y * y + z * z;
    const pullPerS = -EARTH_MU_M3_PER_S2 * stepS / (radiusSquared * Math.sqrt(radiusSquared));
    dx += (vx + 0.5 * pullPerS * x) * stepS;
    dy += (vy + 0.5 * pullPerS * y) * stepS;
    dz += (vz + 0.5 * pullPerS * z) * stepS;
    const rangeM = Math.sqrt(dx * dx + dy * dy + dz * dz), perRange = 1 / rangeM;
    const ux = dx * perRange, uy = dy * perRange, uz = dz * perRange;
    const relativeX = vx + pullPerS * x + EARTH_RATE_RAD_PER_S * siteY;
    const relativeY = vy + pullPerS * y - EARTH_RATE_RAD_PER_S * siteX;
    const relativeZ = vz + pullPerS * z;
    const alongMps = ux * relativeX + uy * relativeY + uz * relativeZ;
    this.rangeM = rangeM;
    this.rateMps = alongMps * SPEED_OF_LIGHT_MPS * perSpeed;
    this.towardX = ux;
    this.towardY = uy;
    this.towardZ = uz;
    this.turnXPerS = (relativeX - alongMps * ux) * perRange;
    this.turnYPerS = (relativeY - alongMps * uy) * perRange;
    this.turnZPerS = (relativeZ - alongMps * uz) * perRange;
    this.sinElevation = (ux * siteX + uy * siteY + uz * siteZ) /
      Math.sqrt(siteX * siteX + siteY * siteY + siteZ * siteZ);
  }
}

const scratch = new Float64Array(9);

/** What a receiver at `siteEcefM` sees of a trajectory at the true time `reception`, where it has a state. */
export function sightLine(trajectory: Trajectory, siteEcefM: Vector3, reception: Instant): SightLine | undefined {
  const state = trajectory.stateAt(reception);
  if (!state) return undefined;
  scratch.set(state.positionM, 0);
  scratch.set(state.velocityMps, 3);
  scratch.set(ecefToTeme(siteEcefM, reception), 6);
  const line = new SightLine();
  line.trace(scratch, 0, scratch, 6, 0);
  return line;
}
