import { PeriodicDetector } from "../../hw/sdr/periodic/periodic_detector.ts";
import { randomChips } from "../../hw/sdr/simulation/recordings.ts";
import { synthesise } from "../../hw/sdr/simulation/synthesis.ts";
import { bytesPerSample, parseSampleFormat } from "../../hw/sdr/stream/sample_format.ts";
import { inSamplesHz } from "../../hw/sdr/stream/tuning.ts";
import { gpsL1ca } from "../../hw/sdr/waveform/l1_codes.ts";
import { Replica } from "../../hw/sdr/waveform/replica.ts";
import { waveformSetOf } from "../../hw/sdr/waveform_file.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";

export const L1_HZ = 1_575_420_000;
export const NOON = parseIsoUtc("2024-04-12T12:00:00Z");

export function tuningOf(changes = {}) {
  const format = parseSampleFormat(changes.format ?? "cf32");
  return { sampleRateHz: 2_048_000, centerHz: L1_HZ, intermediateHz: 0, isConjugate: false, ...changes, format };
}

/** Some of the built-in codes. */
export function gpsSet(...signals) {
  const set = gpsL1ca();
  return { ...set, waveforms: set.waveforms.filter(({ signal }) => signals.includes(signal)) };
}

export function randomCode({ chips = 1023, periodS = 1e-3, carrierHz = 437e6, seed = 1 } = {}) {
  return { name: "beacon", carrierHz, periodS, ...randomChips(chips, new Random(seed)) };
}

export function randomSet(options) {
  return waveformSetOf(randomCode(options), "beacon");
}

/**
 * Gives `record(lengthS, signals, random)`: noise with the set's signals in it, each described at the middle by
 * `{ index, delayPeriods, dopplerHz, dopplerRateHzPerS, cn0DbHz, periodsPerBit }`.
 */
export function recorderOf(set, tuning) {
  const replicas = set.waveforms.map((waveform) => new Replica(waveform, set, tuning));
  const { sampleRateHz } = tuning, { periodS, carrierHz } = set;
  return (lengthS, signals, random) => {
    const count = Math.round(lengthS * sampleRateHz), startS = -count / 2 / sampleRateHz;
    const timebase = { sampleRateHz, periodS, carrierHz, startS, offsetHz: inSamplesHz(tuning, carrierHz) };
    const emissions = signals.map((signal) => {
      const { index = 0, delayPeriods = 0, dopplerHz = 0, dopplerRateHzPerS = 0, cn0DbHz, periodsPerBit = 20 } = signal;
      const state = { codePhase: -delayPeriods, dopplerHz, dopplerRateHzPerS };
      return { replica: replicas[index], state, timebase, cn0DbHz, periodsPerBit };
    });
    return synthesise(count, emissions, random);
  };
}

/** A snapshot, with its time in the middle. */
export function snapshotOf(samples, time = { gpsSecond: 0, nanosecond: 0 }) {
  return { time, timeAtSample: samples.length / 4, samples };
}

export function rangeErrorM({ pseudorangeM, ambiguityS }, delayPeriods) {
  const periodM = SPEED_OF_LIGHT_MPS * ambiguityS;
  return wrapCentred(pseudorangeM - delayPeriods * periodM, periodM);
}

/** Measures `count` snapshots of one signal at random delays, and gives each measurement with its errors. */
export function measureTrials(set, { tuning = tuningOf({ centerHz: set.carrierHz }), count, signal, ...options }) {
  const detector = new PeriodicDetector({ tuning, sets: [set], ...options }), record = recorderOf(set, tuning);
  const random = new Random(7);
  return Array.from({ length: count }, () => {
    const truth = { delayPeriods: random.uniform(), dopplerHz: 0, ...signal(random) };
    const [found] = detector.measure(snapshotOf(record(options.snapshotS ?? 0.04, [truth], random)));
    return found &&
      { ...found, errorM: rangeErrorM(found, truth.delayPeriods), errorHz: found.dopplerHz - truth.dopplerHz };
  });
}

/** An open recording that lives in memory. */
export function recordingOf(samples, tuning) {
  const bytes = new Uint8Array(samples.buffer), size = bytesPerSample(tuning.format);
  return {
    path: "memory",
    tuning,
    captures: [{ atByte: 0, sampleCount: bytes.length / size }],
    read: (_, first, buffer) => Promise.resolve(bytes.subarray(size * first, size * first + buffer.length)),
  };
}
