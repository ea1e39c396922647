/** The objects of a catalogue, which may list one several times, or several under one name. */
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { norm, subtract, type Vector3 } from "../astro/vector.ts";
import { quote } from "../base/input_error.ts";
import type { ElementSet } from "./element_set.ts";
import type { Warn } from "./text.ts";

export interface CatalogObject extends ElementSet {
  /** As the file gives it, or else the object's number. */
  readonly listedName: string;
  /** The listed name, with the number where others share that name. */
  readonly name: string;
}

function listedNameOf({ name, noradId, objectId }: ElementSet): string {
  return name || String(noradId ?? objectId ?? "unnamed");
}

/** Far more than a TLE's rounding. */
const SAME_PLACE_M = 1000;

/** Whether two of the sets have one epoch and are not copies, as they would be from two lists. */
function areAtOdds(sets: readonly ElementSet[]): boolean {
  return Map.groupBy(sets, ({ elements }) => elements.epoch.gpsSecond).values().some(([first, ...others]) => {
    const placeOf = ({ elements }: ElementSet): Vector3 =>
      new Sgp4Orbit(elements).stateAt(first!.elements.epoch)?.positionM ?? [0, 0, 0];
    return others.some((other) => norm(subtract(placeOf(other), placeOf(first!))) > SAME_PLACE_M);
  });
}

/**
 * The sets of each object. One may be renamed as time goes on, but sets made by hand often share a number and a
 * placeholder designator (launch 000) under several names.
 */
export function historiesOf(sets: readonly ElementSet[]): ElementSet[][] {
  const byNumber = Map.groupBy(sets, (set) => set.noradId ?? set.objectId ?? set.name ?? set);
  return [...byNumber.values()].flatMap((own) => {
    if (own.length === 1) return [own];
    const isOneLaunch = own.every(({ objectId }) =>
      objectId?.includes("-000") === false && objectId === own[0]!.objectId
    );
    return isOneLaunch && !areAtOdds(own) ? [own] : [...Map.groupBy(own, listedNameOf).values()];
  });
}

/** Each object once, with the set that is nearest to `time`. Of two as near, the later in the file counts. */
export function objectsAt(sets: readonly ElementSet[], time: Instant): CatalogObject[] {
  const ageS = ({ elements }: ElementSet): number => Math.abs(secondsBetween(time, elements.epoch));
  const nearest = historiesOf(sets).map((own) => own.reduce((best, set) => ageS(set) <= ageS(best) ? set : best));
  const namesakes = Map.groupBy(nearest, listedNameOf);
  return nearest.map((set) => {
    const listedName = listedNameOf(set);
    const isShared = namesakes.get(listedName)!.length > 1;
    const name = isShared ? `${listedName} (${set.noradId ?? set.objectId ?? "no number"})` : listedName;
    return { ...set, listedName, name };
  });
}

/** Whether the text is the object's name, in any letter case, or its number. */
export function answersTo({ name, listedName, noradId }: CatalogObject, text: string): boolean {
  return [name, listedName].some((own) => own.toUpperCase() === text.toUpperCase()) || noradId === Number(text);
}

const MAX_NAMED = 5;

/** Says which objects SGP4 has brought down by `time`. From then on they have no position. */
export function warnOfDecay(objects: readonly CatalogObject[], time: Instant, onWarning: Warn): void {
  const decayed = objects.filter(({ elements }) => !new Sgp4Orbit(elements).stateAt(time));
  if (decayed.length === 0) return;
  const names = decayed.slice(0, MAX_NAMED).map(({ name }) => quote(name)).join(", ");
  const others = decayed.length > MAX_NAMED ? ` and ${decayed.length - MAX_NAMED} more` : "";
  onWarning(`the orbit of ${names}${others} has decayed by the end of that time, and is left out from its decay on`);
}
