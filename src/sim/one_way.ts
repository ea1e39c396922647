/** Doppler as an amateur records it: no ranges, at the station's own times, through oscillators that wander. */
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { hashText, Random } from "../base/random.ts";
import type { Observation } from "../observation/observation.ts";
import { type SimulatedStation, type SimulatedTransmitter, simulateObservation } from "./transmitter.ts";

/** Beside a station's offset: the transmitter's jump from pass to pass, and its drift, which is mostly downward. */
const JUMP_SHARE = 0.3;
const DRIFT_SHARE_PER_S = 5e-4;
const PASS_GAP_S = 600;

interface PassOscillator {
  readonly start: Instant;
  readonly offset: number;
  readonly driftPerS: number;
  lastHeard: Instant;
}

export interface OneWayOptions {
  /** One sigma of a receiver's frequency error, as a fraction. The transmitter's errors scale with it. */
  readonly frequencyError: number;
  /** A station's times lie up to this much after those that are asked for. */
  readonly stepS: number;
  readonly seed: number;
}

export class OneWayReceiver {
  readonly #random: Random;
  readonly #lagS: number;
  readonly #offset: number;
  readonly #passes = new Map<string, PassOscillator>();

  constructor(private readonly station: SimulatedStation, private readonly options: OneWayOptions) {
    this.#random = new Random(hashText(station.name, options.seed));
    this.#lagS = Math.floor(1000 * this.#random.between(0, options.stepS)) / 1000;
    this.#offset = options.frequencyError * this.#random.normal();
  }

  /** Undefined while the transmitter is out of sight. Times have to come in order. */
  observe(transmitter: SimulatedTransmitter, epoch: Instant): Observation | undefined {
    const time = addSeconds(epoch, this.#lagS), { signal, carrierHz } = transmitter;
    const exact = simulateObservation(transmitter, this.station, { time, random: this.#random });
    if (!exact) return undefined;
    const { start, offset, driftPerS } = this.#passOf(signal, time);
    const error = this.#offset + offset + driftPerS * Math.min(2 * PASS_GAP_S, secondsBetween(time, start));
    return {
      time,
      station: exact.station,
      signal,
      dopplerHz: exact.dopplerHz! + error * carrierHz,
      carrierHz,
      ambiguityS: 0,
    };
  }

  #passOf(signal: string, time: Instant): PassOscillator {
    let pass = this.#passes.get(signal);
    if (!pass || secondsBetween(time, pass.lastHeard) > PASS_GAP_S) {
      const { frequencyError } = this.options, offset = JUMP_SHARE * frequencyError * this.#random.normal();
      const driftPerS = DRIFT_SHARE_PER_S * frequencyError * (this.#random.normal() / 2 - 1);
      this.#passes.set(signal, pass = { start: time, offset, driftPerS, lastHeard: time });
    }
    pass.lastHeard = time;
    return pass;
  }
}

/** All that the stations hear of one transmitter in `durationS` from `start`. */
export function recordPasses(
  transmitter: SimulatedTransmitter,
  stations: readonly SimulatedStation[],
  { start, durationS, ...options }: OneWayOptions & { readonly start: Instant; readonly durationS: number },
): Observation[] {
  return stations.flatMap((station) => {
    const receiver = new OneWayReceiver(station, options), rows: Observation[] = [];
    for (let sinceS = 0; sinceS < durationS; sinceS += options.stepS) {
      const row = receiver.observe(transmitter, addSeconds(start, sinceS));
      if (row) rows.push(row);
    }
    return rows;
  });
}
