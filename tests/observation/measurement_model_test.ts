import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { sightLine } from "../../src/observation/measurement_model.ts";
import { dopplerToRangeRateMps } from "../../src/observation/observation.ts";
import { assertNear } from "../support/assert.ts";
import { START } from "../support/scenes.ts";

const SITE = [4_197_489.243355403, 815_909.2567256712, 4_717_247.90252815];

Deno.test("range and rate match python-sgp4 with iterated light time", () => {
  const cases = [
    [15.2, 0.001, 51.6, 11_452_918.373, -3245.589],
    [2.006, 0.7, 63.4, 36_561_063.905, 1249.4273],
    [1.0027, 0.0002, 0.05, 46_483_151.473, 0.4961],
  ];
  for (const [meanMotionRevPerDay, eccentricity, inclinationDeg, rangeM, rateMps] of cases) {
    const angles = { inclinationDeg, ascendingNodeDeg: 40, perigeeArgumentDeg: 270, meanAnomalyDeg: 100 };
    const orbit = new Sgp4Orbit({ epoch: START, meanMotionRevPerDay, eccentricity, ...angles, bstar: 1e-4 });
    const line = sightLine(orbit, SITE, addSeconds(START, 60));
    // SDP4's velocity is not quite the rate of its position, which shows over the light time.
    assertNear(line.rangeM, rangeM, 0.1, "range");
    assertNear(line.rateMps, rateMps, 0.001, "rate");
  }
});

Deno.test("positive Doppler is an approach", () => {
  assertNear(dopplerToRangeRateMps(1000, 299_792_458), -1000, 1e-9);
});
