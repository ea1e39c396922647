/** Each force alone, against a value from a textbook or a closed form, so that a wrong sign or unit fails. */
import assert from "node:assert/strict";
import { writeDrag } from "../../src/astro/forces/drag.ts";
import { writeEmpirical } from "../../src/astro/forces/empirical.ts";
import { toHarmonicAcceleration } from "../../src/astro/forces/gravity_field.ts";
import { writeRadiationPressure } from "../../src/astro/forces/radiation_pressure.ts";
import { addSunAndMoon } from "../../src/astro/forces/third_body.ts";
import { ENVIRONMENT_SIZE, MOON, SUN } from "../../src/astro/inertial_frame.ts";
import { sunAndMoon } from "../../src/astro/sun_and_moon.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { dot, norm } from "../../src/astro/vector.ts";
import { assertNear } from "../support/assert.ts";

const RADIUS_M = 6_378_137;
const AU_M = 1.495978707e11;
const FAR_M = 1e20;

function sky({ sunM = [0, 0, FAR_M], moonM = [0, 0, FAR_M] }) {
  const environment = new Float64Array(ENVIRONMENT_SIZE);
  environment.set(sunM, SUN);
  environment.set(moonM, MOON);
  return environment;
}

function written(write) {
  const out = new Float64Array(3);
  write(out);
  return out;
}

Deno.test("the Earth's bulge pulls inward over the equator, and pushes twice as hard over the pole", () => {
  const radiusM = 7e6;
  const bulgeMps2 = 1.5 * 1.08263e-3 * 3.986004e14 * RADIUS_M ** 2 / radiusM ** 4;
  const at = (...positionM) =>
    written((out) => {
      out.set(positionM);
      toHarmonicAcceleration(out, 2);
    });
  // The equator's own ellipse cancels between two points a quarter turn apart.
  assertNear((at(radiusM, 0, 0)[0] + at(0, radiusM, 0)[1]) / 2 / bulgeMps2, -1, 1e-4);
  assertNear(at(0, 0, radiusM)[2] / bulgeMps2, 2, 1e-4);
});

Deno.test("drag at 400 km opposes the motion through air that turns with the Earth", () => {
  const densityKgPerM3 = 3.725e-12; // Vallado, table 8-4
  const state = Float64Array.of(RADIUS_M + 400_010, 0, 0, 0, 7669, 0);
  const airspeedMps = 7669 - 494.3;
  const [x, y, z] = written((out) => writeDrag(state, out, 0));
  assertNear(y / (0.5 * densityKgPerM3 * airspeedMps ** 2), -1, 0.002);
  assertNear(Math.hypot(x, z), 0, 1e-15);
});

Deno.test("sunlight pushes away from the Sun by the solar constant over c, and not in the shadow", () => {
  const at = (xM, sunM) =>
    written((out) => writeRadiationPressure(Float64Array.of(xM, 0, 0), sky({ sunM: [sunM, 0, 0] }), 1e5, out, 0))[0];
  assertNear(at(7e6, AU_M) / (1361 / 299_792_458), -1, 0.01);
  assertNear(at(7e6, 2 * AU_M) / at(7e6, AU_M), 0.25, 1e-4);
  assertNear(at(-7e6, AU_M), 0, 0);
});

Deno.test("the Moon and the Sun stretch a geostationary orbit towards themselves", () => {
  const pull = (bodies) => written((out) => addSunAndMoon(Float64Array.of(42_164e3, 0, 0), sky(bodies), out))[0];
  assertNear(pull({ moonM: [384_400e3, 0, 0] }), 4.9028e12 * (342_236e3 ** -2 - 384_400e3 ** -2), 1e-9);
  assertNear(pull({ sunM: [AU_M, 0, 0] }), 3.34e-6, 1e-8);
});

Deno.test("the solid tide adds to gravity under the Moon, by Love's number", () => {
  const [radiusM, moonM, mu] = [7e6, 384_400e3, 4.9028e12];
  const [total] = written((out) => addSunAndMoon(Float64Array.of(radiusM, 0, 0), sky({ moonM: [moonM, 0, 0] }), out));
  const direct = mu * ((moonM - radiusM) ** -2 - moonM ** -2);
  // The gradient of the potential k2 μ R⁵ / (d³ r³).
  assertNear((total - direct) / (3 * mu * RADIUS_M ** 5 / moonM ** 3 / radiusM ** 4), -0.3, 0.003);
});

Deno.test("the Sun and the Moon line up at the eclipse of 8 April 2024, north of the equator", () => {
  const { sunM, moonM } = sunAndMoon(parseIsoUtc("2024-04-08T18:17:00Z"));
  assert(dot(sunM, moonM) / norm(sunM) / norm(moonM) > Math.cos(0.5 * Math.PI / 180));
  assertNear(Math.asin(sunM[2] / norm(sunM)) * 180 / Math.PI, 7.5, 0.15);
  assertNear(norm(moonM), 359_800e3, 500e3);
});

Deno.test("the steady terms point along the track, outward, and along the angular momentum", () => {
  const out = new Float64Array(21);
  writeEmpirical(Float64Array.of(7e6, 0, 0, 100, 7500, 0), out, 0);
  [0, 1, 0, 1, 0, 0, 0, 0, 1].forEach((expected, k) => assertNear(out[k], expected, 1e-12));
});
