import assert from "node:assert/strict";
import * as fc from "fast-check";
import { bandAround } from "../../hw/sdr/dsp/band.ts";
import { meanPower } from "../../hw/sdr/dsp/spectrum.ts";
import { readIq } from "../../hw/sdr/read_iq.ts";
import { GROUND_EMITTERS, SATELLITE_EMITTERS } from "../../hw/sdr/simulation/busy_band.ts";
import { bpsk, CARRIER } from "../../hw/sdr/simulation/modulations.ts";
import { centreOfSymmetry } from "../../hw/sdr/survey/centre.ts";
import { FilterBank } from "../../hw/sdr/survey/filter_bank.ts";
import { stretchesOf } from "../../hw/sdr/survey/stretches.ts";
import { BAND_CENTER_HZ, flyingPast, onTheGround } from "../../scripts/bench/support/band_scenes.ts";
import { floatTuning } from "../../scripts/bench/support/sdr_trials.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { median, rms } from "../../src/base/statistics.ts";
import { MAX_TRACK_POINTS } from "../../src/observation/track.ts";
import { assertNear } from "../support/assert.ts";
import { bandSamples, errorsHz, tracksInLooks, tracksInSamples } from "../support/band.ts";
import { NOON } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const spur = (offsetHz, cn0DbHz) => onTheGround({ modulation: CARRIER, cn0DbHz }, offsetHz, 0);

Deno.test("each kind of signal gives one track beside a spur, as exact as its sigmas say", async (test) => {
  const names = ["BPSK", "Morse", "GMSK", "voice", "AFSK", "slow BPSK", "FSK", "QPSK", "a carrier", "LoRa"];
  const maxSigmasHz = [0.5, 0.5, 0.5, 20, 50, 0.5, 50, 0.5, 0.5, 300];
  for (const [k, emitter] of SATELLITE_EMITTERS.entries()) {
    await test.step(names[k], () => {
      const rateHz = names[k] === "LoRa" ? 128_000 : 32_000;
      const bursts = emitter.bursts && { everyS: 2.9, lengthS: 1.2 };
      const source = flyingPast({ ...emitter, bursts }, { offsetHz: 1500, closestS: 15, distanceM: 600e3 });
      const samples = bandSamples([source, spur(4200, 44)], { rateHz, lengthS: bursts ? 20 : 10 });
      const { tracks } = tracksInSamples(samples, rateHz);
      assert.equal(tracks.length, 1);
      const sigmasHz = tracks[0].points.map(({ sigmaHz }) => sigmaHz);
      assert(sigmasHz.length >= 8, `${sigmasHz.length} points`);
      assert(median(sigmasHz) < maxSigmasHz[k], `a sigma of ${median(sigmasHz)} Hz`);
      const ratio = rms(errorsHz(tracks[0], source).map((errorHz, at) => errorHz / sigmasHz[at]));
      assert(ratio < 1.8, `errors are ${ratio} sigmas`);
    });
  }
});

Deno.test("two signals that cross stay two tracks", () => {
  const emitter = { modulation: bpsk(600), cn0DbHz: 42 };
  const sources = [400e3, 1500e3].map((distanceM) => flyingPast(emitter, { offsetHz: 0, closestS: 15, distanceM }));
  const { tracks } = tracksInSamples(bandSamples(sources, { rateHz: 12_000, lengthS: 30 }), 12_000);
  assert.equal(tracks.length, 2);
  for (const [k, track] of tracks.toSorted((a, b) => b.points[0].frequencyHz - a.points[0].frequencyHz).entries()) {
    assert(track.points.length >= 25);
    assertNear(Math.max(...errorsHz(track, sources[k]).map(Math.abs)), 0, 5);
  }
});

Deno.test("spurs, the ground and a satellite's image give no track, in a dongle that warms up", () => {
  const ground = GROUND_EMITTERS.map((emitter, k) => onTheGround(emitter, 18_000 * (k - 1), 800));
  const image = flyingPast({ modulation: CARRIER, cn0DbHz: 35 }, { offsetHz: 26_000, closestS: 15, distanceM: 600e3 });
  const mirrored = { ...image, frequencyAt: (timeS) => 52_000 - image.frequencyAt(timeS) };
  const samples = bandSamples([...ground, spur(0, 50), spur(-9000, 22), mirrored], { rateHz: 64_000, lengthS: 30 });
  const { tracks, warnings } = tracksInSamples(samples, 64_000);
  assert.deepEqual(tracks, []);
  assert.match(warnings.join(), /--conjugate/);
});

/** Looks of a second, each with a detection on every curve that gives a number. */
function looksAlong(curves, lengthS, { noiseHz = 5, sigmaHz = noiseHz } = {}) {
  const random = new Random(2);
  return Array.from({ length: lengthS }, (_, second) => {
    const detections = curves.map((curve, k) => ({
      time: addSeconds(NOON, second + 0.5),
      frequencyHz: BAND_CENTER_HZ + curve(second + 0.5) + noiseHz * random.normal(),
      sigmaHz,
      kind: "spectrum",
      widthHz: 200,
      cn0Hz: 1e4 / (k + 1),
      falseAlarmsPerHz: 0,
    }));
    const heard = detections.filter(({ frequencyHz }) => frequencyHz > 0);
    return { start: addSeconds(NOON, second), durationS: 1, detections: heard, isCrowded: false };
  });
}

const PASS = flyingPast({}, { offsetHz: 0, closestS: 300, distanceM: 500e3 });

Deno.test("a whole pass is one track through a fade and a spur, and its sidebands give none", () => {
  const fading = (offsetHz) => (timeS) => timeS > 240 && timeS < 270 ? NaN : PASS.frequencyAt(timeS) + offsetHz;
  const { tracks } = tracksInLooks(looksAlong([fading(0), fading(16_000), fading(-16_000), () => -4000], 600));
  assert.equal(tracks.length, 1);
  assert(tracks[0].points.length > 560);
  assertNear(rms(errorsHz(tracks[0], PASS)), 5, 1);
});

Deno.test("the noisy edges of a wide signal are one track, and a satellite on a like curve is another", () => {
  const curve = (offsetHz, share = 1) => (timeS) => offsetHz + share * PASS.frequencyAt(timeS + 270);
  const countOf = (curves) => tracksInLooks(looksAlong(curves, 60, { noiseHz: 90 })).tracks.length;
  assert.equal(countOf([curve(30_000), curve(-30_000)]), 1);
  assert.equal(countOf([curve(30_000), curve(-30_000, 0.93)]), 2);
});

Deno.test("the scatter of a track widens sigmas that are too small, and a stray point is dropped", () => {
  const curve = (timeS) => PASS.frequencyAt(timeS) + (timeS === 300.5 ? 90 : 0);
  const [track] = tracksInLooks(looksAlong([curve], 600, { noiseHz: 10, sigmaHz: 0.1 })).tracks;
  assertNear(median(track.points.map(({ sigmaHz }) => sigmaHz)), 10, 1.5);
  assertNear(Math.max(...errorsHz(track, PASS).map(Math.abs)), 0, 45);
});

Deno.test("what falls, but not as a pass does, gives no track", () => {
  const curves = {
    "a crystal that warms by 2 ppm": (timeS) => 870 * Math.exp(-timeS / 200),
    "a jump": (timeS) => (timeS < 100 ? 90 : 0) - timeS / 2,
    "a wandering supply": (timeS) => 1500 * Math.cos(timeS / 25) - 10 * timeS,
    "a sweeper": (timeS) => -400 * timeS,
  };
  for (const [name, curve] of Object.entries(curves)) {
    assert.deepEqual(tracksInLooks(looksAlong([curve], 200)).tracks, [], name);
  }
});

Deno.test("a hearing longer than a track may be is cut, and loses nothing", () => {
  const { tracks } = tracksInLooks(looksAlong([(timeS) => -10 * timeS], MAX_TRACK_POINTS + 100, { noiseHz: 1 }));
  assert.deepEqual(tracks.map(({ points }) => points.length), [MAX_TRACK_POINTS, 100]);
});

Deno.test("the filter bank gives back a tone's power and phase from any band", async () => {
  await fc.assert(
    fc.property(fc.integer({ min: -3000, max: 3000 }), fc.integer({ min: 400, max: 1500 }), (toneHz, reachHz) => {
      const bank = new FilterBank(floatTuning(8000, 1e6));
      const tone = (timeS) => [Math.cos(2 * Math.PI * toneHz * timeS), Math.sin(2 * Math.PI * toneHz * timeS)];
      for (let from = 0, k = 0; k < bank.transformsPerLook; k++, from += bank.size / 2) {
        bank.add(Float32Array.from(Array.from({ length: bank.size }, (_, n) => tone((from + n) / 8000)).flat()));
      }
      const { samples, sampleRateHz, centerHz } = bank.extract(bandAround(1e6 + toneHz, reachHz), 1.6);
      const middle = samples.length / 4 | 0;
      assertNear(meanPower({ samples: samples.subarray(middle & ~1, 2 * middle) }), 1, 0.01);
      const angleRad = 2 * Math.PI * (1e6 + toneHz - centerHz) * middle / sampleRateHz;
      assertNear(
        Math.hypot(samples[2 * middle] - Math.cos(angleRad), samples[2 * middle + 1] - Math.sin(angleRad)),
        0,
        0.01,
      );
    }),
    { seed: 1, numRuns: 15 },
  );
});

Deno.test("the kernel's logarithms are those of Math.log", async () => {
  const power = fc.double({ min: -20, max: 30, noNaN: true }).map((exponent) => 10 ** exponent);
  await fc.assert(
    fc.property(fc.array(power, { minLength: 1, maxLength: 30 }), (values) => {
      const [{ sums }] = stretchesOf({
        powers: Float32Array.from(values),
        frames: 1,
        bins: values.length,
        averages: 1,
      });
      values.forEach((value, k) => assertNear(sums[k + 1] - sums[k], Math.log(value), 2e-5));
    }),
    { seed: 1 },
  );
});

Deno.test("the centre of a hump is found from a poor guess, whatever spur stands on it", async () => {
  await fc.assert(
    fc.property(fc.double({ min: 180, max: 220, noNaN: true }), fc.integer({ min: 100, max: 300 }), (bin, spurBin) => {
      const logPowers = new Float32Array(400).map((_, k) =>
        Math.log(1 + 30 * Math.exp(-(((k + 0.5 - bin) / 40) ** 2)) + (Math.abs(k - spurBin) < 2 ? 300 : 0))
      );
      const centre = centreOfSymmetry(logPowers, { middleBin: 200, widthBins: 160, sigmas: 100, variance: 0.02 });
      assertNear(centre.bin, bin, 0.3);
    }),
    { seed: 1 },
  );
});

Deno.test("silence, impulses and patterns are searched without a fault, and give no track", async () => {
  const value = fc.constantFrom(0, 0, 1, -1, 3e9, 1e-30, 0.5);
  await fc.assert(
    fc.property(
      fc.array(value, { minLength: 1, maxLength: 300 }),
      fc.nat(20_000),
      fc.nat(20_000),
      (pattern, count, quiet) => {
        const samples = new Float32Array(2 * count).map((_, k) => k < quiet ? 0 : pattern[k % pattern.length]);
        assert.deepEqual(tracksInSamples(samples, 4000).tracks, []);
      },
    ),
    { seed: 1, numRuns: 25 },
  );
});

sharedTest("a real cubesat is tracked with no mode given, within 5 Hz of NumPy's answer", async () => {
  const options = { start: NOON, centerHz: 436.2e6, waveforms: ["any"] };
  const batches = readIq(sharedPath("captures/radio/by701.wav"), { source: "file", onWarning() {} }, options);
  const [rows, ...others] = await Array.fromAsync(batches);
  assert(rows.length >= 10 && others.length === 0);
  for (const { time, carrierHz, dopplerHz } of rows) {
    assertNear(carrierHz + dopplerHz - 436.2e6, 11_681.6 - 59.2 * secondsBetween(time, NOON), 5);
  }
});
