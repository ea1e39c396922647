import assert from "node:assert/strict";
import * as fc from "fast-check";
import { orbitKind } from "../../src/astro/elements.ts";
import { ecefToGeodetic, geodeticToEcef, gmstRad, lookAngles } from "../../src/astro/frames.ts";
import {
  clampNormalised,
  eccentricityBound,
  fromPoincare,
  PoincareBounds,
  toPoincare,
} from "../../src/astro/poincare.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { wrapCentred, wrapPositive } from "../../src/astro/wrap.ts";
import { assertNear } from "../support/assert.ts";
import { ORBITS } from "../support/scenes.ts";

const between = (min, max) => fc.double({ min, max, noNaN: true });

Deno.test("sidereal time matches Vallado's example 3-5, and has no step at midnight", () => {
  assertNear(wrapPositive(gmstRad(parseIsoUtc("1992-08-20T12:14:00Z")) * 180 / Math.PI, 360), 152.57878781, 1e-6);
  const stepRad = gmstRad(parseIsoUtc("2024-04-13T00:00:00Z")) - gmstRad(parseIsoUtc("2024-04-12T23:59:59.999999Z"));
  assertNear(wrapCentred(stepRad, 2 * Math.PI), 0, 1e-9);
});

Deno.test("geodetic and Earth-fixed coordinates are each other's inverse", () => {
  assertNear(geodeticToEcef({ latitudeDeg: 90, longitudeDeg: 0, heightM: 0 })[2], 6_356_752.3142, 1e-3);
  const places = fc.record({
    latitudeDeg: between(-90, 90),
    longitudeDeg: between(-179, 179),
    heightM: between(-500, 4e7),
  });
  return fc.assert(
    fc.property(places, (place) => {
      const back = ecefToGeodetic(geodeticToEcef(place));
      assertNear(back.latitudeDeg, place.latitudeDeg, 1e-9);
      assertNear(back.heightM, place.heightM, 1e-4);
    }),
    { seed: 1 },
  );
});

Deno.test("azimuth runs clockwise from north", () => {
  const site = [6_378_137, 0, 0];
  assert.deepEqual(lookAngles(site, [6_378_137, 1000, 0]), { azimuthDeg: 90, elevationDeg: 0 });
  assertNear(lookAngles(site, [6_379_137, 0, 1000]).elevationDeg, 45, 1e-9);
});

Deno.test("wrapping keeps the value modulo the period, inside its interval", () =>
  fc.assert(
    fc.property(between(-1e9, 1e9), between(1, 1e6), (value, modulus) => {
      const centred = wrapCentred(value, modulus), positive = wrapPositive(value, modulus);
      assert(Math.abs(centred) <= modulus / 2 + 1e-6 && positive >= 0 && positive < modulus);
      for (const wrapped of [centred, positive]) {
        assertNear((value - wrapped) / modulus, Math.round((value - wrapped) / modulus), 1e-6);
      }
    }),
    { seed: 1 },
  ));

Deno.test("Poincaré elements return the orbit, and lie inside the bounds of its band", () => {
  const angle = between(0, 359);
  const shapes = fc.record({
    meanMotionRevPerDay: between(1, 2),
    eccentricity: between(0.001, 0.7),
    inclinationDeg: between(0.1, 179),
    ascendingNodeDeg: angle,
    perigeeArgumentDeg: angle,
    meanAnomalyDeg: angle,
  });
  const bounds = new PoincareBounds(26e6, 43e6, 0.7);
  return fc.assert(
    fc.property(shapes, (shape) => {
      const point = bounds.normalise(toPoincare(shape)), back = fromPoincare(bounds.restore(point));
      assert(point.every((value) => value >= 0 && value <= 1));
      for (const key in shape) assertNear(wrapCentred(back[key] - shape[key], 360), 0, 1e-6, key);
    }),
    { seed: 1 },
  );
});

Deno.test("the bounds of eq. 16 and of the unit cube", () => {
  assert.equal(eccentricityBound(20, 5, 100), 0.75);
  assert.equal(eccentricityBound(20, 5, 25), 0.25);
  const point = Float64Array.of(2, -1, 2, 0.5, 0, 1);
  clampNormalised(point);
  assert.deepEqual([...point], [1.5, 0, 1, 0.5, 0, 1]);
  assert.equal(fromPoincare([0, 1, 2, 2, 0, 0]), undefined);
});

Deno.test("orbits get their usual names", () => {
  for (const [kind, elements] of Object.entries(ORBITS)) assert.equal(orbitKind(elements), kind);
});
