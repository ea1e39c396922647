import { EXPONENTIAL_ATMOSPHERE } from "pious-squid/dist/data/values/exponential-atmosphere.js";
import { EARTH_RATE_RAD_PER_S } from "../constants.ts";
import { EGM96_RADIUS_M } from "./gravity_field.ts";

const FLATTENING = 1 / 298.257;

/** For a middling Sun. The real air is up to ten times thinner or denser, which a fit takes into the drag's size. */
export function airDensityKgPerM3(heightM: number): number {
  const heightKm = heightM / 1000;
  let layer = EXPONENTIAL_ATMOSPHERE.length - 1;
  while (layer > 0 && EXPONENTIAL_ATMOSPHERE[layer]![0] > heightKm) layer--;
  const [baseKm, baseKgPerM3, scaleHeightKm] = EXPONENTIAL_ATMOSPHERE[layer]!;
  return baseKgPerM3 * Math.exp((baseKm - heightKm) / scaleHeightKm);
}

/** Writes the drag on 1 m²/kg, in air that turns with the Earth. */
export function writeDrag(state: Float64Array, out: Float64Array, at: number): void {
  const x = state[0]!, y = state[1]!, z = state[2]!, radiusSquared = x * x + y * y + z * z;
  const heightM = Math.sqrt(radiusSquared) - EGM96_RADIUS_M * (1 - FLATTENING * z * z / radiusSquared);
  const vx = state[3]! + EARTH_RATE_RAD_PER_S * y, vy = state[4]! - EARTH_RATE_RAD_PER_S * x, vz = state[5]!;
  const perS = -0.5 * airDensityKgPerM3(heightM) * Math.sqrt(vx * vx + vy * vy + vz * vz);
  out[at] = perS * vx, out[at + 1] = perS * vy, out[at + 2] = perS * vz;
}
