import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds, instantFromGps, secondsBetween } from "../../src/astro/instant.ts";
import {
  formatIsoUtc,
  gpsMinusUtcS,
  instantFromCalendar,
  parseIsoUtc,
  setLaterLeapSeconds,
} from "../../src/astro/utc.ts";

const instants = fc.record({
  gpsSecond: fc.integer({ min: 0, max: 2e9 }),
  nanosecond: fc.integer({ min: 0, max: 999_999_999 }),
});

Deno.test("GPS time starts in 1980, and week 2048 began 18 s before 2019-04-07 UTC", () => {
  assert.deepEqual(parseIsoUtc("1980-01-06T00:00:00Z"), instantFromGps(0));
  assert.equal(formatIsoUtc(instantFromGps(2048 * 604_800)), "2019-04-06T23:59:42.000Z");
  assert.equal(gpsMinusUtcS(parseIsoUtc("2016-02-13T00:00:00Z")), 17);
});

Deno.test("a leap second is a second of its own", () => {
  const texts = ["2016-12-31T23:59:59.500Z", "2016-12-31T23:59:60.500Z", "2017-01-01T00:00:00.500Z"];
  texts.forEach((text, k) => assert.equal(formatIsoUtc(addSeconds(parseIsoUtc(texts[0]), k)), text));
  assert.equal(secondsBetween(parseIsoUtc(texts[1]), parseIsoUtc(texts[0])), 1);
  assert.equal(parseIsoUtc("2017-12-31T23:59:60Z"), undefined);
});

Deno.test("a later leap second can be declared", () => {
  const gapS = () => secondsBetween(parseIsoUtc("2031-01-01T00:00:00Z"), parseIsoUtc("2030-12-31T23:59:59Z"));
  assert.equal(gapS(), 1);
  setLaterLeapSeconds(["2031-01-01", "2017-01-01"]);
  assert.equal(gapS(), 2);
  setLaterLeapSeconds([]);
  assert.throws(() => setLaterLeapSeconds(["2030-12-31"]), /the day after/);
});

Deno.test("dates that do not exist are refused", () => {
  for (const text of ["2023-02-29T00:00:00Z", "2024-13-01T00:00:00Z", "2024-04-12T24:00:00Z", "2024-04-12"]) {
    assert.equal(parseIsoUtc(text), undefined, text);
  }
  assert.equal(
    instantFromCalendar({ year: 2016, month: 12, day: 31, hour: 23, minute: 59, second: 60 }, "gps"),
    undefined,
  );
});

Deno.test("every instant survives being written and read, to the nanosecond", () =>
  fc.assert(fc.property(instants, (instant) => assert.deepEqual(parseIsoUtc(formatIsoUtc(instant)), { ...instant })), {
    seed: 1,
  }));

Deno.test("adding a delay and measuring it agree to the nanosecond", () =>
  fc.assert(
    fc.property(instants, fc.double({ min: -1e5, max: 1e5, noNaN: true }), (instant, delayS) => {
      const later = addSeconds(instant, delayS);
      return Math.abs(secondsBetween(later, instant) - delayS) < 0.6e-9 && later.nanosecond >= 0 &&
        later.nanosecond < 1e9;
    }),
    { seed: 1 },
  ));
