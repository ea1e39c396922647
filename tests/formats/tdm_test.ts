import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { formatIsoUtc, parseIsoUtc } from "../../src/astro/utc.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { InputError } from "../../src/base/input_error.ts";
import { Random } from "../../src/base/random.ts";
import { RowSpool } from "../../src/cli/row_spool.ts";
import { readTdm } from "../../src/formats/tdm_reader.ts";
import { RESULT_FORMATS } from "../../src/report/result_formats.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";
import { assertNear } from "../support/assert.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { madeUpSolution, STATIONS, unresolved } from "../support/station_snapshot.ts";

const C = 299_792_458, CYCLE_M = C / 1000, CARRIER_HZ = 1575.42e6;
const SOLUTION = madeUpSolution("BEACON", 1);

/** Noiseless rows every 20 minutes. `clockOf` gives a station's bias and drift, which its rows then declare. */
function simulate({ ambiguityS = 0.001, signal = "BEACON", stations = STATIONS, clockOf = () => [0, 0] } = {}) {
  const orbit = new Sgp4Orbit(SOLUTION.orbit.elements), random = new Random(1), rows = [];
  const transmitter = { signal, orbit, carrierHz: CARRIER_HZ, ambiguityS, clockBiasS: 3e-4, clockDrift: 0 };
  for (let offsetS = 600; offsetS < 86_400; offsetS += 1200) {
    for (const [name, ecefM] of stations) {
      const time = addSeconds(SOLUTION.orbit.span.start, offsetS), [clockBiasS, clockDrift] = clockOf(name);
      const station = { name, ecefM, rangeNoiseM: 0, dopplerNoiseHz: 0, maskDeg: 0 };
      const row = simulateObservation(transmitter, station, { time: addSeconds(time, -clockBiasS), random });
      if (!row) continue;
      const pseudorangeM = row.pseudorangeM + C * clockBiasS, dopplerHz = row.dopplerHz - clockDrift * CARRIER_HZ;
      rows.push({ ...row, time, pseudorangeM, dopplerHz, clockBiasS, clockDrift });
    }
  }
  return rows;
}

function write(format, rows, solutions = [SOLUTION], stations = STATIONS) {
  using spool = new RowSpool();
  for (const row of rows) spool.add(row);
  const measurements = { stations, observationsOf: (signal) => spool.rowsOf(signal) };
  return [...RESULT_FORMATS[format].write(solutions.map((solution) => ({ solution })), { measurements })].join("");
}

async function read(text) {
  const positions = new Map(), warnings = [];
  const context = {
    source: "x.tdm",
    onPosition: positions.set.bind(positions),
    onWarning: warnings.push.bind(warnings),
  };
  const rows = (await Array.fromAsync(readTdm(ReadableStream.from([new TextEncoder().encode(text)]), context))).flat();
  return { rows, positions, warnings };
}

/** Both have the same stations at the same epochs, and differ by no more than a term common to each epoch. */
function assertSameDifferences(actual, expected, { cycleM = CYCLE_M, withinHz = 1e-5 } = {}) {
  const epochsOf = (rows) => Map.groupBy(rows, (row) => `${formatIsoUtc(row.time)} ${row.signal}`);
  const found = epochsOf(actual), wanted = [...epochsOf(expected)].filter(([, rows]) => rows.length > 1);
  assert(wanted.length > 10);
  assert.equal(found.size, wanted.length);
  for (const [key, rows] of wanted) {
    assert.equal(found.get(key).length, rows.length);
    const offsets = (field) =>
      rows.map((row) => found.get(key).find((it) => it.station === row.station)[field] - row[field]);
    for (const m of offsets("pseudorangeM")) {
      assertNear(wrapCentred(m - offsets("pseudorangeM")[0], cycleM), 0, 1e-3, key);
    }
    for (const hz of offsets("dopplerHz")) assertNear(hz, offsets("dopplerHz")[0], withinHz, key);
  }
}

function message(metadata, data) {
  return `CCSDS_TDM_VERS = 2.0\nMETA_START\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = SAT\nPARTICIPANT_2 = A\nPARTICIPANT_3 = B\n` +
    `${metadata.join("\n")}\nMETA_STOP\nDATA_START\n${data.join("\n")}\nDATA_STOP\n`;
}

Deno.test("a value is PATH_2 minus PATH_1, in kilometres modulo the period and in hertz", () => {
  const row = { time: parseIsoUtc("2026-03-01T00:00:00Z"), signal: "BEACON", carrierHz: CARRIER_HZ, ambiguityS: 0.001 };
  const text = write("tdm", [
    { ...row, station: "Madrid", pseudorangeM: 1000, dopplerHz: 25 },
    { ...row, station: "Delft", pseudorangeM: 3000, dopplerHz: -100 },
  ]);
  assert.match(text, /PARTICIPANT_2 = Delft\nPARTICIPANT_3 = Madrid\nMODE = SINGLE_DIFF\nPATH_1 = 1,2\nPATH_2 = 1,3\n/);
  assert.match(text, /RECEIVE_BAND = L\n[^]*RANGE_MODULUS = 299\.792458\n/);
  assert.match(text, /\nRANGE = 2026-03-01T00:00:00\.000 297\.7924580\nRECEIVE_FREQ = \S+ 125\.000000\n/);
});

Deno.test("a TDM reads back to the same differences, period, carrier and positions", async () => {
  const given = [...simulate(), ...simulate({ signal: "OTHER" })];
  const solutions = [SOLUTION, unresolved({ ...SOLUTION, signal: "OTHER" })], text = write("tdm", given, solutions);
  const { rows, positions, warnings } = await read(text);
  assertSameDifferences(rows, given);
  assert.deepEqual(warnings, []);
  assert(rows.every((row) => row.ambiguityS === 0.001 && row.carrierHz === CARRIER_HZ));
  for (const [name, ecefM] of STATIONS) ecefM.forEach((m, k) => assertNear(positions.get(name)[k], m, 1e-4));
  assert.equal(write("tdm", [...given, ...given].reverse(), solutions), text);
});

Deno.test("declared clocks are taken out, and every station is moved to one true time", async () => {
  const clockOf = (name) => ({ Delft: [8e-4, 3e-7], Azores: [-2.5e-4, -1e-8] })[name] ?? [0, 0];
  assertSameDifferences((await read(write("tdm", simulate({ clockOf })))).rows, simulate(), { withinHz: 2e-3 });
});

Deno.test("the disambiguated form has the whole differences, for resolved signals and sound stations only", async () => {
  const { rows } = await read(write("tdm-disambiguated", simulate()));
  assertSameDifferences(rows, simulate({ ambiguityS: 0 }), { cycleM: 0 });
  assert(rows.every((row) => row.ambiguityS === 0 && row.pseudorangeM > 0));
  assert.equal(write("tdm-disambiguated", simulate(), [unresolved(SOLUTION)]), "");
  const faulty = { ...SOLUTION, orbit: { ...SOLUTION.orbit, stationFaults: [{ station: "Delft" }] } };
  assert.doesNotMatch(write("tdm-disambiguated", simulate(), [faulty]), /Delft/);
});

Deno.test("any name survives, in plain ASCII", async () => {
  const names = ["Zürich", "=1+1", "META_STOP", "a\\u0041 [km]", "東京"];
  const stations = new Map([...STATIONS.values()].map((ecefM, k) => [names[k], ecefM]));
  const signal = "<script>", given = simulate({ stations, signal });
  const text = write("tdm", given, [{ ...SOLUTION, signal }], stations);
  assert.match(text, /^[ -~\n]+$/);
  assertSameDifferences((await read(text)).rows, given);
});

Deno.test("one-way data is read with its units, delays, corrections and time system", async () => {
  const metadata = [
    "MODE = SEQUENTIAL",
    "PATH = 1, 2",
    "RANGE_UNITS = s",
    "RECEIVE_DELAY_2 = 0.001",
    "TIME_SYSTEM = TAI",
  ];
  const { rows } = await read(
    message(
      [...metadata, "CORRECTION_DOPPLER = 0.5", "CORRECTIONS_APPLIED = NO"],
      [
        "TRANSMIT_FREQ_1 = 2026-060T00:00:00 2.99792458e8",
        "RANGE = 2026-060T00:00:37 0.011",
        "DOPPLER_INSTANTANEOUS = 2026-060T00:00:37 1.5",
      ],
    ),
  );
  assert.deepEqual(rows.map(({ station, signal, time }) => [station, signal, formatIsoUtc(time)]), [
    ["A", "SAT", "2026-03-01T00:00:00.000Z"],
  ]);
  assertNear(rows[0].pseudorangeM, 2_997_924.58, 1e-6);
  assertNear(rows[0].dopplerHz, -2000, 1e-9);
});

Deno.test("pairs that share no station at an epoch are not tied together", async () => {
  const pair = message(["MODE = SINGLE_DIFF", "PATH_1 = 1,2", "PATH_2 = 1,3"], ["RANGE = 2026-060T00:00:00 5"]);
  const { rows, warnings } = await read(pair + pair.replace("= A", "= C").replace("= B", "= D"));
  assert.deepEqual(rows.map(({ station }) => station), ["A", "B"]);
  assert.equal(rows[1].pseudorangeM - rows[0].pseudorangeM, 5000);
  assert.match(warnings.join(), /left out, because their pair of stations shares none/);
});

Deno.test("a file cut within a number gives the lines before it, and a warning", async () => {
  const text = message(
    ["MODE = SEQUENTIAL", "PATH = 1,2"],
    ["RANGE = 2026-060T00:00:00 500", "RANGE = 2026-060T00:00:01 501"],
  );
  const { rows, warnings } = await read(text.slice(0, text.indexOf("501") + 2));
  assert.deepEqual(rows.map(({ pseudorangeM }) => pseudorangeM), [500_000]);
  assert.match(warnings.join(), /cut short/);
});

Deno.test("a fault is named with its line", async () => {
  const good = message(["MODE = SEQUENTIAL", "PATH = 1,2"], ["RANGE = 2026-060T00:00:00 500"]);
  await assert.rejects(read(good.replace("500", "5,0")), /x\.tdm:11: expected a time and a number/);
  await assert.rejects(read(good.replace("DATA_START\n", "")), /x\.tdm:10: "RANGE" stands outside a segment/);
  await assert.rejects(read(good.replace("1,2", "1,4")), /x\.tdm:2: PARTICIPANT_4 is empty/);
  await assert.rejects(read('<?xml version="1.0"?>\n<tdm>\n'), /this TDM is in XML/);
});

Deno.test("any damage gives finite observations or an InputError", async () => {
  const text = write("tdm", simulate().slice(0, 12));
  const insert = fc.oneof(
    fc.string({ maxLength: 4 }),
    fc.constantFrom("\nMETA_START\n", "\nDATA_START\n", "e308", "-"),
  );
  const property = fc.asyncProperty(fc.nat(text.length), fc.nat(30), insert, async (at, length, inserted) => {
    try {
      const { rows } = await read(text.slice(0, at) + inserted + text.slice(at + length));
      for (const row of rows) assert(Number.isFinite((row.pseudorangeM ?? 0) + (row.dopplerHz ?? 0) + row.ambiguityS));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

sharedTest(
  "the standard's examples are read where they are one-way, and refused with the reason where not",
  async () => {
    const sample = async (name) => read(await Deno.readTextFile(sharedPath(`captures/ccsds/tdm-${name}.kvn`)));
    const { rows } = await sample("bluebook-e1");
    assert.equal(rows.length, 30);
    assert.deepEqual([rows[0].station, formatIsoUtc(rows[0].time)], ["DSS-25", "2005-06-08T17:41:00.000Z"]);
    assertNear(rows[0].dopplerHz, 32021034790.7265 - 32023442781.733, 1e-4);
    const refusals = {
      "bluebook-e4": /"1,2,1", is not one-way/,
      "bluebook-e6": /"1,2,3,2,1", is not one-way/,
      "bluebook-e8": /is not one-way/,
      "bluebook-e9": /is not one-way/,
      "bluebook-e11": /passed over "DOR"; "VLBI_DELAY"/,
      "all-keywords-sequential": /times are those of transmission/,
      "all-keywords-singlediff": /start at different transmitters/,
    };
    for (const [name, reason] of Object.entries(refusals)) await assert.rejects(sample(name), reason);
  },
);
