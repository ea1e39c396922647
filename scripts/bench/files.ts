/**
 * CPU time of the file readers and the CSV writer, each beside the plainest code that touches the same data and checks
 * nothing. The RINEX rows need the recordings in ../shared.
 *
 *     deno run -A scripts/bench/files.ts
 */
import { existsSync, readdirSync } from "node:fs";
import { cpuUsage } from "node:process";
import { fileURLToPath } from "node:url";
import { readRecording } from "../../hw/recording.ts";
import { instantFromGps } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { writeAll } from "../../src/cli/output.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { fileChunks } from "../../src/formats/bytes.ts";
import { unpacked } from "../../src/formats/compression.ts";
import { ObservationCsvWriter, OBSERVATIONS_CSV_HEADER } from "../../src/formats/observations_csv_writer.ts";
import { lineBatches } from "../../src/formats/text.ts";
import type { Observation } from "../../src/observation/observation.ts";

const REAL = fileURLToPath(new URL("../../../shared/real/", import.meta.url));
const EPOCHS = 25_000;
const ROWS_PER_EPOCH = 40;

function* epochs(): Generator<Observation[]> {
  const random = new Random(1);
  for (let epoch = 0; epoch < EPOCHS; epoch++) {
    const time = instantFromGps(1.4e9 + epoch);
    yield Array.from({ length: ROWS_PER_EPOCH }, (_, k) => ({
      time,
      station: `S${k % 5}`,
      signal: `G${10 + k % 8}`,
      pseudorangeM: random.between(0, 3e5),
      dopplerHz: random.between(-1, 1),
      carrierHz: 1_575_420_000,
      ambiguityS: 0.001,
    }));
  }
}

function writeCsv(path: string, encode: (rows: Observation[]) => string | Uint8Array): number {
  using file = Deno.createSync(path);
  writeAll(file, OBSERVATIONS_CSV_HEADER);
  for (const rows of epochs()) writeAll(file, encode(rows));
  return EPOCHS * ROWS_PER_EPOCH;
}

function joinedRows(rows: readonly Observation[]): string {
  const time = formatIsoUtc(rows[0]!.time);
  return rows.map(({ station, signal, pseudorangeM, dopplerHz, carrierHz, ambiguityS }) =>
    `${time},${station},${signal},${pseudorangeM!.toFixed(4)},${dopplerHz!.toFixed(4)},${carrierHz},${ambiguityS}\n`
  ).join("");
}

async function countObservations(paths: readonly string[]): Promise<number> {
  let count = 0;
  for (const path of paths) {
    for await (const batch of readRecording(path, { onPosition() {}, onWarning() {} })) count += batch.length;
  }
  return count;
}

async function countCells(paths: readonly string[], separator: string): Promise<number> {
  let count = 0;
  for (const path of paths) {
    for await (const { lines } of lineBatches(unpacked(fileChunks(path), path), path)) {
      for (const line of lines) count += line.split(separator).map(Number).length;
    }
  }
  return count;
}

type Job = () => number | Promise<number>;

async function timed(job: Job): Promise<{ count: number; cpuS: number }> {
  const before = cpuUsage(), count = await job(), { user, system } = cpuUsage(before);
  return { count, cpuS: (user + system) / 1e6 };
}

async function compare(name: string, job: Job, baselineName: string, baseline: Job): Promise<string[]> {
  const plain = await timed(baseline), ours = await timed(job);
  const figures = [`${ours.cpuS.toFixed(2)} s`, baselineName, `${plain.cpuS.toFixed(2)} s`];
  return [name, String(ours.count), ...figures, (ours.cpuS / plain.cpuS).toFixed(2)];
}

function compareReading(name: string, paths: readonly string[], separator: string): Promise<string[]> {
  return compare(name, () => countObservations(paths), "split and Number", () => countCells(paths, separator));
}

const csv = Deno.makeTempFileSync({ prefix: "earshot-bench-" });
try {
  const writer = new ObservationCsvWriter();
  const table = [
    ["CPU time", "rows", "earshot", "baseline", "", "ratio"],
    await compare(
      "write CSV",
      () => writeCsv(csv, (rows) => writer.encode(rows)),
      "toFixed and join",
      () => writeCsv(csv, joinedRows),
    ),
    await compareReading("read CSV", [csv], ","),
  ];
  for (const folder of existsSync(REAL) ? ["rinex-2025", "rinex-2016"] : []) {
    const paths = readdirSync(REAL + folder).filter((name) => /\.(gz|Z)$/.test(name));
    table.push(await compareReading(`read ${folder}`, paths.map((name) => `${REAL}${folder}/${name}`), " "));
  }
  console.log(alignColumns(table).join("\n"));
} finally {
  Deno.removeSync(csv);
}
