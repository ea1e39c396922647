import type { SignalResult } from "../../report/signal_result.ts";
import type { SignalStatus, StationSnapshot } from "./status.ts";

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
  return signals.flatMap(({ solution, match }) => solution ? [{ solution, match }] : []);
}

/** An order that does not shift as results come in. */
export function byName(a: { readonly name: string }, b: { readonly name: string }): number {
  return a.name < b.name ? -1 : a.name > b.name ? 1 : 0;
}
