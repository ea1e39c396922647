/**
 * What a whole station costs while it measures a stand-in for rtl_tcp in real time, and what `convert` needs for a WAV
 * file of 2 GB beside a small one.
 *
 *     deno run -A scripts/bench/sdr_station.ts [EXECUTABLE]
 */
import { Buffer } from "node:buffer";
import { setTimeout as delay } from "node:timers/promises";
import type { ComplexArray } from "../../hw/sdr/dsp/complex.ts";
import { planSearch } from "../../hw/sdr/periodic/plan.ts";
import { quantise, synthesise } from "../../hw/sdr/simulation/synthesis.ts";
import { gpsL1ca } from "../../hw/sdr/waveform/l1_codes.ts";
import { Random } from "../../src/base/random.ts";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { storedObservations, withStore } from "../../src/station/store/export.ts";
import { earshotUnderTest } from "../stations/harness.ts";
import { cpuS, memoryBytes } from "../stations/process_figures.ts";
import { addKeyed, type KeyedSignal, sweeping, whiteNoise } from "./support/keyed_signals.ts";
import { floatTuning } from "./support/sdr_trials.ts";

const RATE_HZ = 2_048_000;
const BLOCK_SAMPLES = 2 ** 17;
const BLOCK_S = BLOCK_SAMPLES / RATE_HZ;
const UHF_HZ = 437e6;
const WARM_UP_S = 10;
const MEASURED_S = 30;
const command = earshotUnderTest(Deno.args[0]), random = new Random(1);

/** Ten signals at 45 dB-Hz. They have whole cycles in a block and no code Doppler, so that the block can be repeated. */
function gpsSky(): ComplexArray {
  const set = gpsL1ca(), { replicas } = planSearch(set, { tuning: floatTuning(RATE_HZ, set.carrierHz), sets: [set] });
  const timebase = { sampleRateHz: RATE_HZ, startS: 0, periodS: set.periodS, carrierHz: Infinity, offsetHz: 0 };
  const emissions = replicas.slice(0, 10).map((replica) => {
    const state = {
      codePhase: random.uniform(),
      dopplerHz: Math.round(random.between(-4000, 4000) * BLOCK_S) / BLOCK_S,
      dopplerRateHzPerS: 0,
    };
    return { replica, state, timebase, cn0DbHz: 45, periodsPerBit: 20 };
  });
  return synthesise(BLOCK_SAMPLES, emissions, random);
}

const CHANNELS: Readonly<Record<string, KeyedSignal>> = {
  "carrier@436.4M": { modulation: "carrier", cn0DbHz: 35, cyclesAt: sweeping(-597_000) },
  "bpsk@436.8M": { modulation: "bpsk", symbolRateHz: 9600, cn0DbHz: 50, cyclesAt: sweeping(-205_000) },
  "fsk@437.2M": { modulation: "fsk", symbolRateHz: 9600, deviationHz: 3300, cn0DbHz: 52, cyclesAt: sweeping(207_000) },
  "qpsk@437.6M": { modulation: "qpsk", symbolRateHz: 72_000, cn0DbHz: 60, cyclesAt: sweeping(598_000) },
};

/** Two seconds, so that no window of the detectors holds the same samples twice. */
function sky(signals: readonly KeyedSignal[]): ComplexArray {
  return signals.reduce(
    (samples, signal) => addKeyed(samples, RATE_HZ, signal, random),
    whiteNoise(32 * BLOCK_SAMPLES, random),
  );
}

/** Sends its samples over and over, by the computer's clock, until the station hangs up. */
async function serveAsDongle(listener: Deno.TcpListener, samples: Uint8Array): Promise<void> {
  using connection = await listener.accept();
  const writer = connection.writable.getWriter();
  await writer.write(new TextEncoder().encode("RTL0".padEnd(12, "\0")));
  for (let block = Math.floor(Date.now() / 1e3 / BLOCK_S);; block++) {
    await delay(Math.max(0, 1e3 * BLOCK_S * (block + 1) - Date.now()));
    const from = 2 * BLOCK_SAMPLES * (block % (samples.length / 2 / BLOCK_SAMPLES));
    await writer.write(samples.subarray(from, from + 2 * BLOCK_SAMPLES));
  }
}

/** Linked stations that all hear the same samples. */
async function runStations(
  title: string,
  folder: string,
  heard: ComplexArray,
  receiver: object,
  count = 1,
): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const samples = quantise(heard).map((byte) => byte + 128), stations: StationProcess[] = [];
  for (let k = 0; k < count; k++) {
    stations.push(await StationProcess.create(`S${k}`, await Deno.makeTempDir({ dir: folder })));
  }
  for (const station of stations) {
    const listener = stack.use(Deno.listen({ hostname: "127.0.0.1", port: 0 }));
    serveAsDongle(listener, samples).catch(() => {});
    station.configure({
      station: { latitude_deg: 50, longitude_deg: 10 + 10 * stations.indexOf(station), height_m: 0, grid: "1s" },
      solver: { cpu_share: 0 },
      peer: stations.filter((other) => other !== station).map(({ name, key, url }) => ({
        name,
        key,
        ...url && { url },
      })),
      receiver: [{ kind: "sdr", source: `rtl_tcp:127.0.0.1:${listener.addr.port}`, ...receiver }],
    });
    await station.start(command);
    stack.defer(async () => void await station.stop());
  }
  const stored = (): number =>
    withStore(stations[0]!.dataDirectory, (store) => [...storedObservations(store)].flat().length);
  await delay(1e3 * WARM_UP_S);
  const before = { cpuS: stations.map(({ pid }) => cpuS(pid!)), stored: stored() }, measuredS = count * MEASURED_S;
  await delay(1e3 * measuredS);
  const share = Math.max(...stations.map(({ pid }, k) => cpuS(pid!) - before.cpuS[k]!)) / measuredS;
  const megabytes = Math.max(...stations.map(({ pid }) => memoryBytes(pid!, "VmHWM"))) / 1e6;
  console.log(
    `${title.padEnd(44)}${share.toFixed(3)} of a core, ${megabytes.toFixed(0)} MB, ${
      stored() - before.stored
    } rows in ${measuredS} s`,
  );
}

async function convertWav(folder: string, heard: ComplexArray, repeats: number): Promise<void> {
  const path = `${folder}/SDRSharp_20240412_120000Z_${UHF_HZ}Hz_IQ.wav`,
    data = new Uint8Array(Int16Array.from(heard, (part) => 2000 * part).buffer);
  const format = [16, 0x2_0001, RATE_HZ, 4 * RATE_HZ, 0x10_0004];
  const words = (values: readonly number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
  await Deno.writeFile(
    path,
    Buffer.concat([
      Buffer.from("RIFF\0\0\0\0WAVEfmt "),
      words(format),
      Buffer.from("data"),
      words([repeats * data.length]),
    ]),
  );
  for (let k = 0; k < repeats; k++) await Deno.writeFile(path, data, { append: true });
  const [program, ...args] = command,
    child = new Deno.Command(program, {
      args: [...args, "convert", path, "--waveform", "bpsk@436.8M"],
      stdout: "piped",
    }).spawn();
  let peakBytes = 0, usedS = 0;
  const watch = setInterval(() => {
    try {
      [peakBytes, usedS] = [memoryBytes(child.pid, "VmHWM") || peakBytes, cpuS(child.pid)];
    } catch {
      // It has just ended.
    }
  }, 20);
  const rows = (await child.output()).stdout.filter((byte) => byte === 10).length - 1;
  clearInterval(watch);
  const title = `convert, a WAV file of ${(repeats * data.length / 1e6).toFixed(0)} MB`;
  console.log(`${title.padEnd(44)}${usedS.toFixed(1)} s of CPU, ${(peakBytes / 1e6).toFixed(0)} MB, ${rows} rows`);
}

const folder = await Deno.makeTempDir({ prefix: "earshot-bench-" });
try {
  const channels = sky(Object.values(CHANNELS)),
    traffic = sky([{ modulation: "qpsk", symbolRateHz: 1.2e6, cn0DbHz: 62, cyclesAt: sweeping(0) }]);
  await runStations("10 GPS signals, and 32 more sought", folder, gpsSky(), {
    waveform: "gps-l1ca",
    center_hz: gpsL1ca().carrierHz,
  });
  await runStations("four channels: carrier, bpsk, fsk and qpsk", folder, channels, {
    waveform: Object.keys(CHANNELS),
    center_hz: UHF_HZ,
    steady: true,
  });
  const correlate = { name: "GEO", carrier_hz: 11.7e9, bandwidth_hz: 1.6e6, share: true };
  await runStations("one correlated channel, either of two", folder, traffic, {
    correlate,
    center_hz: 11.7e9,
    lnb_hz: 10.6e9,
  }, 2);
  for (const repeats of [4, 128]) await convertWav(folder, channels, repeats);
} finally {
  await Deno.remove(folder, { recursive: true });
}
