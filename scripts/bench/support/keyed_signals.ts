/** Simulated telemetry for the SDR's tests and benchmarks. It shares no code with the detectors' own modulator. */
import type { ComplexArray } from "../../../hw/sdr/dsp/complex.ts";
import type { Random } from "../../../src/base/random.ts";

const TWO_PI = 2 * Math.PI;
const PULSE_REACH = 4;
const PULSE_STEPS = 256;
const ROLL_OFF = 0.4;

/** A root-raised-cosine pulse, by numerical integration of its spectrum. */
const PULSE = Float32Array.from({ length: 2 * PULSE_REACH * PULSE_STEPS + 1 }, (_, k) => {
  let sum = 0;
  for (let step = 0; step < 200; step++) {
    const frequency = (step + 0.5) / 200, edge = Math.min(1, Math.max(0, (frequency - 0.5) / ROLL_OFF + 0.5));
    sum += Math.cos(Math.PI / 2 * edge) * Math.cos(TWO_PI * frequency * (k / PULSE_STEPS - PULSE_REACH)) / 100;
  }
  return sum;
});

export interface KeyedSignal {
  readonly modulation: "carrier" | "cw" | "bpsk" | "sdpsk" | "qpsk" | "oqpsk" | "fsk";
  readonly cn0DbHz: number;
  readonly symbolRateHz?: number;
  readonly deviationHz?: number;
  /** The carrier's phase in the samples, in cycles, by the seconds since the first. */
  cyclesAt(timeS: number): number;
  /** The time that the transmitter's symbols keep; by default that of the samples. Symbol 0 is centred on 0. */
  sentAt?(timeS: number): number;
  /** Bit k, or undefined for a random one. */
  bitAt?(index: number): number | undefined;
  readonly fromS?: number;
  readonly toS?: number;
}

export function sweeping(frequencyHz: number, rateHzPerS = 0): (timeS: number) => number {
  return (timeS) => (frequencyHz + rateHzPerS * timeS / 2) * timeS;
}

/** Of unit power, by Marsaglia's polar method. */
export function whiteNoise(count: number, random: Random): ComplexArray {
  const samples = new Float32Array(2 * count);
  for (let k = 0; k < samples.length;) {
    const x = 2 * random.uniform() - 1, y = 2 * random.uniform() - 1, size = x * x + y * y;
    if (size >= 1) continue;
    const gain = Math.sqrt(-Math.log(size) / size);
    samples[k++] = gain * x;
    samples[k++] = gain * y;
  }
  return samples;
}

export function addKeyed(
  samples: ComplexArray,
  sampleRateHz: number,
  signal: KeyedSignal,
  random: Random,
): ComplexArray {
  const { modulation, symbolRateHz = 10, deviationHz = 0, cyclesAt, sentAt = (timeS) => timeS, fromS = 0 } = signal;
  const from = Math.max(0, Math.ceil(fromS * sampleRateHz));
  const to = Math.min(samples.length / 2, (signal.toS ?? Infinity) * sampleRateHz);
  const first = Math.floor(sentAt(from / sampleRateHz) * symbolRateHz) - PULSE_REACH - 1;
  const count = Math.ceil(sentAt(to / sampleRateHz) * symbolRateHz) + PULSE_REACH + 2 - first;
  const points = pointsOf(signal, first, count, random), lag = modulation === "oqpsk" ? 0.5 : 0;
  const amplitude = Math.sqrt(10 ** (signal.cn0DbHz / 10) / sampleRateHz), isShaped = modulation.endsWith("psk");
  const shaped = (place: number, part: number): number => {
    let sum = 0;
    for (let k = Math.ceil(place) - PULSE_REACH; k < place + PULSE_REACH; k++) {
      sum += points[2 * k + part]! * PULSE[Math.round((place - k + PULSE_REACH) * PULSE_STEPS)]!;
    }
    return sum;
  };
  for (let n = from, keyedCycles = random.uniform(); n < to; n++) {
    const place = sentAt(n / sampleRateHz) * symbolRateHz - first, level = points[2 * Math.round(place)]!;
    const re = isShaped ? shaped(place, 0) : +(modulation !== "cw" || level > 0),
      im = isShaped ? shaped(place - lag, 1) : 0;
    // A shift takes half a symbol.
    const edge = Math.floor(place), blend = Math.max(0, Math.min(1, 2 * (place - edge) - 0.5));
    const shift = (1 - blend) * points[2 * edge]! + blend * points[2 * edge + 2]!;
    const step = modulation === "fsk" ? -shift * deviationHz / sampleRateHz : 0;
    const angleRad = TWO_PI * ((cyclesAt(n / sampleRateHz) + keyedCycles + step / 2) % 1),
      cos = Math.cos(angleRad),
      sin = Math.sin(angleRad);
    keyedCycles += step;
    samples[2 * n]! += amplitude * (re * cos - im * sin);
    samples[2 * n + 1]! += amplitude * (re * sin + im * cos);
  }
  return samples;
}

function pointsOf({ modulation, bitAt }: KeyedSignal, first: number, count: number, random: Random): ComplexArray {
  const points = new Float32Array(2 * count),
    signOf = (index: number): number => 1 - 2 * (bitAt?.(index) ?? random.index(2));
  for (let k = 0, angleRad = 0; k < count; k++) {
    if (modulation.endsWith("qpsk")) {
      points.set([0, 1].map((part) => Math.SQRT1_2 * signOf(2 * (first + k) + part)), 2 * k);
    } else if (modulation !== "sdpsk") points[2 * k] = signOf(first + k);
    else points.set([Math.cos(angleRad -= Math.PI / 2 * signOf(first + k - 1)), Math.sin(angleRad)], 2 * k);
  }
  return points;
}
