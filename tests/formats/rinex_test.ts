import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { MAX_DAMAGED_PLACES } from "../../src/formats/rinex/epochs.ts";
import { readRinex } from "../../src/formats/rinex/reader.ts";
import { assertNear } from "../support/assert.ts";
import { assertRefused, chunked, collect, editsArbitrary, mutated, unlessRefused } from "../support/files.ts";
import { hatanakaRinex, headerLine, plainEpoch, plainRinex, rinexHeader, textOf } from "../support/rinex.ts";

const L1_WAVELENGTH_M = 299792458 / 1575.42e6;
const V3 = { version: 3.04, types: ["C5Q", "C1C", "L1C", "S1C", "L5Q", "D1C"] };
const V2 = { version: 2.11, types: ["C5", "C1", "L1", "S1", "L5", "D1"] };

const read = (content, options) =>
  collect((context) => readRinex(chunked(content, 700), context), { source: "r.rnx", ...options });

/** Satellites that recede at 100 m/s, each 1000 km further off than the last. */
function receding(second, more = {}, names = ["G05", "E11"]) {
  const values = (k) => {
    const rangeM = 2e7 + 1e6 * k + 100 * second;
    return [rangeM + 5, rangeM, rangeM / L1_WAVELENGTH_M, 45.25, 7, undefined];
  };
  return { second, satellites: Object.fromEntries(names.map((name, k) => [name, values(k)])), ...more };
}

const series = (count, more = () => ({})) => Array.from({ length: count }, (_, k) => receding(30 * k, more(k)));
const hasDoppler = (rows) =>
  rows.filter((row) => row.signal === "G05").map((row) => row.dopplerHz ? "d" : "-").join("");

Deno.test("a record becomes an observation in UTC, under the marker's four characters", async () => {
  const { rows, positions, warnings } = await read(plainRinex(V3, series(4)));
  const { time, dopplerHz, ...rest } = JSON.parse(JSON.stringify(rows[2]));
  assert.equal(formatIsoUtc(time), "2024-04-12T00:00:12.000Z");
  assertNear(dopplerHz, -100 / L1_WAVELENGTH_M, 1e-4);
  assert.deepEqual(rest, {
    station: "ROOF",
    signal: "G05",
    pseudorangeM: 20003000,
    carrierHz: 1575420000,
    ambiguityS: 0,
    snrDbHz: 45.25,
  });
  assert.deepEqual([[...positions], warnings], [[["ROOF", [4075580.685, 931853.66, 4801568.054]]], []]);
});

Deno.test("a station is named by the option, the marker or the file, in that order", async () => {
  const nameOf = async (marker, options) =>
    (await read(plainRinex({ ...V3, marker }, series(1)), options)).rows[0].station;
  assert.equal(await nameOf("wtzr", { station: "Mine" }), "Mine");
  assert.equal(await nameOf("wtzr"), "WTZR");
  assert.equal(await nameOf("WTZR10DEU"), "WTZR10DEU");
  assert.equal(await nameOf("Bad Kötzting"), "Bad Kötzting");
  assert.equal(await nameOf("", { source: "in/wtzz1030.24o.gz" }), "WTZZ");
  assert.equal(await nameOf("0000", { source: "WTZZ00DEU_R_20241030000_01D_30S_MO.rnx" }), "WTZZ");
  assert.equal(await nameOf("Unknown", { source: "in/roof log.obs" }), "roof log");
});

Deno.test("each time system, stated or implied, is brought to UTC", async () => {
  const cases = [
    ["M", "GAL", "00:42"],
    ["M", "BDT", "00:56"],
    ["C", "", "00:56"],
    ["M", "GLO", "01:00"],
    ["R", "", "01:00"],
  ];
  for (const [system, timeSystem, utc] of cases) {
    const { rows } = await read(plainRinex({ ...V3, system, timeSystem }, [receding(60)]));
    assert.equal(formatIsoUtc(rows[0].time), `2024-04-12T00:${utc}.000Z`, system + timeSystem);
  }
  await assertRefused(read(plainRinex({ ...V3, timeSystem: "TAI" }, [])), /time system TAI is unknown/);
});

Deno.test("BeiDou's B1I is found under its old and new names, and B1C stands in on its own carrier", async () => {
  const rangeOf = async (version, types) =>
    (await read(plainRinex({ version, types }, [{ second: 0, satellites: { C05: [1, 2], I02: [3, 4] } }]))).rows
      .map((row) => [row.pseudorangeM, row.carrierHz]);
  assert.deepEqual(await rangeOf(3.02, ["C7I", "C1I"]), [[2, 1561098000]]);
  assert.deepEqual(await rangeOf(4.00, ["C1X", "C2I"]), [[2, 1561098000]]);
  assert.deepEqual(await rangeOf(4.00, ["C1X", "C1P"]), [[2, 1_575_420_000]]);
});

Deno.test("scale factors apply, and a zero is a missing value", async () => {
  const extra = [headerLine("G  100   1 C1C", "SYS / SCALE FACTOR"), headerLine("E   10", "SYS / SCALE FACTOR")];
  const satellites = { G05: [1234, 50], E11: [1234, 50], G06: [0, 50], G07: [0, 0] };
  const { rows } = await read(plainRinex({ types: ["C1C", "D1C"], extra }, [{ second: 0, satellites }]));
  assert.deepEqual(rows.map((row) => [row.pseudorangeM, row.dopplerHz]), [[12.34, 50], [123.4, 5], [undefined, 50]]);
});

Deno.test("no Doppler is derived across a loss of lock or a power failure", async () => {
  for (const write of [plainRinex, hatanakaRinex]) {
    for (const header of [V2, V3]) {
      for (const event of [{ slips: ["G05"] }, { flag: 1 }]) {
        const { rows } = await read(write(header, series(10, (k) => k === 5 ? event : {})));
        assert.equal(hasDoppler(rows), "-ddd--ddd-");
      }
    }
  }
});

Deno.test("a logged Doppler of the wrong sign is reported and turned round", async () => {
  const epochs = series(8);
  for (const { satellites } of epochs) for (const values of Object.values(satellites)) values[5] = 525.5;
  const { rows, warnings } = await read(plainRinex(V3, epochs));
  assert.equal(rows.at(-1).dopplerHz, -525.5);
  assert.match(warnings.join(), /^r\.rnx: the Doppler has the wrong sign/);
});

Deno.test("a stated clock offset comes with its drift, across a 1 ms step, unless it is already applied", async () => {
  const epochs = series(4, (k) => ({ clockS: 0.00049 + 3e-7 * 30 * k - (k >= 2 ? 0.001 : 0) }));
  for (const write of [plainRinex, hatanakaRinex]) {
    for (const header of [V2, V3]) {
      const rows = (await read(write(header, epochs))).rows.filter((row) => row.signal === "G05");
      assert.deepEqual(rows.map((row) => row.clockBiasS), [0.00049, 0.000499, -0.000492, -0.000483]);
      for (const row of rows) assertNear(row.clockDrift, 3e-7, 1e-15);
    }
  }
  const applied = await read(plainRinex({ ...V3, extra: [headerLine("     1", "RCV CLOCK OFFS APPL")] }, epochs));
  assert(applied.rows.every((row) => row.clockBiasS === undefined));
});

Deno.test("a GLONASS channel comes from the header, or else from the wavelength", async () => {
  const carrierHz = 1602e6 - 4 * 562500;
  const epochs = Array.from({ length: 20 }, (_, k) => {
    // The code alone jumps 1 ms, and is noisy.
    const rangeM = 2e7 + 21_000 * k, codeM = rangeM + (k > 1 ? 299792.458 : 0) + (k % 2) * 3;
    return { second: 30 * k, satellites: { R02: [0, codeM, rangeM * carrierHz / 299792458, 40, 0, 0] } };
  });
  const found = await read(plainRinex(V2, epochs));
  assert.deepEqual(new Set(found.rows.map((row) => row.carrierHz)), new Set([undefined, carrierHz]));
  assertNear(found.rows.at(-2).dopplerHz, -700 * carrierHz / 299792458, 1e-3);
  const listed = await read(
    plainRinex({ ...V3, extra: [headerLine("  2 R01  1 R02 -4", "GLONASS SLOT / FRQ #")] }, epochs),
  );
  assert(listed.rows.every((row) => row.carrierHz === carrierHz));
  assert.match((await read(plainRinex(V2, epochs.slice(0, 3)))).warnings.join(), /GLONASS channel .* R02$/);
});

Deno.test("events without a date change the types and the site, and files may be joined", async () => {
  const event = (flag, lines) => [`>${String(flag).padStart(31)}${String(lines.length).padStart(3)}`, ...lines];
  const first = textOf([
    ...rinexHeader(V3),
    ...plainEpoch(receding(0, {}, ["G05"])),
    ...event(6, ["G05         9.000           9.000"]),
    ...event(4, [rinexHeader(V2)[0], headerLine("G    1 C1C", "SYS / # / OBS TYPES")]),
    ...plainEpoch({ second: 30, satellites: { G05: [2] } }),
    ...event(3, [headerLine("HILL", "MARKER NAME")]),
    ...plainEpoch({ second: 60, satellites: { G05: [3] } }),
  ]);
  const { rows, positions, warnings } = await read(
    first + hatanakaRinex({ ...V2, marker: "LAKE" }, [receding(0, {}, ["G05"])]),
  );
  assert.deepEqual(rows.map((row) => `${row.station} ${row.pseudorangeM}`), [
    "ROOF 20000000",
    "ROOF 2",
    "HILL 3",
    "LAKE 20000000",
  ]);
  assert.deepEqual([[...positions.keys()], warnings], [["ROOF", "LAKE"], []]);
});

Deno.test("a lost line costs at most its own epoch, and gives no satellite another's range", async () => {
  for (const header of [V2, V3]) {
    const lines = plainRinex(header, series(3)).split("\n");
    lines.splice(rinexHeader(header).length + plainEpoch(receding(0), header.version).length + 1, 1);
    const { rows, warnings } = await read(lines.join("\n"));
    assert.deepEqual(rows.map((row) => row.pseudorangeM), [
      2e7,
      2.1e7,
      ...header === V3 ? [21003000] : [],
      20006000,
      21006000,
    ]);
    assert.match(warnings.join("|"), /^r\.rnx:\d+: [^|]*(this epoch is left out|the lines that it has are read)$/);
  }
});

Deno.test("a file that is not observations, or is damaged throughout, is refused", async () => {
  const text = plainRinex(V3, series(MAX_DAMAGED_PLACES + 2));
  await assertRefused(
    read(text.replace("OBSERVATION DATA", "N: GNSS NAV DATA")),
    /navigation messages; give the observation file/,
  );
  await assertRefused(read(text.slice(0, 400)), /no END OF HEADER/);
  await assertRefused(read(text.replace(/.*OBS TYPES\n/g, "")), /lists no observation types/);
  await assertRefused(
    read(text.replaceAll("45.250", "45,2x0")),
    /"45,2x0" stands where a number should, and 20 earlier/,
  );
});

Deno.test("a file cut at any byte gives only values that it holds whole", async () => {
  for (const text of [plainRinex(V2, series(2)), plainRinex(V3, series(2)), hatanakaRinex(V3, series(2))]) {
    const whole = (await read(text)).rows;
    for (let end = text.indexOf("END OF HEADER") + 14; end < text.length; end++) {
      const { rows, warnings } = await read(text.slice(0, end));
      for (const [k, row] of rows.entries()) {
        for (const [key, value] of Object.entries(row)) if (value !== undefined) assert.deepEqual(value, whole[k][key]);
      }
      if (rows.length % 2 === 1) assert.match(warnings.join(), /cut short/, text.slice(0, end));
    }
  }
});

Deno.test("a Hatanaka file without its last line end is whole where more follows the values in use", async () => {
  for (const header of [V2, V3]) {
    const epochs = [{ second: 0, satellites: { G05: [1, 2e7, 1e8, 45, 7, -500, 9] } }];
    const text = hatanakaRinex({ ...header, types: [...header.types, header === V2 ? "S5" : "S5Q"] }, epochs);
    const { rows, warnings } = await read(text.trimEnd());
    assert.deepEqual([rows.map((row) => [row.pseudorangeM, row.dopplerHz]), warnings], [[[2e7, -500]], []]);
  }
});

const value = fc.option(fc.integer({ min: -9e11, max: 9e11 }).map((steps) => steps / 1000), {
  nil: undefined,
  freq: 4,
});
const NAMES = Array.from({ length: 14 }, (_, k) => `${"GE"[k % 2]}${10 + k}`);
const epochs = fc.array(
  fc.record({
    satellites: fc.dictionary(fc.constantFrom(...NAMES), fc.array(value, { minLength: 6, maxLength: 6 }), {
      maxKeys: 14,
      size: "max",
    }),
    slips: fc.subarray(NAMES),
  }),
  { maxLength: 7 },
).map((list) => list.map((epoch, k) => ({ ...epoch, second: 15.5 * k })));

Deno.test("RINEX 2 and 3, plain and Hatanaka, all give the ranges that were written", async () => {
  const property = fc.asyncProperty(epochs, async (list) => {
    const written = list.flatMap(({ satellites }) => Object.entries(satellites))
      .filter(([, values]) => values[1]).map(([name, values]) => [name, values[1]]);
    const first = await read(plainRinex(V3, list));
    assert.deepEqual(
      first.rows.filter((row) => row.pseudorangeM).map((row) => [row.signal, row.pseudorangeM]),
      written,
    );
    for (const text of [plainRinex(V2, list), hatanakaRinex(V2, list), hatanakaRinex(V3, list)]) {
      assert.deepEqual(await read(text), first);
    }
  });
  await fc.assert(property, { seed: 8, numRuns: 60 });
});

Deno.test("fuzzed RINEX gives finite observations or an InputError", async () => {
  const list = series(6, (k) => ({ clockS: 1e-6 * (k + 1) }));
  const samples = [V2, V3].flatMap((header) => [plainRinex(header, list), hatanakaRinex(header, list)]);
  const property = fc.asyncProperty(fc.constantFrom(...samples), editsArbitrary(fc), async (text, edits) => {
    for (const { time, station, signal, ...numbers } of (await unlessRefused(read(mutated(text, edits))))?.rows ?? []) {
      assert.match(`${formatIsoUtc(time)} ${signal} ${station}`, /^\d{4}-\S+Z [GRECJS]\d\d \P{Cc}+$/u);
      assert(Object.values(numbers).every((value) => value === undefined || Number.isFinite(value)));
    }
  });
  await fc.assert(property, { seed: 9, numRuns: 1500 });
});
