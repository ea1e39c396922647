import { MAX_SIGNALS } from "../../observation/observation.ts";
import { mostDeserving, type Prominence } from "../store/tally.ts";

/** No one group takes more of the places than this while another has signals waiting. */
const FIRST_CLAIM = 0.9 * MAX_SIGNALS;

/**
 * The signals to follow: those with an orbit and those in common view, then the rest. So one station cannot take up
 * the places with names that only it hears, nor two with names that neither hears any longer.
 */
export function chooseSignals(
  heard: ReadonlyMap<string, Prominence & { readonly hearers: number }>,
  withOrbit: readonly string[],
): Set<string> {
  const chosen = new Set(withOrbit.filter((signal) => heard.has(signal)).slice(0, MAX_SIGNALS));
  const fill = (entries: [string, Prominence][], limit: number) => {
    const waiting = entries.filter(([signal]) => !chosen.has(signal));
    for (const [signal] of mostDeserving(waiting, Math.max(0, limit - chosen.size))) chosen.add(signal);
  };
  fill([...heard].filter(([, { hearers }]) => hearers >= 2), FIRST_CLAIM);
  for (const signal of withOrbit) if (chosen.size < FIRST_CLAIM) chosen.add(signal);
  fill([...heard], MAX_SIGNALS);
  for (const signal of withOrbit) if (chosen.size < MAX_SIGNALS) chosen.add(signal);
  return chosen;
}
