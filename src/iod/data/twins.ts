/** A pass that one site has recorded twice, as with two receivers or in two files, is evidence only once. */
import { norm, subtract, type Vector3 } from "../../astro/vector.ts";

/** A tenth of a low orbit's height. Stations that are nearer together see much the same curve. */
const SAME_SITE_M = 50_000;

interface Hearing {
  readonly middleS: number;
  readonly durationS: number;
  readonly siteEcefM: Vector3;
}

export function overlapInTime(a: Hearing, b: Hearing): boolean {
  return 2 * Math.abs(a.middleS - b.middleS) < a.durationS + b.durationS;
}

export function firstOfTwins<Heard extends Hearing>(hearings: readonly Heard[]): Heard[] {
  const distinct: Heard[] = [];
  for (const hearing of hearings) {
    const isTwin = (other: Heard): boolean =>
      overlapInTime(hearing, other) && norm(subtract(hearing.siteEcefM, other.siteEcefM)) < SAME_SITE_M;
    if (!distinct.some(isTwin)) distinct.push(hearing);
  }
  return distinct;
}
