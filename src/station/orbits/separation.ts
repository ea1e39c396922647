import { type MeanElements, periodS } from "../../astro/elements.ts";
import type { Instant } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { norm, subtract } from "../../astro/vector.ts";
import { rms } from "../../base/statistics.ts";

const SAMPLES = 32;

/** The distance between two orbits, RMS over one revolution centred on `centre`. Infinite if one has decayed. */
export function separationM(a: MeanElements, b: MeanElements, centre: Instant): number {
  const orbits = [new Sgp4Orbit(a), new Sgp4Orbit(b)];
  return rms(Array.from({ length: SAMPLES }, (_, k) => {
    const [first, second] = orbits.map((orbit) => orbit.stateAt(centre, ((k + 0.5) / SAMPLES - 0.5) * periodS(a)));
    return first && second ? norm(subtract(first.positionM, second.positionM)) : Infinity;
  }));
}
