/**
 * Each of the SDR's detectors beside the same method in NumPy and SciPy, which must give the same answer. The baseline
 * leaves out the tests against false alarms and the sigmas. It needs Debian's python3-scipy.
 *
 *     deno run -A scripts/bench/sdr.ts
 */
import process from "node:process";
import { fileURLToPath } from "node:url";
import { searchAmbiguity } from "../../hw/sdr/correlation/ambiguity_search.ts";
import { bandAround } from "../../hw/sdr/dsp/band.ts";
import type { ComplexArray } from "../../hw/sdr/dsp/complex.ts";
import { cyclesOf, innerProduct } from "../../hw/sdr/dsp/complex.ts";
import { Spectrum } from "../../hw/sdr/dsp/spectrum.ts";
import { FrameSearch } from "../../hw/sdr/frame/frame_search.ts";
import { orbcomm } from "../../hw/sdr/frame/symbols.ts";
import { spectrumOfFrame, Template } from "../../hw/sdr/frame/template.ts";
import { Acquisition } from "../../hw/sdr/periodic/acquisition.ts";
import { planSearch } from "../../hw/sdr/periodic/plan.ts";
import { synthesise } from "../../hw/sdr/simulation/synthesis.ts";
import { Channel } from "../../hw/sdr/stream/channel.ts";
import { loadTargets } from "../../hw/sdr/targets.ts";
import { gpsL1ca } from "../../hw/sdr/waveform/l1_codes.ts";
import { maxDopplerRateHzPerS } from "../../hw/sdr/waveform/waveform.ts";
import { instantFromGps } from "../../src/astro/instant.ts";
import { wrapPositive } from "../../src/astro/wrap.ts";
import { Random, scramble32 } from "../../src/base/random.ts";
import { addKeyed, type KeyedSignal, sweeping, whiteNoise } from "./support/keyed_signals.ts";
import { floatTuning, measureRun, monitorOf } from "./support/sdr_trials.ts";

const BASELINES = fileURLToPath(new URL("support/sdr_baselines.py", import.meta.url));
const UHF_HZ = 437e6;
const DONGLE_RATE_HZ = 2_048_000;
/** Each is run for about this long, and the quickest run counts. */
const MIN_RUNS = 5;
const RUNNING_S = 1.5;
const random = new Random(1);

interface Case {
  readonly title: string;
  /** The baseline's name, and what it is given. */
  readonly baseline: string;
  readonly samples: ComplexArray;
  readonly known?: ComplexArray;
  readonly settings: Record<string, number>;
  /** Gives the answer, which the baseline's must be this near. */
  run(): number;
  readonly tolerance: number;
}

function heard(lengthS: number, rateHz: number, signal: KeyedSignal): ComplexArray {
  return addKeyed(whiteNoise(Math.round(lengthS * rateHz), random), rateHz, signal, random);
}

function codesCase(): Case {
  const set = gpsL1ca(), { carrierHz, periodS } = set, tuning = floatTuning(DONGLE_RATE_HZ, carrierHz), bins = 40;
  const plan = planSearch(set, { tuning, sets: [set], snapshotS: 0.01 }),
    replicas = plan.replicas.slice(0, 32),
    search = new Acquisition(plan);
  const timebase = { sampleRateHz: DONGLE_RATE_HZ, startS: 0, periodS, carrierHz, offsetHz: 0 };
  const state = { codePhase: 0.3, dopplerHz: 1200, dopplerRateHzPerS: 0 };
  const samples = synthesise(DONGLE_RATE_HZ / 100, [{
    replica: replicas[0]!,
    state,
    timebase,
    cn0DbHz: 45,
    periodsPerBit: 20,
  }], random);
  const scratch = samples.slice(),
    known = Float32Array.from(replicas.flatMap((replica) => [...replica.sampled(plan.size)]));
  const run = (): number => {
    search.load(samples, timebase, scratch);
    return wrapPositive(-search.find(replicas, { centerHz: 0, reachHz: bins / 4 / periodS })[0]!.state.codePhase, 1) *
      plan.size;
  };
  return {
    title: "32 GPS codes, 40 bins, 10 ms",
    baseline: "codes",
    samples,
    known,
    settings: { size: plan.size, bins },
    run,
    tolerance: 1,
  };
}

function channelCase(): Case {
  const middleHz = 300_000,
    samples = heard(0.5, DONGLE_RATE_HZ, { modulation: "carrier", cn0DbHz: 80, cyclesAt: sweeping(middleHz + 1234) });
  const channel = new Channel(floatTuning(DONGLE_RATE_HZ, UHF_HZ), bandAround(UHF_HZ + middleHz, 40_000));
  const run = (): number => {
    const whole = { sampleCount: samples.length / 2 },
      reading = channel.read(whole, { from: 0, to: channel.countIn(whole) });
    let step = reading.next();
    while (!step.done) step = reading.next(samples.subarray(2 * step.value.from, 2 * step.value.to));
    return cyclesOf(innerProduct(step.value.subarray(2), step.value)) * channel.sampleRateHz;
  };
  const settings = { rate: DONGLE_RATE_HZ, middle_hz: middleHz, decimation: channel.decimation };
  return { title: "one channel, 0.5 s at 2.048 Msps", baseline: "channel", samples, settings, run, tolerance: 5 };
}

async function carrierCase(kind: string, signal: Omit<KeyedSignal, "cyclesAt">, tolerance: number): Promise<Case> {
  const rate = 48_000,
    tuning = floatTuning(rate, UHF_HZ),
    samples = heard(1, rate, { ...signal, cyclesAt: sweeping(4321, -120) });
  const monitor = monitorOf({ tuning, targets: await loadTargets({ waveforms: [kind] }, tuning) });
  let second = 0;
  const run = (): number => measureRun(monitor, samples, instantFromGps(second += 100, 0.5))[0]!.dopplerHz!;
  return {
    title: `${kind}, 1 s at 48 ksps`,
    baseline: kind,
    samples,
    settings: { rate, max_rate: maxDopplerRateHzPerS(UHF_HZ) },
    run,
    tolerance,
  };
}

function frameCase(): Case {
  const rate = 24_000,
    knownRate = 12_000,
    reachHz = 4800,
    frame = orbcomm(),
    sync = [...(0xa6159f).toString(2)].map(Number);
  const samples = heard(1, rate, {
    modulation: "sdpsk",
    symbolRateHz: 4800,
    cn0DbHz: 52,
    cyclesAt: sweeping(-2000),
    bitAt: (k) => sync[k - 2000],
  });
  const template = new Template(frame, spectrumOfFrame(frame), knownRate, 1), search = new FrameSearch(template);
  const run = (): number => {
    const spectrum = Spectrum.of({ samples, sampleRateHz: rate, centerHz: UHF_HZ }, { fadeShare: 0 });
    return search.find(spectrum, { band: bandAround(UHF_HZ, reachHz), carrierHz: UHF_HZ, period: knownRate })[0]!
      .start / knownRate;
  };
  const settings = { rate, known_rate: knownRate, reach_hz: reachHz };
  return {
    title: "Orbcomm's sync word, 1 s, ±4.8 kHz",
    baseline: "frame",
    samples,
    known: template.pieces[0]!.samples,
    settings,
    run,
    tolerance: 2e-4,
  };
}

function correlationCase(): Case {
  const rate = DONGLE_RATE_HZ, length = 2048, maxDelayS = 0.005, reachHz = 50_000;
  const traffic = {
    modulation: "qpsk",
    symbolRateHz: 1.2e6,
    cn0DbHz: 62,
    bitAt: (k: number) => scramble32(k) & 1,
  } as const;
  const known = heard(length / rate, rate, { ...traffic, cyclesAt: sweeping(0) });
  const samples = heard(length / rate + 2 * maxDelayS, rate, {
    ...traffic,
    cyclesAt: sweeping(-23_456),
    sentAt: (timeS) => timeS - 0.007,
  });
  const reference = { samples: known, sampleRateHz: rate, centerHz: 0, startS: 0 },
    other = { ...reference, samples, startS: -maxDelayS };
  const run = (): number =>
    searchAmbiguity({ reference, other }, { maxDelayS, frequencyHz: 0, reachHz, length }).peaks[0]!.delayS + maxDelayS;
  return {
    title: "cross-correlation, ±5 ms, ±50 kHz",
    baseline: "correlation",
    samples,
    known,
    settings: { rate, reach_hz: reachHz },
    run,
    tolerance: 1 / rate,
  };
}

function timeOurs({ run }: Case): { cpuS: number; answer: number; runs: number } {
  let cpuS = Infinity, answer = NaN, runs = 0;
  for (let totalS = 0; runs < MIN_RUNS || totalS < RUNNING_S; runs++) {
    const before = process.cpuUsage();
    answer = run();
    const { user, system } = process.cpuUsage(before);
    totalS += (user + system) / 1e6;
    cpuS = Math.min(cpuS, (user + system) / 1e6);
  }
  return { cpuS, answer, runs };
}

async function timeBaseline(
  { baseline, samples, known, settings }: Case,
  runs: number,
  folder: string,
): Promise<{ cpuS: number; answer: number }> {
  for (const [name, values = new Float32Array(0)] of [["samples", samples], ["known", known]] as const) {
    await Deno.writeFile(`${folder}/${name}.cf32`, new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  }
  await Deno.writeTextFile(`${folder}/settings.json`, JSON.stringify(settings));
  const options = {
    args: [BASELINES, baseline, folder, String(Math.min(runs, 50))],
    env: { OPENBLAS_NUM_THREADS: "1" },
    stderr: "inherit",
  } as const;
  const { success, stdout } = await new Deno.Command("/usr/bin/python3", { ...options, args: [...options.args] })
    .output();
  if (!success) throw new Error("the baseline failed; install python3-scipy");
  return JSON.parse(new TextDecoder().decode(stdout));
}

const cases = [
  codesCase(),
  channelCase(),
  await carrierCase("carrier", { modulation: "carrier", cn0DbHz: 30 }, 0.2),
  await carrierCase("bpsk", { modulation: "bpsk", symbolRateHz: 9600, cn0DbHz: 45 }, 0.2),
  await carrierCase("qpsk", { modulation: "qpsk", symbolRateHz: 9600, cn0DbHz: 50 }, 0.2),
  await carrierCase("fsk", { modulation: "fsk", symbolRateHz: 9600, deviationHz: 3300, cn0DbHz: 55 }, 60),
  frameCase(),
  correlationCase(),
];
const folder = await Deno.makeTempDir({ prefix: "earshot-bench-" });
try {
  console.log(`${"least CPU time, ms".padEnd(38)}NumPy and SciPy   earshot   ratio`);
  for (const each of cases) {
    const ours = timeOurs(each), theirs = await timeBaseline(each, ours.runs, folder);
    if (!(Math.abs(ours.answer - theirs.answer) <= each.tolerance)) {
      throw new Error(`${each.title}: earshot gives ${ours.answer}, and the baseline ${theirs.answer}`);
    }
    const [baselineMs, oursMs] = [theirs, ours].map(({ cpuS }) => (1e3 * cpuS).toFixed(1));
    console.log(
      `${each.title.padEnd(38)}${baselineMs!.padStart(15)}${oursMs!.padStart(10)}${
        (ours.cpuS / theirs.cpuS).toFixed(2).padStart(8)
      }`,
    );
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
