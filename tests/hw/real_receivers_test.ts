import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { whyNoObservations } from "../../hw/decoder/diagnosis.ts";
import { ubxFrame } from "../../hw/decoder/framer.ts";
import { UbloxSetup } from "../../hw/decoder/ubx_setup.ts";
import { serialTransport } from "../../hw/transport/serial.ts";
import { until } from "../../scripts/stations/harness.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";
import { decode, msm, navClock, rawx } from "../support/receivers.ts";

const G05 = [{ id: 5, rate: 300, cells: { 2: 0 } }];
const SECONDS = [1, 2, 3, 4];

Deno.test("with RAWX and MSM in one stream every row has the clock, whichever comes first", () => {
  const epochs = SECONDS.flatMap((
    k,
  ) => [msm(1077, k * 1000, G05, false, 0), rawx(k, [{}]), navClock(k * 1000, 400_000)]);
  for (const pieces of [epochs, epochs.slice(1)]) {
    const { observations, warnings } = decode(pieces);
    assert.deepEqual([observations.map(({ clockBiasS }) => clockBiasS), warnings], [SECONDS.map(() => 0.0004), []]);
  }
});

Deno.test("a clock that RTCM says is not steered brings a warning, unless references set it", () => {
  const warnings = (steering, options) => decode([msm(1077, 1000, G05, false, steering)], options).warnings.join();
  assert.match(warnings(0), /not steered.*UBX-NAV-CLOCK.*references/);
  assert.deepEqual([warnings(1), warnings(2), warnings(0, { hasReferences: true })], ["", "", ""]);
});

Deno.test("an epoch sent as both MSM4 and MSM7 gives one row, with Doppler", () => {
  for (
    const [types, hasMore] of [[[1074, 1077], true], [[1077, 1074], true], [[1077, 1074], false], [[1074, 1077], false]]
  ) {
    const { observations } = decode(
      SECONDS.flatMap((k) => [msm(types[0], k * 1000, G05, hasMore), msm(types[1], k * 1000, G05)]),
    );
    assert.equal(observations.length, SECONDS.length);
    for (const { dopplerHz } of observations.slice(hasMore ? 0 : 1)) assertNear(dopplerHz, -1576.5106, 1e-4);
  }
});

Deno.test("QZSS L1C/B is read, and BeiDou B1C where there is no B1I", () => {
  const bands = ({ observations }) => observations.map(({ signal, carrierHz }) => `${signal} ${carrierHz / 1e6}`);
  const beidou = [{ sv: 20, sig: 5 }, { sv: 21, sig: 6 }, { sv: 21, sig: 0 }].map((it) => ({ gnss: 3, ...it }));
  const expected = ["C20 1575.42", "C21 1561.098"];
  assert.deepEqual(bands(decode([rawx(1, [{ gnss: 5, sv: 4, sig: 12 }, ...beidou])])), ["J04 1575.42", ...expected]);
  assert.deepEqual(
    bands(decode([msm(1127, 1000, [{ id: 20, cells: { 31: 0 } }, { id: 21, cells: { 2: 0, 31: 0 } }])])),
    expected,
  );
});

Deno.test("the position is the mean of a u-blox's good fixes", () => {
  const frame = (message, words) => ubxFrame(message, new Uint8Array(Int32Array.from(words).buffer));
  const ecef = (xCm, accuracyCm) => frame(0x0101, [0, xCm, 93185400, 480156820, accuracyCm]);
  const { positions } = decode([ecef(407568030, 1e6), ecef(407557930, 200), ecef(407558130, 200)]);
  assertNear(positions.at(-1)[0], 4075580.3, 1e-6);
  const pvt = (fixType) =>
    frame(0x0107, [0, 0, 0, 0, 0, fixType | 0x100, 128789100, 491442000, 666000, 0, 900, 900, ...Array(11).fill(0)]);
  assert.deepEqual(decode([pvt(2)]).positions, []);
  assertNear(decode([pvt(3)]).positions[0][2], 4801568.2, 1);
});

Deno.test("a u-blox that lacks a port is set up on the others", async () => {
  const taken = [];
  const setup = new UbloxSetup((frame) => {
    const key = frame[3] === 0x8a && frame.length === 17 && frame[10], isTaken = [0xa6, 0x67].includes(key);
    if (isTaken) taken.push(key);
    return Promise.resolve(setup.hear(isTaken ? 0x0501 : 0x0500, frame.slice(2, 4)));
  }, new AbortController().signal);
  assert.deepEqual([await setup.run(), taken], [undefined, [0xa6, 0x67]]);
});

Deno.test("configure = true is advised only where it can be set, and is not", () => {
  const advises = (setup) => /configure = true/.test(whyNoObservations({ traffic: new Set(["nmea"]) }, "live", setup));
  assert.deepEqual(["off", "on", "impossible"].map(advises), [true, false, false]);
});

Deno.test(
  "a second reader of a serial port is refused",
  { ignore: spawnSync("socat", ["-V"]).status !== 0 },
  () =>
    withFolder(async (folder) => {
      const args = [`PTY,link=${folder}/port`, "PTY"], socat = new Deno.Command("socat", { args }).spawn();
      try {
        await until("the port is there", () => existsSync(`${folder}/port`));
        const port = serialTransport(`${folder}/port`, 115_200), first = await port.open();
        await assert.rejects(port.open(), /another program holds the device/).finally(() => first.close());
        await (await port.open()).close();
      } finally {
        socat.kill();
        await socat.status;
      }
    }),
);
