import { type Complex, type ComplexArray, phasor, plus, scaled, setElement, ZERO } from "../dsp/complex.ts";
import { sinc } from "../dsp/fourier.ts";
import type { KnownFrame } from "./frame.ts";

export const MODULATIONS = ["bpsk", "pi2-bpsk", "sdpsk", "qpsk", "oqpsk", "fsk"] as const;
/** A pulse is followed for this many symbols to each side. */
const PULSE_REACH = 6;

/** How bits become a signal. */
export interface Keying {
  readonly modulation: typeof MODULATIONS[number];
  readonly symbolRateHz: number;
  /** Of the root-raised-cosine pulse, for phase keying. */
  readonly rollOff: number;
  /** From the centre to either tone, for `fsk`. */
  readonly deviationHz: number;
}

/** Known bits, which start `at` so many symbols into the frame. */
export interface KnownBits {
  readonly at: number;
  readonly bits: string;
}

export function symbolCount({ modulation }: Keying, bits: string): number {
  // Differential keying has a reference symbol before its first step.
  return modulation === "sdpsk" ? bits.length + 1 : modulation.endsWith("qpsk") ? bits.length >> 1 : bits.length;
}

export function samplesPerSymbol({ modulation, deviationHz, symbolRateHz }: Keying): number {
  return 4 * (modulation === "fsk" ? Math.ceil(deviationHz / symbolRateHz + 0.5) : 1);
}

/** The signal of the known bits alone. Its origin is the middle of symbol 0. */
export function frameOfBits(keying: Keying, runs: readonly KnownBits[]): Omit<KnownFrame, "periodS"> {
  const perSymbol = samplesPerSymbol(keying), sampleRateHz = perSymbol * keying.symbolRateHz;
  const end = runs.reduce((most, { at, bits }) => Math.max(most, at + symbolCount(keying, bits)), 0);
  const samples = new Float32Array(2 * perSymbol * end);
  for (const run of runs) samples.set(modulate(keying, run, perSymbol), 2 * perSymbol * run.at);
  return { samples, sampleRateHz, originS: (perSymbol - 1) / 2 / sampleRateHz };
}

/** The symbols' own stretch of time, without the tails of the pulses, which unknown neighbours overlap. */
function modulate(keying: Keying, run: KnownBits, perSymbol: number): ComplexArray {
  const count = symbolCount(keying, run.bits), samples = new Float32Array(2 * perSymbol * count);
  if (keying.modulation === "fsk") {
    const step = keying.deviationHz / keying.symbolRateHz / perSymbol;
    for (let n = 0, cycles = 0; n < perSymbol * count; n++) {
      const turn = run.bits[Math.floor(n / perSymbol)] === "1" ? step : -step;
      setElement(samples, n, phasor(cycles + turn / 2));
      cycles += turn;
    }
    return samples;
  }
  const points = constellationPoints(keying, run), lag = keying.modulation === "oqpsk" ? 0.5 : 0;
  const taps = (delay: number): number[] =>
    Array.from({ length: (2 * PULSE_REACH + 1) * perSymbol }, (_, k) => {
      return rootRaisedCosine((k + 0.5) / perSymbol - 0.5 - PULSE_REACH - delay, keying.rollOff);
    });
  const inPhase = taps(0), quadrature = taps(lag);
  points.forEach(({ re, im }, symbol) => {
    const first = (symbol - PULSE_REACH) * perSymbol;
    for (let k = Math.max(0, -first); k < inPhase.length && first + k < perSymbol * count; k++) {
      samples[2 * (first + k)]! += re * inPhase[k]!;
      samples[2 * (first + k) + 1]! += im * quadrature[k]!;
    }
  });
  return samples;
}

function constellationPoints(keying: Keying, { at, bits }: KnownBits): Complex[] {
  const signOf = (index: number): number => bits[index] === "1" ? -1 : 1;
  let quarters = 0;
  return Array.from({ length: symbolCount(keying, bits) }, (_, k) => {
    switch (keying.modulation) {
      case "bpsk":
        return { ...ZERO, re: signOf(k) };
      case "pi2-bpsk":
        return scaled(phasor(1 / 8 + (at + k) % 2 / 4), signOf(k));
      case "sdpsk":
        return phasor((quarters -= k > 0 ? signOf(k - 1) : 0) / 4);
      default:
        return scaled(plus({ re: signOf(2 * k), im: 0 }, { re: 0, im: signOf(2 * k + 1) }), Math.SQRT1_2);
    }
  });
}

/** At a time in symbols. This form of it has no division by zero. */
function rootRaisedCosine(time: number, rollOff: number): number {
  const edge = (side: number): number => Math.cos(Math.PI * (time + side / 4)) * sinc(rollOff * time + side / 4);
  return (1 - rollOff) * sinc((1 - rollOff) * time) + rollOff * (edge(1) + edge(-1));
}

/** Orbcomm's subscriber downlink: the sync word 65 A8 F9, low bit first, once a second. */
export function orbcomm(): KnownFrame {
  const bits = [0x65, 0xa8, 0xf9].flatMap((byte) => Array.from({ length: 8 }, (_, k) => byte >> k & 1)).join("");
  const keying = { modulation: "sdpsk", symbolRateHz: 4800, rollOff: 0.4, deviationHz: 0 } as const;
  return { ...frameOfBits(keying, [{ at: 0, bits }]), periodS: 1 };
}
