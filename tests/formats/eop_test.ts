import assert from "node:assert/strict";
import * as fc from "fast-check";
import { orientationAt, RAD_PER_ARCSECOND } from "../../src/astro/earth_orientation.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { InputError } from "../../src/base/input_error.ts";
import { parseEop } from "../../src/formats/eop.ts";
import { assertNear } from "../support/assert.ts";

/** A made-up line in the columns of finals2000A. */
function line(mjd, x, y, ut1S) {
  const date = new Date((mjd - 40_587) * 86_400_000), two = (value) => String(value).padStart(2);
  const fixed = (value, width, decimals) => value.toFixed(decimals).padStart(width);
  return `${two(date.getUTCFullYear() % 100)}${two(date.getUTCMonth() + 1)}${two(date.getUTCDate())} ${mjd}.00 I ` +
    `${fixed(x, 9, 6)} 0.000020 ${fixed(y, 9, 6)} 0.000030  P${fixed(ut1S, 10, 7)} 0.0000100  0.5000 0.0100`;
}

Deno.test("any day's values are read back, however its spaces were saved", async () => {
  const value = fc.integer({ min: -899_999, max: 899_999 }).map((it) => it / 1e6);
  const spaces = fc.constantFrom((it) => it, (it) => it.replace(/ +/g, " ").trim(), (it) => it.replace(/ +/g, "\t"));
  await fc.assert(
    fc.property(fc.integer({ min: 57_754, max: 62_000 }), value, value, value, spaces, (mjd, x, y, ut1S, saved) => {
      const [row] = parseEop(`${saved(line(mjd, x, y, ut1S))}\r\n`, "eop");
      assert.equal(row.time.gpsSecond, (mjd - 44_244) * 86_400 + 18);
      assertNear(row.poleXRad / RAD_PER_ARCSECOND, x, 1e-9);
      assertNear(row.poleYRad / RAD_PER_ARCSECOND, y, 1e-9);
      assertNear(row.ut1MinusGpsS, ut1S - 18, 1e-9);
    }),
    { seed: 1 },
  );
});

Deno.test("UT1 runs smoothly through a leap second", () => {
  const table = parseEop([line(57_753, 0.08, 0.26, -0.408), line(57_754, 0.08, 0.26, 0.591)].join("\n"), "eop");
  assertNear(orientationAt(table, parseIsoUtc("2016-12-31T12:00:00Z")).ut1MinusGpsS, -17.4085, 1e-6);
});

Deno.test("days without values are passed over, a damaged line is named, and another kind of file is refused", async () => {
  const warnings = [],
    lines = [line(60_000, 0.1, 0.3, 0), line(60_001, 0.1, 0.3, 0).slice(0, 50), "23 227 60002.00   "];
  assert.equal(parseEop(lines.join("\n"), "eop", (it) => warnings.push(it)).length, 1);
  assert.match(warnings.join("|"), /^eop:2: "23 226 60001\.00[^|]*is left out$/);
  await fc.assert(fc.property(fc.string(), (text) => assert.throws(() => parseEop(text, "eop"), InputError)), {
    seed: 1,
  });
});
