/**
 * `convert --waveform any` on a dongle's 2.048 Msps with ten satellites, beside a plain SciPy spectrogram of the same
 * samples; then on ten times the length; then on an hour with no satellite. It needs `deno task pack`, GNU time,
 * Debian's python3-scipy, and 1.3 GB in the temporary folder.
 *
 *     deno run -A scripts/bench/band.ts [SECONDS] [SEED]
 */
import { join } from "node:path";
import { blocksOf } from "../../hw/sdr/simulation/band_recordings.ts";
import { type BandSource, BusyBand, GROUND_EMITTERS } from "../../hw/sdr/simulation/busy_band.ts";
import { CARRIER } from "../../hw/sdr/simulation/modulations.ts";
import { writeSigmf } from "../../hw/sdr/simulation/recording_files.ts";
import { parseSampleFormat } from "../../hw/sdr/stream/sample_format.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { BAND_CENTER_HZ, busyScene, onTheGround } from "./support/band_scenes.ts";
import { processCost } from "./support/process_cost.ts";
import { floatTuning } from "./support/sdr_trials.ts";

const EXECUTABLE = join(import.meta.dirname!, "../../dist/earshot");
const BASELINE = join(import.meta.dirname!, "support/spectrogram_baseline.py");
const DONGLE_RATE_HZ = 2_048_000;
const SATELLITES = 10;
const MAX_CORES = 0.5;
const MAX_PEAK_MB = 200;
const EMPTY = { sampleRateHz: 128_000, lengthS: 3600, spurs: 8 };

const [shortS = 30, seed = 1] = Deno.args.map(Number);
const random = new Random(seed);
const folder = Deno.makeTempDirSync({ prefix: "earshot-bench-" });
const stem = join(folder, "band");

async function record(sources: readonly BandSource[], sampleRateHz: number, lengthS: number): Promise<void> {
  const tuning = { ...floatTuning(sampleRateHz, BAND_CENTER_HZ), format: parseSampleFormat("cs8")! };
  const burstSamples = lengthS * sampleRateHz;
  const samples = blocksOf(new BusyBand(sources, sampleRateHz, random), burstSamples);
  const starts = [parseIsoUtc("2025-01-01T00:00:00Z")!];
  await writeSigmf(samples, { folder, station: { name: "band" }, tuning, burstSamples, starts });
}

function convert(): { cpuS: number; peakMb: number; tracks: number } {
  const command = [EXECUTABLE, "convert", `${stem}.sigmf-meta`, "--waveform", "any"];
  const cost = processCost(command, `${stem}.time`, `${stem}.csv`);
  const rows = Deno.readTextFileSync(`${stem}.csv`).trim().split("\n").slice(1);
  return { ...cost, tracks: new Set(rows.map((row) => row.split(",").at(-1))).size };
}

try {
  const table = [["2.048 Msps", "tracks", "cores", "MB", "SciPy's cores", "MB", "CPU ratio"]];
  for (const lengthS of [shortS, 10 * shortS]) {
    await record(busyScene(SATELLITES, { sampleRateHz: DONGLE_RATE_HZ, lengthS }, random), DONGLE_RATE_HZ, lengthS);
    const own = convert();
    const plain = processCost(["/usr/bin/python3", BASELINE, `${stem}.sigmf-data`], `${stem}.time`);
    const costs = [own, plain].flatMap(({ cpuS, peakMb }) => [(cpuS / lengthS).toFixed(2), peakMb.toFixed(0)]);
    table.push([`${lengthS} s`, `${own.tracks} of ${SATELLITES}`, ...costs, (own.cpuS / plain.cpuS).toFixed(1)]);
    if (own.cpuS > MAX_CORES * lengthS || own.peakMb > MAX_PEAK_MB || own.tracks !== SATELLITES) Deno.exitCode = 1;
  }
  console.log(alignColumns(table).join("\n"));

  const spurs = Array.from({ length: EMPTY.spurs }, () => {
    const offsetHz = random.between(-0.5, 0.5) * EMPTY.sampleRateHz;
    return onTheGround({ modulation: CARRIER, cn0DbHz: random.between(15, 55) }, offsetHz, 0);
  });
  const ground = GROUND_EMITTERS.map((emitter, k) => onTheGround(emitter, 35_000 * (k - 1), 800));
  await record([...ground, ...spurs], EMPTY.sampleRateHz, EMPTY.lengthS);
  const { tracks } = convert();
  console.log(`An hour of noise, spurs and ground transmitters: ${tracks} tracks`);
  if (tracks > 0) Deno.exitCode = 1;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
