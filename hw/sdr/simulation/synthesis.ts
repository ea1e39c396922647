import type { Random } from "../../../src/base/random.ts";
import { type ComplexArray, phasor, scaled } from "../dsp/complex.ts";
import { addSignal, codePhaseAt, sampleAtCodePhase, type Signal } from "../waveform/signal_state.ts";

/** The RMS of a signed byte's part, which leaves five sigmas of headroom and makes rounding negligible. */
const QUANTISED_RMS = 24;

/** A signal at an antenna. */
export interface Emission extends Signal {
  readonly cn0DbHz: number;
  /** Random data flips the sign every so many periods; Infinity for none. */
  readonly periodsPerBit: number;
}

/** Signals in white noise of unit power, each with a random carrier phase and random data. */
export function synthesise(count: number, emissions: readonly Emission[], random: Random): ComplexArray {
  const samples = new Float32Array(2 * count);
  for (let k = 0; k < samples.length; k += 2) {
    const radius = Math.sqrt(-Math.log(1 - random.uniform())), angleRad = 2 * Math.PI * random.uniform();
    samples[k] = radius * Math.cos(angleRad);
    samples[k + 1] = radius * Math.sin(angleRad);
  }
  for (const emission of emissions) addEmission(samples, emission, random);
  return samples;
}

function addEmission(samples: ComplexArray, emission: Emission, random: Random): void {
  const { state, timebase, cn0DbHz, periodsPerBit } = emission, count = samples.length / 2;
  let amplitude = scaled(phasor(random.uniform()), Math.sqrt(10 ** (cn0DbHz / 10) / timebase.sampleRateHz));
  let period = Math.floor(codePhaseAt(state, timebase, timebase.startS));
  for (let from = 0, ofBit = random.index(periodsPerBit); from < count; ofBit++) {
    const to = Math.min(count, sampleAtCodePhase(state, timebase, ++period));
    if (ofBit % periodsPerBit === 0 && random.uniform() < 0.5) amplitude = scaled(amplitude, -1);
    if (to > from) addSignal(samples, { from, to }, emission, amplitude);
    from = Math.max(from, to);
  }
}

/** As cs8, after automatic gain control. */
export function quantise(samples: ComplexArray): Uint8Array {
  let energy = 0;
  for (let k = 0; k < samples.length; k++) energy += samples[k]! ** 2;
  const gain = QUANTISED_RMS / Math.sqrt(energy / samples.length), bytes = new Uint8Array(samples.length);
  for (let k = 0; k < samples.length; k++) bytes[k] = Math.max(-127, Math.min(127, Math.round(gain * samples[k]!)));
  return bytes;
}
