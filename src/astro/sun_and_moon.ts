import { AstroTime, Body, GeoMoon, HelioVector, KM_PER_AU } from "astronomy-engine";
import { daysSinceJ2000 } from "./celestial_frame.ts";
import type { Instant } from "./instant.ts";
import { scale, type Vector3 } from "./vector.ts";

export const ASTRONOMICAL_UNIT_M = KM_PER_AU * 1000;

/** From the Earth's centre, in EME2000, without light time. */
export function sunAndMoon(time: Instant): { sunM: Vector3; moonM: Vector3 } {
  const date = AstroTime.FromTerrestrialTime(daysSinceJ2000(time));
  const earth = HelioVector(Body.Earth, date), moon = GeoMoon(date);
  return {
    sunM: scale([earth.x, earth.y, earth.z], -ASTRONOMICAL_UNIT_M),
    moonM: scale([moon.x, moon.y, moon.z], ASTRONOMICAL_UNIT_M),
  };
}
