import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { Random } from "../../src/base/random.ts";
import { earshot, earshotCommand, withFolder } from "../support/cli.ts";
import { plainRinex } from "../support/rinex.ts";

const RINEX = plainRinex({ types: ["C1C", "D1C", "S1C"] }, [{
  second: 30.25,
  satellites: { G05: [20000000.125, -0.5, 45] },
}]);

Deno.test("convert reads standard input and prints the observations CSV", async () => {
  const child = earshotCommand(["convert", "-", "--station", "=ROOF"], { stdin: "piped", stdout: "piped" }).spawn();
  await ReadableStream.from([gzipSync(RINEX)]).pipeTo(child.stdin);
  const { code, stdout } = await child.output();
  assert.equal(code, 0);
  assert.deepEqual(new TextDecoder().decode(stdout).split("\n"), [
    "time,station,signal,pseudorange_m,doppler_hz,carrier_hz,ambiguity_s,clock_bias_s,clock_drift,snr_dbhz," +
    "pseudorange_sigma_m,doppler_sigma_hz",
    "2024-04-12T00:00:12.250Z,'=ROOF,G05,20000000.125,-0.5,1575420000,0,,,45,,",
    "",
  ]);
});

Deno.test("convert prints JSON lines, with warnings on standard error", () =>
  withFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/a.rnx`, `${RINEX}> 2024`);
    const { code, stdout, stderr } = await earshot(["convert", "a.rnx", "--format", "jsonl"], { cwd: folder });
    assert.deepEqual([code, JSON.parse(stdout).doppler_hz], [0, -0.5]);
    assert.match(stderr, /^warning: a\.rnx:\d+: the file seems cut short/);
  }));

Deno.test("convert prints the header alone for radio samples in which nothing is heard", () =>
  withFolder(async (folder) => {
    const random = new Random(1);
    await Deno.writeFile(`${folder}/noise.cu8`, Uint8Array.from({ length: 16_384 }, () => random.index(256)));
    const flags = "--sample-rate 2.048M --center 1575.42M --start 2024-04-12T00:00:00Z --waveform gps-l1ca".split(" ");
    const { code, stdout, stderr } = await earshot(["convert", "noise.cu8", ...flags], { cwd: folder });
    assert.equal(code, 0, stderr);
    assert.match(stdout, /^time,station,.*\n$/);
    assert.match(stderr, /no signal was found/);
  }));

Deno.test("convert refuses bad usage and bad input with status 2, one message and no output", async () => {
  const refusals = [
    [["none.csv"], /^error: none\.csv: there is no such file.*\n$/],
    [["-", "--date", "2024-02-30"], /YYYY-MM-DD/],
  ];
  for (const [args, message] of refusals) {
    const { code, stdout, stderr } = await earshot(["convert", ...args]);
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, message);
  }
});

Deno.test("a flag that the waveform does not use, or that is given twice, brings a warning", () =>
  withFolder(async (folder) => {
    const random = new Random(1);
    await Deno.writeFile(`${folder}/noise.cu8`, Uint8Array.from({ length: 16_384 }, () => random.index(256)));
    const recording = "convert noise.cu8 --sample-rate 8k --center 437M --start 2024-04-12T00:00:00Z";
    const all = "--carrier 437M --bandwidth 2k --steady --snapshot 10ms --max-doppler 1k --step 2s";
    const cases = [
      ["--waveform carrier --waveform carrier", ["--bandwidth", "--snapshot"]],
      ["--waveform fsk@437M --step 1s", ["--step", "--carrier", "--snapshot"]],
      ["--waveform any", ["--carrier", "--bandwidth", "--steady", "--snapshot", "--max-doppler", "--step"]],
    ];
    for (const [flags, expected] of cases) {
      const { stderr } = await earshot(`${recording} ${all} ${flags}`.split(" "), { cwd: folder });
      assert.deepEqual(stderr.match(/(?<=^warning: )--\S+/gm), expected);
    }
  }));
