import { SECONDS_PER_DAY } from "../astro/constants.ts";
import type { MeanElements } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit, type TemeState, type Trajectory } from "../astro/sgp4.ts";
import type { ClockState, TabulatedOrbit } from "../astro/tabulated_orbit.ts";

/** A transmitter's known orbit, and its clock where that is known too. */
export interface Reference extends Trajectory {
  clockAt?(time: Instant, state: TemeState): ClockState | undefined;
}

export interface NamedElements {
  readonly name?: string;
  readonly noradId?: number;
  readonly elements: MeanElements;
}

/** Elements this far from their epoch are not used. */
const MAX_ELEMENTS_AGE_S = 30 * SECONDS_PER_DAY;

const PRN_WORD = /\b[GRECJS]\d\d\b/g;
const QZSS_PRN_OFFSET = 192;

/** `G13` for `GPS BIIR-2 (PRN 13)`, and `J02` for `QZS-2 (QZSS/PRN 194)`; else nothing. */
function signalFromPrn(name: string): string[] {
  const prn = Number(/\bPRN ?(\d{1,3})\b/.exec(name)?.[1]);
  const spelled = (letter: string, number: number): string[] => [letter + String(number).padStart(2, "0")];
  if (/^(GPS|NAVSTAR)/.test(name) && prn < 100) return spelled("G", prn);
  return /^QZS/.test(name) && prn > QZSS_PRN_OFFSET ? spelled("J", prn - QZSS_PRN_OFFSET) : [];
}

/** The signal names that an element set answers to, in ranks from the surest. */
function aliasesOf({ name = "", noradId }: NamedElements): string[][] {
  const whole = name.toUpperCase();
  return [
    noradId === undefined ? [whole] : [whole, String(noradId)],
    [whole.split(" ")[0]!],
    [...whole.match(PRN_WORD) ?? [], ...signalFromPrn(whole)],
  ];
}

/** All the element sets of one object. */
interface CataloguedObject {
  readonly sets: MeanElements[];
  /** The orbit used last. Starting SGP4 costs more than running it. */
  orbit?: Sgp4Orbit;
}

/** The transmitters of known orbit, found by signal name in any letter case. */
export class References {
  readonly #precise: ReadonlyMap<string, TabulatedOrbit>;
  /** For each name, the objects that answer to it at the surest rank at which any does. */
  readonly #catalogued = new Map<string, { rank: number; objects: Set<CataloguedObject> }>();

  constructor(precise: ReadonlyMap<string, TabulatedOrbit>, elementSets: Iterable<NamedElements> = []) {
    this.#precise = precise;
    const objects = new Map<string, CataloguedObject>();
    for (const set of elementSets) {
      // Sets made by hand often share one number, so the name is part of what tells objects apart.
      const key = `${set.noradId} ${set.name}`;
      const object = objects.get(key) ?? { sets: [] };
      if (!objects.has(key)) this.#register(object, aliasesOf(set));
      objects.set(key, object);
      object.sets.push(set.elements);
    }
  }

  #register(object: CataloguedObject, aliasesByRank: readonly (readonly string[])[]): void {
    for (const [rank, aliases] of aliasesByRank.entries()) {
      for (const alias of aliases) {
        const known = this.#catalogued.get(alias);
        if (!known || rank < known.rank) this.#catalogued.set(alias, { rank, objects: new Set([object]) });
        else if (rank === known.rank) known.objects.add(object);
      }
    }
  }

  /** A precise orbit where one covers the time, else the nearest elements. A name that fits two objects finds none. */
  find(signal: string, time: Instant): Reference | undefined {
    const precise = this.#precise.get(signal.toUpperCase());
    if (precise?.covers(time)) return precise;
    const object = this.#objectOf(signal);
    if (!object) return undefined;
    const ageS = (elements: MeanElements): number => Math.abs(secondsBetween(time, elements.epoch));
    const nearest = object.sets.reduce((best, elements) => ageS(elements) < ageS(best) ? elements : best);
    if (ageS(nearest) > MAX_ELEMENTS_AGE_S) return undefined;
    if (object.orbit?.elements !== nearest) object.orbit = new Sgp4Orbit(nearest);
    return object.orbit;
  }

  /** Equal for two signals that are known to come from one transmitter. */
  transmitterOf(signal: string): unknown {
    return this.#objectOf(signal) ?? signal.toUpperCase();
  }

  #objectOf(signal: string): CataloguedObject | undefined {
    const objects = this.#catalogued.get(signal.toUpperCase())?.objects;
    return objects?.size === 1 ? objects.values().next().value : undefined;
  }
}
