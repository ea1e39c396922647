import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { wrapCentred } from "../../../src/astro/wrap.ts";
import type { Random } from "../../../src/base/random.ts";
import { type SimulatedStation, type SimulatedTransmitter, simulateObservation } from "../../../src/sim/transmitter.ts";
import { inSamplesHz, type Tuning } from "../stream/tuning.ts";
import type { Replica } from "../waveform/replica.ts";
import type { SignalState } from "../waveform/signal_state.ts";
import { periodFraction } from "../waveform/waveform.ts";
import { type Emission, quantise, synthesise } from "./synthesis.ts";

/** As in GPS. */
const PERIODS_PER_BIT = 20;
const DOPPLER_RATE_SPAN_S = 0.01;

/** A transmitter with what it sends. Its `ambiguityS` is the replica's period. */
export interface Beacon extends SimulatedTransmitter {
  readonly replica: Replica;
}

/** A radio whose one oscillator drives both the tuner and the sampling, and so the time tags. */
export interface SimulatedRadio {
  readonly station: SimulatedStation;
  readonly tuning: Tuning;
  readonly cn0DbHz: number;
  readonly burstSamples: number;
  /** The oscillator's error, as a fraction. */
  readonly clockDrift: number;
  /** When the tags were right. Since then they have drifted, and been stepped back by whole periods. */
  readonly clockSetAt: Instant;
}

export interface Burst {
  readonly start: Instant;
  /** As cs8. */
  readonly bytes: Uint8Array;
}

/** A time tag, and the source of chance. */
interface Moment {
  readonly time: Instant;
  readonly random: Random;
}

export function isAnyHeard(radio: SimulatedRadio, beacons: readonly Beacon[], moment: Moment): boolean {
  return beacons.some((beacon) => stateOf(beacon, radio, moment));
}

/** What a radio records around a time tag. */
export function simulateBurst(radio: SimulatedRadio, beacons: readonly Beacon[], { time, random }: Moment): Burst {
  const { tuning, cn0DbHz, burstSamples } = radio, { sampleRateHz } = tuning;
  const start = addSeconds(time, -burstSamples / 2 / sampleRateHz), startS = secondsBetween(start, time);
  const emissions = beacons.flatMap((beacon): Emission[] => {
    const { replica, carrierHz, ambiguityS: periodS } = beacon, state = stateOf(beacon, radio, { time, random });
    const timebase = { sampleRateHz, startS, periodS, carrierHz, offsetHz: inSamplesHz(tuning, carrierHz) };
    return state ? [{ replica, state, timebase, cn0DbHz, periodsPerBit: PERIODS_PER_BIT }] : [];
  });
  return { start, bytes: quantise(synthesise(burstSamples, emissions, random)) };
}

function stateOf(
  beacon: Beacon,
  radio: SimulatedRadio,
  { time, random }: Moment,
): SignalState | undefined {
  const { carrierHz, ambiguityS: periodS } = beacon, { clockDrift, clockSetAt } = radio;
  const biasS = wrapCentred(clockDrift * secondsBetween(time, clockSetAt) / (1 + clockDrift), periodS);
  const station = { ...radio.station, rangeNoiseM: 0, dopplerNoiseHz: 0 };
  const [now, soon] = [0, DOPPLER_RATE_SPAN_S].map((laterS) => {
    return simulateObservation(beacon, station, { time: addSeconds(time, laterS - biasS), random });
  });
  if (!now || !soon) return undefined;
  return {
    codePhase: periodFraction(time, periodS) - (now.pseudorangeM! / SPEED_OF_LIGHT_MPS + biasS) / periodS,
    dopplerHz: (now.dopplerHz! - carrierHz * clockDrift) / (1 + clockDrift),
    dopplerRateHzPerS: (soon.dopplerHz! - now.dopplerHz!) / DOPPLER_RATE_SPAN_S,
  };
}
