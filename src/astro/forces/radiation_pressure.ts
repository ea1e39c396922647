import { type Environment, SUN } from "../inertial_frame.ts";
import { ASTRONOMICAL_UNIT_M } from "../sun_and_moon.ts";
import { EGM96_RADIUS_M } from "./gravity_field.ts";

const PRESSURE_AT_ONE_AU_PA = 4.56e-6;

/**
 * Writes the push of sunlight on 1 m²/kg. The shadow is a cylinder whose edge is spread over `edgeM`: an integrator
 * gives a sharp one the wrong length, by up to a step.
 */
export function writeRadiationPressure(
  state: Float64Array,
  environment: Environment,
  edgeM: number,
  out: Float64Array,
  at: number,
): void {
  let radiusSquared = 0, sunSquared = 0, mixed = 0;
  for (let k = 0; k < 3; k++) {
    radiusSquared += state[k]! ** 2;
    sunSquared += environment[SUN + k]! ** 2;
    mixed += state[k]! * environment[SUN + k]!;
  }
  const sunM = Math.sqrt(sunSquared), intoShadowM = -mixed / sunM - Math.sqrt(radiusSquared - EGM96_RADIUS_M ** 2);
  // How fast that depth changes along the orbit, at most: a high orbit meets the shadow's side at a glancing angle.
  const slope = EGM96_RADIUS_M / Math.sqrt(radiusSquared);
  const share = Math.min(1, Math.max(0, 0.5 - intoShadowM / (slope * edgeM))), lit = share * share * (3 - 2 * share);
  const perM = lit * PRESSURE_AT_ONE_AU_PA * ASTRONOMICAL_UNIT_M ** 2 / (sunSquared * sunM);
  for (let k = 0; k < 3; k++) out[at + k] = perM * (state[k]! - environment[SUN + k]!);
}
