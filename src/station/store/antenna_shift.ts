import { norm, subtract, type Vector3 } from "../../astro/vector.ts";

/** What a station measured this far from where it now says it is, it measured somewhere else. */
export const MAX_ANTENNA_SHIFT_M = 100;

/** Whether a station's position holds for a record, which it may have signed with another or with none. */
export function isStillThere(positionM: Vector3 | undefined, signedM = positionM): boolean {
  return positionM !== undefined && norm(subtract(positionM, signedM!)) <= MAX_ANTENNA_SHIFT_M;
}
