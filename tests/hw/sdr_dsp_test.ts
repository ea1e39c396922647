import assert from "node:assert/strict";
import * as fc from "fast-check";
import { logChanceOfNoise } from "../../hw/sdr/dsp/chance.ts";
import { conjugate, elementOf, phasor, plus, power, shiftFrequency, times, ZERO } from "../../hw/sdr/dsp/complex.ts";
import { Correlator } from "../../hw/sdr/dsp/correlator.ts";
import { fourier, inverseFourier } from "../../hw/sdr/dsp/fourier.ts";
import { Resampler } from "../../hw/sdr/dsp/resampler.ts";
import { medianInPlace } from "../../hw/sdr/dsp/spectrum.ts";
import { Channel } from "../../hw/sdr/stream/channel.ts";
import { decodeSamples, parseSampleFormat } from "../../hw/sdr/stream/sample_format.ts";
import { gpsL1ca } from "../../hw/sdr/waveform/l1_codes.ts";
import { periodFraction } from "../../hw/sdr/waveform/waveform.ts";
import { GENERATED, kernelModuleText } from "../../scripts/build_kernel.ts";
import { Random } from "../../src/base/random.ts";
import { assertNear } from "../support/assert.ts";

function noise(count, seed) {
  const random = new Random(seed);
  return new Float32Array(2 * count).map(() => random.normal());
}

function sumOver(count, term) {
  return Array.from({ length: count }, (_, n) => term(n)).reduce(plus, ZERO);
}

Deno.test("the committed kernel is what its source compiles to (else run `deno task kernel`)", async () => {
  assert.equal(await Deno.readTextFile(GENERATED), await kernelModuleText());
});

Deno.test("a transform of any length is the sum that defines it", () =>
  fc.assert(
    fc.property(fc.integer({ min: 2, max: 130 }), fc.nat(), (count, seed) => {
      const values = noise(count, seed), spectrum = fourier(values), bin = seed % count;
      const expected = sumOver(count, (n) => times(elementOf(values, n), phasor(-bin * n / count)));
      assertNear(spectrum[2 * bin], expected.re, 1e-3);
      assertNear(spectrum[2 * bin + 1], expected.im, 1e-3);
    }),
    { seed: 1 },
  ));

Deno.test("the kernel's correlation is the sum that defines it, for each size, lane and shift", () => {
  for (const size of [16, 32, 64, 512]) {
    const correlator = new Correlator(size, 2), code = noise(size, 1), cyclesOf = (lane) => (lane - 1.3) / 50;
    correlator.samples.set(noise(2 * size, 2));
    const prepared = correlator.prepareCode(code), blocks = [{ block: 0, shift: -3 }, { block: 1, shift: 2 }];
    for (const { block } of blocks) correlator.tune(block, cyclesOf);
    correlator.correlate(prepared, blocks).forEach((summary, lane) => {
      const powerOf = (delay, { block, shift }) =>
        power(sumOver(size, (n) => {
          const tuned = times(elementOf(correlator.samples, block * size + n), phasor(-cyclesOf(lane) * n));
          return times(tuned, conjugate(elementOf(code, (n - delay - shift) & (size - 1))));
        }));
      for (const delay of [0, 5, size - 1, summary.highestAt]) {
        assertNear(correlator.powerAt(lane, delay), powerOf(delay, blocks[0]) + powerOf(delay, blocks[1]), size / 100);
      }
      const powers = Array.from({ length: size }, (_, delay) => correlator.powerAt(lane, delay));
      assert.equal(summary.highest, Math.max(...powers));
      assertNear(summary.sum / powers.reduce((a, b) => a + b), 1, 1e-4);
    });
  }
});

Deno.test("resampling keeps a tone's phase, and removes one that would alias", () => {
  const resampled = (cyclesPerSample, step) => {
    const input = new Float32Array(4000).map((_, k) => 1 - k % 2), output = new Float32Array(400);
    shiftFrequency(input, cyclesPerSample);
    new Resampler(step, 8).resample(input, output);
    return elementOf(output, 101);
  };
  for (const step of [0.61, 1, 1.953, 7.3]) {
    const cycles = 0.2 / Math.max(1, step), expected = phasor(cycles * 101 * step);
    assertNear(resampled(cycles, step).re, expected.re, 0.01);
    assertNear(resampled(cycles, step).im, expected.im, 0.01);
  }
  assert(power(resampled(0.4, 2.5)) < 1e-4);
});

Deno.test("the chance of noise bounds SciPy's gamma tail from above, closely", () => {
  for (const [ratio, looks, logTail] of [[25, 1, -25.0], [5.5, 10, -31.561], [2.3, 40, -21.743], [12, 2.5, -25.133]]) {
    assertNear(logChanceOfNoise(ratio, looks), logTail + 0.05, 0.05);
  }
});

Deno.test("the codes start with the chips that IS-GPS-200 lists", () => {
  const firstChips = gpsL1ca().waveforms.map(({ values }) => {
    return parseInt(values.subarray(0, 20).filter((_, k) => k % 2 === 0).map((chip) => (1 - chip) / 2).join(""), 2);
  });
  const listed = "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776 " +
    "1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712";
  assert.equal(firstChips.slice(0, 32).map((chips) => chips.toString(8)).join(" "), listed);
});

Deno.test("periods are counted exactly from the start of GPS time", () => {
  assert.equal(periodFraction({ gpsSecond: 1_400_000_000, nanosecond: 250_000 }, 1e-3), 0.25);
  assert.equal(periodFraction({ gpsSecond: 1_400_000_000, nanosecond: 0 }, 3e-3), 2 / 3);
});

Deno.test("each sample format is read with its own zero, sign and byte order", () => {
  const read = (name, bytes, isConjugate = false) => {
    return [...decodeSamples(Uint8Array.from(bytes), { format: parseSampleFormat(name), isConjugate })];
  };
  assert.deepEqual(read("cu8", [255, 0, 9]), [127.5, -127.5]);
  assert.deepEqual(read("CS8", [255, 3], true), [-1, -3]);
  assert.deepEqual(read("cs16", [1, 1, 254, 255]), [257, -2]);
  assert.deepEqual(read("ci16_be", [1, 0, 255, 254]), [256, -2]);
  assert.deepEqual(read("rs8", [5, 251]), [5, 0, -5, 0]);
  assert.deepEqual(read("cf32_le", [0, 0, 0xc0, 0x3f, 0, 0, 0xc0, 0x7f]), [1.5, 0]);
  for (const name of ["", "cf16", "iq", "constructor", "cs8x"]) assert.equal(parseSampleFormat(name), undefined);
});

Deno.test("a long transform puts a tone in its bin, and its inverse gives the samples back", () => {
  for (let size = 8; size <= 2 ** 17; size *= 2) {
    const bin = Math.floor(size / 3), samples = new Float32Array(2 * size).map((_, k) => 1 - k % 2);
    shiftFrequency(samples, bin / size);
    assertNear(elementOf(fourier(samples), bin).re / size, 1, 1e-4);
    const values = noise(size, size), back = inverseFourier(fourier(values));
    assert(values.every((value, k) => Math.abs(value - back[k]) < 1e-4));
  }
});

Deno.test("the quick median is the middle of the sorted values", () =>
  fc.assert(
    fc.property(fc.array(fc.nat(20), { minLength: 1 }), (values) => {
      assert.equal(medianInPlace(Float32Array.from(values)), values.toSorted((a, b) => a - b)[values.length >> 1]);
    }),
    { seed: 1 },
  ));

Deno.test("a channel keeps a tone in its band, with its phase and time, and keeps out one that would alias", () =>
  fc.assert(
    fc.property(
      fc.integer({ min: -80_000, max: 80_000 }),
      fc.integer({ min: 2000, max: 40_000 }),
      fc.nat(),
      (middleHz, widthHz, seed) => {
        const sampleRateHz = 256_000, run = { sampleCount: 100_000 }, random = new Random(seed);
        const tuning = {
          format: parseSampleFormat("cf32"),
          sampleRateHz,
          centerHz: 1e8,
          intermediateHz: 0,
          isConjugate: false,
        };
        const channel = new Channel(tuning, {
          lowHz: 1e8 + middleHz - widthHz / 2,
          highHz: 1e8 + middleHz + widthHz / 2,
        });
        const toneHz = middleHz + widthHz * random.between(-0.5, 0.5), stream = new Float32Array(2 * run.sampleCount);
        const [wanted, alias] = [toneHz, toneHz + channel.sampleRateHz].map((hz) => {
          const tone = stream.map((_, k) => 1 - k % 2);
          shiftFrequency(tone, hz / sampleRateHz);
          return tone;
        });
        stream.forEach((_, k) => stream[k] = wanted[k] + 10 * alias[k]);
        for (const from of [10, 200]) {
          const reading = channel.read(run, { from, to: from + 900 });
          let step = reading.next();
          while (!step.done) step = reading.next(stream.subarray(2 * step.value.from, 2 * step.value.to));
          const k = random.index(900),
            expected = phasor((toneHz + 1e8 - channel.centerHz) * (from + k) / channel.sampleRateHz);
          assertNear(times(elementOf(step.value, k), conjugate(expected)).re, 1, 0.01);
        }
      },
    ),
    { seed: 1, numRuns: 12 },
  ));
