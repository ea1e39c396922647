import assert from "node:assert/strict";
import * as fc from "fast-check";
import { decodeMessage, encodeMessage } from "../../src/net/messages.ts";
import { firstGap, MAX_RANGES, withNumber } from "../../src/net/range_set.ts";
import { decodeContent, encodeContent, isValidMeasurement, MAX_BODY_BYTES, MAX_ENTRIES } from "../../src/net/record.ts";
import { Refusal } from "../../src/net/refusal.ts";
import { assertNear } from "../support/assert.ts";

const SEEDED = { seed: 5, numRuns: 300 };
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const number = (min, max) => fc.double({ min, max, noNaN: true });
const time = fc.record({ gpsSecond: fc.nat(2e9), nanosecond: fc.nat(999_999_999) }, { noNullPrototype: true });
const measurement = fc.record({
  signal: fc.string({ unit: "grapheme", minLength: 1, maxLength: 8 }),
  pseudorangeM: optional(number(-1e9, 1e9)),
  dopplerHz: optional(number(-1e6, 1e6)),
  snrDbHz: optional(number(0, 90)),
  pseudorangeSigmaM: optional(number(0.001, 1e4)),
  dopplerSigmaHz: optional(number(0.001, 1e4)),
  carrierHz: fc.constantFrom(undefined, 1_575_420_000, 437e6),
  ambiguityS: fc.constantFrom(0, 0.001, 1 / 3),
  clockBiasS: fc.constantFrom(undefined, 0, -1.234567890123e-4),
  clockDrift: fc.constantFrom(undefined, 0, 3e-7),
}).filter(isValidMeasurement);

Deno.test("a record has the bytes that docs/protocol.md gives", () => {
  const content = {
    kind: "epoch",
    time: { gpsSecond: 300, nanosecond: 0 },
    measurements: [
      { signal: "A", pseudorangeM: 0.064, carrierHz: 2, ambiguityS: 0.5 },
      { signal: "B", dopplerHz: -0.001, carrierHz: 2, ambiguityS: 0.5 },
    ],
  };
  const byHand = "00 ac02 00  0141 21 8001 01 0000000000000040 000000000000e03f  0142 02 01";
  assert.equal(encodeContent(content).toHex(), byHand.replaceAll(" ", ""));
});

Deno.test("measurements come back to half a millimetre and millihertz, and missing stays missing", () =>
  fc.assert(
    fc.property(time, fc.array(measurement, { maxLength: 12 }), (time, measurements) => {
      const decoded = decodeContent(encodeContent({ kind: "epoch", time, measurements }));
      assert.deepEqual(decoded.time, time);
      assert.equal(decoded.measurements.length, measurements.length);
      measurements.forEach((given, k) => {
        for (const [field, value] of Object.entries(given)) {
          const isRounded = value !== undefined && /^(pseudo|doppler|snr)/.test(field);
          if (isRounded) assertNear(decoded.measurements[k][field], value, 0.000501, field);
          else assert.equal(decoded.measurements[k][field], value, field);
        }
      });
    }),
    SEEDED,
  ));

Deno.test("the largest record fits the limit on a body", () => {
  const big = -1e12, elements = { epoch: { gpsSecond: 2 ** 33, nanosecond: 999_999_999 } };
  const common = { time: elements.epoch, positionEcefM: [big, big, big] }, signal = "€".repeat(64);
  const measurements = Array.from({ length: MAX_ENTRIES }, (_, k) => ({
    ...{ signal, pseudorangeM: big, dopplerHz: big, snrDbHz: big, pseudorangeSigmaM: -big, dopplerSigmaHz: -big },
    ...{ carrierHz: k, ambiguityS: k, clockBiasS: k, clockDrift: k },
  }));
  const results = Array(MAX_ENTRIES).fill({ signal, dataEnd: common.time, orbit: { elements, sigmaM: 1 } });
  assert(encodeContent({ kind: "epoch", ...common, measurements }).length <= MAX_BODY_BYTES);
  assert(encodeContent({ kind: "results", ...common, results }).length <= MAX_BODY_BYTES);
});

Deno.test("a name with a line end, which could forge a log line or a store's index, is refused", () => {
  const measurements = [{ signal: "A\nB", dopplerHz: 1, ambiguityS: 0 }];
  const body = encodeContent({ kind: "epoch", time: { gpsSecond: 1, nanosecond: 0 }, measurements });
  assert.throws(() => decodeContent(body), Refusal);
});

Deno.test("damaged records and messages give a Refusal or a value, and never another error", () => {
  const feed = "ab".repeat(12), signature = new Uint8Array(64);
  const original = fc.tuple(time, fc.array(measurement, { maxLength: 4 })).chain(([time, measurements]) => {
    const body = encodeContent({ kind: "epoch", time, measurements });
    const give = encodeMessage({
      type: "give",
      deliveries: [{ through: 9, records: [{ number: 7, body, signature }] }],
    });
    return fc.constantFrom(body, give, encodeMessage({ type: "have", spans: [{ feed, first: 1, last: 500 }] }));
  });
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  return fc.assert(
    fc.property(original, edits, fc.nat(3), (bytes, edits, cut) => {
      const damaged = bytes.slice(0, bytes.length - cut);
      for (const [at, byte] of edits) damaged[at % damaged.length] = byte;
      for (const decode of [decodeContent, decodeMessage]) {
        try {
          decode(damaged);
        } catch (error) {
          assert(error instanceof Refusal, error);
        }
      }
    }),
    { ...SEEDED, numRuns: 1500 },
  );
});

Deno.test("ranges behave as a plain set of numbers does", () =>
  fc.assert(
    fc.property(fc.array(fc.nat(40), { maxLength: 60 }), fc.nat(40), fc.nat(15), (numbers, first, length) => {
      const wanted = Array.from({ length: length + 1 }, (_, k) => first + k);
      const missing = wanted.filter((number) => !numbers.includes(number));
      const run = missing.filter((number, k) => number === missing[0] + k);
      const gap = firstGap(numbers.reduce(withNumber, []), [first, first + length]);
      assert.deepEqual(gap, run.length === 0 ? undefined : [run[0], run.at(-1)]);
    }),
    SEEDED,
  ));

Deno.test("too many ranges make the set forget, and never claim what it has not seen", () => {
  const ranges = Array.from({ length: 500 }, (_, k) => 2 * k).reduce(withNumber, []);
  assert.equal(ranges.length, MAX_RANGES);
  assert(ranges.every(([first, last]) => first === last && first % 2 === 0));
});
