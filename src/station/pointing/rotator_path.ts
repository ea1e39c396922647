/** How a rotator with end stops follows a pass without swinging right round in the middle of it. */
import type { LookAngles } from "../../astro/frames.ts";
import { wrapCentred } from "../../astro/wrap.ts";

export interface RotatorLimits {
  readonly azimuthDeg: readonly [least: number, most: number];
  readonly elevationDeg: readonly [least: number, most: number];
}

const TURN_DEG = 360;

/** From the answer to `\dump_state`. What that lacks is taken to be as on the commonest rotators. */
export function parseLimits(state: string): RotatorLimits {
  const limit = (end: string, axis: string, usualDeg: number): number => {
    const text = new RegExp(`${end}(?:imum |_)${axis}[a-z]*[:=]\\s*(-?[\\d.]+)`, "i").exec(state)?.[1];
    return Number.isFinite(Number(text)) ? Number(text) : usualDeg;
  };
  return {
    azimuthDeg: [limit("min", "az", 0), limit("max", "az", TURN_DEG)],
    elevationDeg: [limit("min", "el", 0), limit("max", "el", 90)],
  };
}

/** The same direction, reached over the zenith. */
function flipped({ azimuthDeg, elevationDeg }: LookAngles): LookAngles {
  return { azimuthDeg: azimuthDeg + TURN_DEG / 2, elevationDeg: 180 - elevationDeg };
}

/** The middle of the azimuths that the rotator would pass through, if they all lie within its stops. */
function middleWithin(
  path: readonly LookAngles[],
  [leastDeg, mostDeg]: RotatorLimits["azimuthDeg"],
): number | undefined {
  let azimuthDeg = path[0]!.azimuthDeg;
  const unwound = path.map((point) => azimuthDeg += wrapCentred(point.azimuthDeg - azimuthDeg, TURN_DEG));
  const lowDeg = Math.min(...unwound);
  const highDeg = Math.max(...unwound);
  const shiftDeg = [0, TURN_DEG, -TURN_DEG, -2 * TURN_DEG].find((it) =>
    lowDeg + it >= leastDeg && highDeg + it <= mostDeg
  );
  return shiftDeg === undefined ? undefined : shiftDeg + (lowDeg + highDeg) / 2;
}

function clamp(value: number, [least, most]: readonly [number, number]): number {
  return Math.max(least, Math.min(most, value));
}

export interface RotatorPath {
  /** Whether it has to go the long way round at its stop. */
  readonly mustSwing: boolean;
  /** What to command for a direction on the pass. */
  positionFor(direction: LookAngles): LookAngles;
}

/** It uses the rotator's overlap where that is enough, and else turns it over where it can. */
export function planPath(pass: readonly LookAngles[], limits: RotatorLimits): RotatorPath {
  const uprightDeg = middleWithin(pass, limits.azimuthDeg);
  const canFlip = uprightDeg === undefined && limits.elevationDeg[1] >= 180;
  const flippedDeg = canFlip ? middleWithin(pass.map(flipped), limits.azimuthDeg) : undefined;
  const middleDeg = uprightDeg ?? flippedDeg ?? (limits.azimuthDeg[0] + limits.azimuthDeg[1]) / 2;
  return {
    mustSwing: (uprightDeg ?? flippedDeg) === undefined,
    positionFor(direction) {
      const { azimuthDeg, elevationDeg } = flippedDeg === undefined ? direction : flipped(direction);
      return {
        azimuthDeg: clamp(middleDeg + wrapCentred(azimuthDeg - middleDeg, TURN_DEG), limits.azimuthDeg),
        elevationDeg: clamp(elevationDeg, limits.elevationDeg),
      };
    },
  };
}
