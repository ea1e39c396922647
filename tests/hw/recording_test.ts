import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { Random } from "../../src/base/random.ts";
import { withFolder } from "../support/cli.ts";
import { assertRefused, bytesOf, readFile } from "../support/files.ts";
import { hatanakaRinex, plainRinex } from "../support/rinex.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const HEADER = "time,station,signal,pseudorange_m,doppler_hz,carrier_hz\n";
const row = (k, station = "A", signal = "G05", dopplerHz = -500) =>
  `${new Date(1.7e12 + 1000 * k).toISOString()},${station},${signal},${2e7 + 100 * k},${dopplerHz},1.5e9\n`;
const table = (count, rowAt = (k) => row(k)) => HEADER + Array.from({ length: count }, (_, k) => rowAt(k)).join("");
const epochs = (count) =>
  Array.from({ length: count }, (_, k) => ({ second: k, satellites: { G05: [2e7 + 100 * k] } }));

/** The name never says what the file is. */
const read = (content, options) =>
  withFolder(async (folder) => {
    await Deno.writeFile(`${folder}/data`, bytesOf(content));
    return readFile(`${folder}/data`, options);
  });

Deno.test("each format is told by its content, as it stands, in gzip and in UTF-16", async () => {
  const formats = [
    table(1),
    '{"time":"2024-04-12T00:00:00Z","station":"A","signal":"G05","pseudorange_m":2e7}\n',
    plainRinex({ types: ["C1C"] }, epochs(1)),
    hatanakaRinex({ version: 2.11, types: ["C1"] }, epochs(1)),
  ];
  for (const text of formats) {
    for (const content of [text, gzipSync(text), Buffer.from(`\ufeff${text}`, "utf16le")]) {
      assert.deepEqual((await read(content)).rows.map((row) => [row.signal, row.pseudorangeM]), [["G05", 2e7]]);
    }
  }
});

sharedTest("a capture that starts with text is still found to be UBX, also in gzip", async () => {
  const { rows } = await read(gzipSync(await Deno.readFile(sharedPath("captures/ubx/m8t-2018.ubx"))));
  assert.equal(new Set(rows.map((row) => row.time.gpsSecond)).size, 39);
});

sharedTest("a capture is found behind a long run of noise", async () => {
  const random = new Random(2), noise = Uint8Array.from({ length: 200_000 }, () => random.index(256));
  const path = sharedPath("captures/ubx/m8t-2018.ubx");
  const { rows } = await read(Buffer.concat([noise, await Deno.readFile(path)]), { station: "A" });
  assert.deepEqual(rows, (await readFile(path, { station: "A" })).rows);
});

sharedTest("a TDM is told by its content, and radio samples by their name", async () => {
  const { rows } = await read(await Deno.readFile(sharedPath("captures/ccsds/tdm-bluebook-e1.kvn")));
  assert.equal(rows[0].station, "DSS-25");
  await assertRefused(readFile(sharedPath("captures/iq/pocketsdr-l1-4msps.cs8")), /--sample-rate/);
});

Deno.test("gzip that is cut short gives its whole rows and one warning", async () => {
  for (const text of [table(3000), plainRinex({ types: ["C1C"] }, epochs(3000))]) {
    const { rows, warnings } = await read(gzipSync(text, { level: 0 }).subarray(0, -15));
    assert.deepEqual([rows.length, rows.at(-1).pseudorangeM, warnings.length], [2999, 2e7 + 299_800, 1]);
    assert.match(warnings[0], /cut short/);
  }
});

Deno.test("a file of another kind is named, with where it belongs", async () => {
  const random = new Random(1);
  const kinds = [
    ["", /data: the file is empty/],
    ["station,x_m,y_m,z_m\nA,1,2,3\n", /give it with --stations/],
    ["#cP2016  2 13  0  0  0.00000000\n", /give it with --reference/],
    [`SAT\n1 00005U ${"0".repeat(60)}\n2 00005 `, /element sets/],
    ['[{"time": 1}]', /JSON lines/],
    [Uint8Array.from({ length: 5000 }, () => random.index(256)), /binary.*--sample-rate/],
    [new Uint8Array(100_000), /binary/],
    ["$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n".repeat(20), /NMEA/],
    ["# note\n".repeat(2000) + table(1), /no header row was found/],
    ["some words\n".repeat(10_000), /no header row was found/],
  ];
  for (const [content, message] of kinds) await assertRefused(read(content), message);
});

Deno.test("a station option renames a lone station, names a nameless one, and never merges several", async () => {
  const stationsOf = async (text, options) =>
    (await read(text, { station: "X", ...options })).rows.map((row) => row.station);
  const two = table(2, (k) => row(k, "AB"[k]));
  assert.deepEqual(await stationsOf(table(2)), ["X", "X"]);
  assert.deepEqual(await stationsOf(table(1).replace(/station,|A,/g, "")), ["X"]);
  assert.deepEqual(await stationsOf(two, { keepStationNames: true }), ["A", "B"]);
  await assertRefused(stationsOf(two), /several stations/);
});

Deno.test("a station whose Doppler has the wrong sign is named, and its rows are left as they are", async () => {
  const { rows, warnings } = await read(table(20, (k) => row(k) + row(k, "B", "G05", 500)));
  assert.match(warnings.join("|"), /^[^|]*at "B" the Doppler has the wrong sign[^|]*$/);
  assert.equal(rows.at(-1).dopplerHz, 500);
});

Deno.test("a thousand stations or signals are read, and one more is refused", async () => {
  assert.equal((await read(table(1000, (k) => row(k, `S${k}`, `T${k}`)))).rows.length, 1000);
  await assertRefused(read(table(1001, (k) => row(k, `S${k}`))), /more than 1000 stations/);
  await assertRefused(read(table(1001, (k) => row(k, "A", `T${k}`))), /more than 1000 signals/);
});
