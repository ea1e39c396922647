import assert from "node:assert/strict";
import { parse } from "smol-toml";
import { receiverSettings } from "../../hw/receivers.ts";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { formatIsoUtc, instantFromUnixMs, parseIsoUtc } from "../../src/astro/utc.ts";
import { formatTleLines } from "../../src/formats/tle.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";
import { bytesOf, rawx, startReceiver } from "../support/receivers.ts";

const START = "2024-04-12T00:00:00Z";
const CSV = "time,station,signal,pseudorange_m\n" +
  ["00:00:00Z,HERE,X,400000", "00:00:00Z,THERE,X,2", "00:00:01Z,HERE,X,3", "12:00:00Z,HERE,X,4"]
    .map((row) => `2024-04-12T${row}\n`).join("");

function replay(content, table, body) {
  return withFolder(async (folder) => {
    await Deno.writeFile(`${folder}/recording`, bytesOf(content));
    const settings = { kind: "replay", file: "recording", speed: "max", ...table };
    await using receiver = startReceiver(settings, { baseDirectory: folder });
    await body(receiver);
  });
}

Deno.test("replay gives this station's rows, wrapped if asked, and finishes", () =>
  replay(CSV, { ambiguity: "1ms" }, async ({ done, observations, states }) => {
    await done;
    assert.deepEqual(observations.map((row) => row.pseudorangeM.toFixed(3)), ["100207.542", "3.000", "4.000"]);
    assert.deepEqual(states, ["opening", "receiving", "finished"]);
  }));

Deno.test("replay plays another station's rows as this one, and refuses a name that has none", async () => {
  await replay(CSV, { recorded_station: "THERE" }, async ({ done, observations }) => {
    await done;
    assert.deepEqual(observations.map((row) => [row.station, row.pseudorangeM]), [["HERE", 2]]);
  });
  await replay(CSV, { recorded_station: "THEIR" }, ({ done }) => assert.rejects(done, /no row is of station "THEIR"/));
});

Deno.test("replay keeps to its speed, and stops at once when told", () =>
  replay(CSV, { speed: 50 }, async (receiver) => {
    await receiver.until(() => receiver.observations.length === 2);
    await receiver[Symbol.asyncDispose]();
    assert.deepEqual([receiver.observations.length, receiver.states.at(-1)], [2, "receiving"]);
  }));

Deno.test("replay reads a receiver's own format, and says when its tags all miss the grid", () =>
  replay(bytesOf(...Array.from({ length: 12 }, (_, k) => rawx(10 * k + 0.4, [{}]))), {}, async (receiver) => {
    await receiver.done;
    assert.deepEqual(receiver.observations, []);
    assert.match(receiver.warnings.join(), /no time tag falls on the 1 s grid/);
  }));

/** A geostationary transmitter, and a station straight below it. */
function overhead(epoch) {
  const angles = { inclinationDeg: 0.1, ascendingNodeDeg: 0, perigeeArgumentDeg: 0, meanAnomalyDeg: 0 };
  const elements = { epoch, meanMotionRevPerDay: 1.0027, eccentricity: 0, bstar: 0, ...angles };
  const daysSince2000 = (Date.parse(formatIsoUtc(epoch)) - Date.UTC(2000, 0, 1, 12)) / 86_400_000;
  const longitudeDeg = -(280.4606 + 360.98564737 * daysSince2000) % 360;
  return {
    tle: ["BEACON", ...formatTleLines({ noradId: 1, elements })].join("\n"),
    positionEcefM: geodeticToEcef({ latitudeDeg: 0, longitudeDeg, heightM: 0 }),
  };
}

Deno.test("a simulated stretch lies on the grid, repeats for a seed, and shares the transmitter's clock", async () => {
  const { tle, positionEcefM } = overhead(parseIsoUtc(START));
  const table = {
    ...parse(`start = ${START}`),
    kind: "simulated",
    tle,
    duration: "1h",
    interval: "10min",
    speed: "max",
  };
  const run = async (station) => {
    await using receiver = startReceiver({ ...table, ambiguity: 0 }, { station, positionEcefM, gridStepS: 30 });
    await receiver.done;
    return receiver.observations;
  };
  const rows = await run("A"), others = await run("B");
  assert.deepEqual(rows.map(({ time }) => formatIsoUtc(time).slice(14, 19)), [0, 1, 2, 3, 4, 5].map((k) => `${k}9:42`));
  assert.deepEqual(await run("A"), rows);
  assertNear(rows[0].pseudorangeM, 35_786e3, 310e3);
  assert.notEqual(others[0].pseudorangeM, rows[0].pseudorangeM);
  assertNear(others[0].pseudorangeM, rows[0].pseudorangeM, 60);
});

Deno.test("a live simulation follows the host's clock", async () => {
  const now = () => instantFromUnixMs(Date.now()), began = now();
  const { tle, positionEcefM } = overhead(began);
  await using receiver = startReceiver({ kind: "simulated", tle }, { positionEcefM, gridStepS: 0.05, now });
  await receiver.until(() => receiver.observations.length >= 3);
  assert(secondsBetween(receiver.observations[0].time, began) >= 0);
  assert(secondsBetween(receiver.observations.at(-1).time, now()) < 0.05);
});

Deno.test("a simulation that cannot work says why", async () => {
  const problemOf = (table) => receiverSettings.safeParse({ kind: "simulated", ...table }).error.issues[0].message;
  assert.match(problemOf({}), /either as a file/);
  assert.match(problemOf({ tle: "x", speed: 10 }), /give `start`/);
  await assert.rejects(startReceiver({ kind: "simulated", tle: "x" }).done, /give the position/);
});
