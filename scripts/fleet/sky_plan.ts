import { addSeconds, type Instant } from "../../src/astro/instant.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import type { Random } from "../../src/base/random.ts";
import type { Observation } from "../../src/observation/observation.ts";
import {
  type SimulatedStation,
  type SimulatedTransmitter,
  simulateObservation,
  transmittersOn,
} from "../../src/sim/transmitter.ts";
import { randomOrbit, randomSite } from "../stations/sky.ts";

export const START = parseIsoUtc("2025-01-01T00:00:12Z")!;
export const SIGNALS_PER_STATION = 12;
/** A signal counts as solvable where this many stations share this many epochs, which is settled before any solve. */
const SOLVABLE = { stations: 3, epochs: 12 };

/** Who listens to what in a made-up fleet, and what they have heard so far. */
export class SkyPlan {
  readonly transmitters: readonly SimulatedTransmitter[];
  readonly sites = new Map<string, SimulatedStation & { readonly signals: readonly SimulatedTransmitter[] }>();
  /** By signal: its observations, and how many stations heard it at each second. */
  readonly heard = new Map<string, { observations: number; hearers: Map<number, number> }>();

  constructor(stations: readonly string[], signals: number, private readonly random: Random) {
    // Names that would break a subject or a key, if they were put in one as they are.
    const sets = Array.from(
      { length: signals },
      (_, k) => ({ name: `sat ${k}.*>é`, elements: randomOrbit(k, START, random) }),
    );
    this.transmitters = transmittersOn(sets, { source: "sky", carrierHz: 1.5e9, ambiguityS: 0.001 });
    for (const name of stations) {
      const left = [...this.transmitters];
      const chosen = Array.from(
        { length: Math.min(SIGNALS_PER_STATION, signals) },
        () => left.splice(random.index(left.length), 1)[0]!,
      );
      this.sites.set(name, { ...randomSite(name, random), rangeNoiseM: 3, dopplerNoiseHz: 0.5, signals: chosen });
    }
  }

  epoch(station: string, atS: number): Observation[] {
    const site = this.sites.get(station)!, time: Instant = addSeconds(START, atS);
    const rows = site.signals.flatMap((transmitter) =>
      simulateObservation(transmitter, site, { time, random: this.random }) ?? []
    );
    for (const { signal } of rows) {
      const heard = this.heard.get(signal) ?? { observations: 0, hearers: new Map() };
      heard.observations++;
      heard.hearers.set(atS, (heard.hearers.get(atS) ?? 0) + 1);
      this.heard.set(signal, heard);
    }
    return rows;
  }

  solvable(): string[] {
    const isSolvable = (hearers: Map<number, number>) =>
      [...hearers.values()].filter((count) => count >= SOLVABLE.stations).length >= SOLVABLE.epochs;
    return [...this.heard].filter(([, { hearers }]) => isSolvable(hearers)).map(([signal]) => signal);
  }
}
