import { type Environment, MOON, SUN } from "../inertial_frame.ts";
import { EGM96_RADIUS_M } from "./gravity_field.ts";

const SUN_MU_M3_PER_S2 = 1.32712440041e20;
const MOON_MU_M3_PER_S2 = 4.9028e12;
/** How much the solid Earth yields to a tide: Love's number k2. */
const LOVE_NUMBER = 0.3;

/** Adds the pull of the Sun and the Moon, and of the tides that they raise in the solid Earth. */
export function addSunAndMoon(state: Float64Array, environment: Environment, acceleration: Float64Array): void {
  addBody(state, environment, SUN, SUN_MU_M3_PER_S2, acceleration);
  addBody(state, environment, MOON, MOON_MU_M3_PER_S2, acceleration);
}

function addBody(state: Float64Array, environment: Environment, at: number, mu: number, out: Float64Array): void {
  let radiusSquared = 0, bodySquared = 0, mixed = 0;
  for (let k = 0; k < 3; k++) {
    radiusSquared += state[k]! ** 2;
    bodySquared += environment[at + k]! ** 2;
    mixed += state[k]! * environment[at + k]!;
  }
  const apartSquared = radiusSquared + bodySquared - 2 * mixed;
  const onOrbit = mu / (apartSquared * Math.sqrt(apartSquared)), onEarth = mu / (bodySquared * Math.sqrt(bodySquared));
  const ratioSquared = EGM96_RADIUS_M ** 2 / radiusSquared;
  const tide = 1.5 * LOVE_NUMBER * onEarth * ratioSquared * ratioSquared * Math.sqrt(ratioSquared);
  const outward = tide * (1 - 5 * mixed ** 2 / (radiusSquared * bodySquared)) - onOrbit;
  const toBody = onOrbit - onEarth + 2 * tide * mixed / bodySquared;
  for (let k = 0; k < 3; k++) out[k]! += outward * state[k]! + toBody * environment[at + k]!;
}
