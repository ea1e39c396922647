/**
 * What measuring IQ costs: a cold search of 32 GPS codes beside the same search in NumPy and SciPy, and a whole
 * station that follows 10 signals from a stand-in for rtl_tcp in real time. The baseline needs Debian's python3-scipy.
 *
 *     deno run -A scripts/bench/sdr.ts [EXECUTABLE]
 */
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { ComplexArray } from "../../hw/sdr/dsp/complex.ts";
import { planSearch } from "../../hw/sdr/periodic/plan.ts";
import { Acquisition } from "../../hw/sdr/periodic/acquisition.ts";
import { parseSampleFormat } from "../../hw/sdr/sample_format.ts";
import { quantise, synthesise } from "../../hw/sdr/simulation/synthesis.ts";
import { gpsL1ca } from "../../hw/sdr/waveform/l1_codes.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { concatenate } from "../../src/formats/bytes.ts";
import { ensureKeyFile } from "../../src/station/key_file.ts";
import { storedObservations, withStore } from "../../src/station/store/export.ts";
import { earshotUnderTest } from "../stations/harness.ts";
import { cpuS, memoryBytes } from "../stations/process_figures.ts";

const BASELINE = fileURLToPath(new URL("sdr_baseline.py", import.meta.url));
const SAMPLE_RATE_HZ = 2_048_000;
const CODES = 32;
const SIGNALS = 10;
const COLD_S = 0.01;
const COLD_BINS = 40;
const BIN_HZ = 500;
const RUNS = 7;
const BLOCK_S = 0.064;
const WARM_UP_S = 10;
const FOLLOW_S = 30;

const set = gpsL1ca(), { carrierHz, periodS } = set;
const format = parseSampleFormat("cf32")!;
const tuning = { format, sampleRateHz: SAMPLE_RATE_HZ, centerHz: carrierHz, intermediateHz: 0, isConjugate: false };
const plan = planSearch(set, { tuning, sets: [set], snapshotS: COLD_S });
const timebase = { sampleRateHz: SAMPLE_RATE_HZ, startS: 0, periodS, carrierHz, offsetHz: 0 };

/** Ten signals at 45 dB-Hz. They have whole cycles in a block and no code Doppler, so that a block can be repeated. */
function sky(lengthS: number): ComplexArray {
  const random = new Random(1);
  const emissions = plan.replicas.slice(0, SIGNALS).map((replica) => {
    const dopplerHz = Math.round(random.between(-4000, 4000) * BLOCK_S) / BLOCK_S;
    const state = { codePhase: random.uniform(), dopplerHz, dopplerRateHzPerS: 0 };
    return { replica, state, timebase: { ...timebase, carrierHz: Infinity }, cn0DbHz: 45, periodsPerBit: 20 };
  });
  return synthesise(Math.round(lengthS * SAMPLE_RATE_HZ), emissions, random);
}

function bytesOf(samples: ComplexArray): Uint8Array {
  return new Uint8Array(samples.buffer);
}

interface Timing {
  readonly cpuS: number;
  readonly cells: readonly { readonly delay: number; readonly bin: number }[];
}

function searchOurs(samples: ComplexArray): Timing {
  const search = new Acquisition(plan), scratch = samples.slice();
  const runs = Array.from({ length: RUNS }, () => {
    const before = process.cpuUsage();
    search.load(samples, timebase, scratch);
    const found = search.find(plan.replicas.slice(0, CODES), { centerHz: 0, reachHz: COLD_BINS * BIN_HZ / 2 });
    const { user, system } = process.cpuUsage(before);
    const cells = found.map(({ state }) => {
      return { delay: -state.codePhase * plan.size, bin: state.dopplerHz / BIN_HZ + (COLD_BINS - 1) / 2 };
    });
    return { cpuS: (user + system) / 1e6, cells };
  });
  return runs.reduce((best, run) => run.cpuS < best.cpuS ? run : best);
}

async function searchInPython(samples: ComplexArray, folder: string): Promise<Timing> {
  const codes = plan.replicas.slice(0, CODES).map((replica) => bytesOf(replica.sampled(plan.size)));
  await Deno.writeFile(`${folder}/samples.cf32`, bytesOf(samples));
  await Deno.writeFile(`${folder}/codes.cf32`, concatenate(codes));
  const args = [BASELINE, folder, ...[plan.size, COLD_BINS, RUNS].map(String)];
  const { success, stdout } = await new Deno.Command("/usr/bin/python3", { args, stderr: "inherit" }).output();
  if (!success) throw new Error("the baseline failed; install python3-scipy");
  return JSON.parse(new TextDecoder().decode(stdout));
}

async function compareColdSearches(folder: string): Promise<void> {
  const samples = sky(COLD_S), ours = searchOurs(samples), theirs = await searchInPython(samples, folder);
  ours.cells.slice(0, SIGNALS).forEach(({ delay, bin }, k) => {
    const other = theirs.cells[k]!;
    const isSame = Math.abs(wrapCentred(delay - other.delay, plan.size)) <= 1 && Math.abs(bin - other.bin) <= 1;
    if (!isSame) throw new Error(`the two searches disagree on PRN ${k + 1}`);
  });
  console.log(`cold search: ${CODES} codes, ${COLD_BINS} Doppler bins, 10 ms at 2.048 Msps; least CPU time of ${RUNS}`);
  for (const [name, { cpuS }] of [["NumPy and SciPy", theirs], ["earshot", ours]] as const) {
    console.log(`  ${name.padEnd(18)}${(1e3 * cpuS).toFixed(0).padStart(5)} ms  ${(cpuS / theirs.cpuS).toFixed(2)}×`);
  }
}

/** Sends one block over and over in real time, until the station hangs up. */
async function serveAsDongle(listener: Deno.TcpListener): Promise<void> {
  const block = quantise(sky(BLOCK_S)).map((byte) => byte + 128);
  using connection = await listener.accept();
  const writer = connection.writable.getWriter(), startMs = performance.now();
  await writer.write(new TextEncoder().encode("RTL0".padEnd(12, "\0")));
  for (let blocks = 1;; blocks++) {
    await delay(Math.max(0, startMs + 1e3 * BLOCK_S * blocks - performance.now()));
    await writer.write(block);
  }
}

function configText(port: number): string {
  return `station = { name = "BENCH", latitude_deg = 50, longitude_deg = 10, height_m = 0, grid = "1s" }
network.listen = false
status.listen = false
log.level = "warning"
receiver = [{ kind = "sdr", source = "rtl_tcp:127.0.0.1:${port}", waveform = "gps-l1ca", center_hz = ${carrierHz} }]
`;
}

async function follow(folder: string): Promise<void> {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await ensureKeyFile(`${folder}/station.key`);
  await Deno.writeTextFile(`${folder}/station.toml`, configText(listener.addr.port));
  serveAsDongle(listener).catch(() => {});
  const [program, ...args] = earshotUnderTest(Deno.args[0]);
  await using station = new Deno.Command(program, { args: [...args, "run", "--config", `${folder}/station.toml`] })
    .spawn();
  const stored = (): number => withStore(`${folder}/data`, (store) => [...storedObservations(store)].flat().length);
  await delay(1e3 * WARM_UP_S);
  const before = { cpuS: cpuS(station.pid), stored: stored() };
  await delay(1e3 * FOLLOW_S);
  console.log(`a station following ${SIGNALS} signals on a 1 s grid for ${FOLLOW_S} s, and searching for 32 more`);
  console.log(`  observations a second ${((stored() - before.stored) / FOLLOW_S).toFixed(1)}`);
  console.log(`  share of one core     ${((cpuS(station.pid) - before.cpuS) / FOLLOW_S).toFixed(2)}`);
  console.log(`  peak memory           ${(memoryBytes(station.pid, "VmHWM") / 1e6).toFixed(0)} MB`);
}

const folder = await Deno.makeTempDir({ prefix: "earshot-bench-" });
try {
  await compareColdSearches(folder);
  await follow(folder);
} finally {
  await Deno.remove(folder, { recursive: true });
}
