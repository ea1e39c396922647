import type { MeanElements } from "../../astro/elements.ts";
import type { PublishedOrbit } from "../../formats/element_set.ts";
import { namedTles } from "../../report/named_tles.ts";
import { publishedOrbits, type SignalResult } from "../../report/signal_result.ts";
import type { SignalStatus, StationSnapshot } from "../status.ts";

export const VERDICTS = ["resolved", "unresolved", "waiting"] as const;

export function verdictName({ solution }: SignalStatus): typeof VERDICTS[number] {
  return solution?.verdict.status ?? "waiting";
}

/** The peers that resolved this signal to another orbit. */
export function disputants({ peerResults }: SignalStatus): string[] {
  return peerResults.filter(({ disagrees }) => disagrees).map(({ station }) => station);
}

/** Every signal that has been tried. */
export function resultsOf({ signals }: StationSnapshot): SignalResult[] {
  return signals.flatMap(({ solution, match, identification, label }) =>
    solution ? [{ solution, match, identification, label }] : []
  );
}

/** Each signal's last trusted result, where it has one: the same as in the station's orbit files. */
export function trustedResults({ signals }: StationSnapshot): SignalResult[] {
  return signals.flatMap(({ solution, match, listed, label, earlier }) =>
    earlier ?? (solution ? { solution, match, listed, label } : [])
  );
}

/** The elements that the station hands on for a signal. */
export function servedElements({ solution, earlier, listed }: SignalStatus): MeanElements | undefined {
  return (solution?.verdict.status === "resolved" ? solution : earlier?.solution)?.orbit?.elements ?? listed?.elements;
}

/** The same with their labels, by signal. */
export function servedOrbits(snapshot: StationSnapshot): Map<string, PublishedOrbit> {
  return publishedOrbits(trustedResults(snapshot));
}

/** The TLEs that may be handed on, by signal. */
export function trustedTles(snapshot: StationSnapshot): Map<string, readonly string[]> {
  return namedTles(trustedResults(snapshot));
}

function sortKey(name: string): string {
  return name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(12, "0")) + `\0${name}`;
}

/** An order that does not shift as results come in, with `S2` before `S10`. */
export function sortedByName<Item extends { readonly name: string }>(items: readonly Item[]): Item[] {
  return items.map((item) => ({ item, key: sortKey(item.name) })).sort((a, b) => a.key < b.key ? -1 : 1).map((
    { item },
  ) => item);
}
