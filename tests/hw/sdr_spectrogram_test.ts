import assert from "node:assert/strict";
import * as fc from "fast-check";
import { flyingPast } from "../../scripts/bench/support/band_scenes.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { assertRefused, bytesOf, editsArbitrary, mutated, readFile, unlessRefused } from "../support/files.ts";
import { NOON } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const CENTER_HZ = 436.5e6;
const PASS = flyingPast({}, { offsetHz: 1000, closestS: 20, distanceM: 700e3 });

/** A record as rffft writes it, of 100 Hz channels with a line at each of some frequencies. */
function record(startS, linesHz, random, { channels = 300, isBytes = false, lengthS = 1 } = {}) {
  const powers = new Float32Array(channels).map((_, k) => {
    const lines = linesHz.reduce((sum, hz) => sum + 5 * Math.exp(-((k - channels / 2 - hz / 100) ** 2)), 0);
    return 1 + lines + random.normal() / Math.sqrt(100 * lengthS);
  });
  const mean = powers.reduce((a, b) => a + b) / channels;
  const spread = rms(powers.map((power) => power - mean));
  const scale = isBytes
    ? `NBITS         8\nMEAN         ${mean.toExponential(6)}\nRMS          ${spread.toExponential(6)}\n`
    : "";
  const header = `HEADER\nUTC_START    ${formatIsoUtc(addSeconds(NOON, startS)).slice(0, -1)}\n` +
    `FREQ         ${CENTER_HZ.toFixed(6)} Hz\nBW           ${(100 * channels).toFixed(6)} Hz\n` +
    `LENGTH       ${lengthS.toFixed(6)} s\nNCHAN        ${channels}\nNSUB         60\n${scale}END\n`;
  const body = isBytes
    ? Int8Array.from(powers, (power) => Math.max(-128, Math.min(127, 256 / 6 * (power - mean) / spread)))
    : powers;
  return [...bytesOf(header.padEnd(256, "\0")), ...new Uint8Array(body.buffer)];
}

function passFile(fromS, toS, options = {}) {
  const random = new Random(fromS);
  const { lengthS = 1 } = options;
  return Uint8Array.from(
    Array.from({ length: (toS - fromS) / lengthS }, (_, k) => {
      const startS = fromS + k * lengthS;
      return record(startS, [PASS.frequencyAt(startS + lengthS / 2), -6000], random, options);
    }).flat(),
  );
}

Deno.test("a folder of spectrograms gives one track: floats or bytes, in long records or short", async () => {
  for (const options of [{}, { isBytes: true }, { lengthS: 0.25 }, { lengthS: 2 }]) {
    await withFolder(async (folder) => {
      Deno.writeFileSync(`${folder}/night_000001.bin`, passFile(20, 40, options));
      Deno.writeFileSync(`${folder}/night_000000.bin`, passFile(0, 20, options));
      Deno.writeTextFileSync(`${folder}/notes.txt`, "not a spectrogram");
      const { rows, warnings } = await readFile(folder, { station: "HOME" });
      assert.deepEqual([warnings, new Set(rows.map(({ track }) => track)).size], [[], 1]);
      assert(rows.length >= 38 / Math.max(1, options.lengthS ?? 1), `${rows.length} rows`);
      const errorsHz = rows.map((row) => {
        return row.carrierHz + row.dopplerHz - CENTER_HZ - PASS.frequencyAt(secondsBetween(row.time, NOON));
      });
      assertNear(rms(errorsHz), 0, 12);
      assertNear(rms(errorsHz.map((hz, k) => hz / rows[k].dopplerSigmaHz)), 0, 1.5);
    });
  }
});

Deno.test("a spectrogram that is cut short says so, and a damaged one names the record", () =>
  withFolder(async (folder) => {
    const path = `${folder}/a.bin`;
    const whole = passFile(0, 20);
    Deno.writeFileSync(path, whole.subarray(0, -100));
    const { rows, warnings } = await readFile(path);
    assert.equal(rows.length, 19);
    assert.match(warnings.join(), /cut short in record 20/);
    Deno.writeFileSync(path, mutated(whole, [[2000, 3, []]]));
    await assertRefused(readFile(path), /a\.bin: record 3 does not start with HEADER/);
    const edits = fc.array(
      fc.tuple(fc.nat(250), fc.constant(1), fc.array(fc.nat(255), { minLength: 1, maxLength: 1 })),
    );
    await fc.assert(
      fc.asyncProperty(fc.oneof(editsArbitrary(fc), edits), async (changes) => {
        Deno.writeFileSync(path, mutated(whole.subarray(0, whole.length * 0.4), changes));
        for (const row of (await unlessRefused(readFile(path)))?.rows ?? []) {
          assert(Number.isFinite(row.dopplerHz + row.dopplerSigmaHz));
        }
      }),
      { seed: 1, numRuns: 60 },
    );
  }));

Deno.test("a band with too many signals says so", () =>
  withFolder(async (folder) => {
    const linesHz = Array.from({ length: 220 }, (_, k) => 2500 * (k - 110));
    Deno.writeFileSync(`${folder}/a.bin`, Uint8Array.from(record(0, linesHz, new Random(1), { channels: 6000 })));
    assert.match((await readFile(`${folder}/a.bin`)).warnings[0], /more than 200 signals at once/);
  }));

Deno.test("convert prints a track with no signal, reads it back as CSV and JSON, and draws it", () =>
  withFolder(async (folder) => {
    Deno.writeFileSync(`${folder}/home.bin`, passFile(0, 30));
    const { stdout } = await earshot(["convert", `${folder}/home.bin`, "--report", `${folder}/report.html`]);
    assert.match(stdout, /^time,.*,track\n2024-04-12T12:00:00.500Z,home,,,.*,20240412T120000Z-43650\d{4}\n/);
    assert.match(Deno.readTextFileSync(`${folder}/report.html`), /Red lines show 1 track\.[^]*1\. 20240412T120000Z/);
    Deno.writeTextFileSync(`${folder}/a.csv`, stdout);
    Deno.writeTextFileSync(
      `${folder}/a.jsonl`,
      (await earshot(["convert", `${folder}/a.csv`, "--format", "jsonl"])).stdout,
    );
    assert.equal((await earshot(["convert", `${folder}/a.jsonl`])).stdout, stdout);
  }));

sharedTest(
  "a real spectrogram gives one track through its notch, and that is identified",
  () =>
    withFolder(async (scratch) => {
      const folder = sharedPath("real/spectrogram");
      const path = `${scratch}/tracks.csv`;
      Deno.writeTextFileSync(path, (await earshot(["convert", folder, "--station", "4171"])).stdout);
      const { rows } = await readFile(path);
      assert.equal(new Set(rows.map(({ track }) => track)).size, 1);
      const heardHz = rows.map(({ carrierHz, dopplerHz }) => carrierHz + dopplerHz - 2247.5e6);
      assert(heardHz[0] > 26_000 && heardHz.at(-1) < -43_000 && rows.length > 650);
      const flags = ["--stations", `${folder}/stations.csv`, "--catalog", `${folder}/catalog.tle`, "--format", "json"];
      const { results } = JSON.parse((await earshot(["identify", path, ...flags])).stdout);
      assert.equal(results[0].candidates[0].norad_id, 35937);
    }),
);
