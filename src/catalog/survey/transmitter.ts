/** Which curves are whose. A curve has one owner at most. */
import type { Arc } from "./arc.ts";
import type { Curve } from "./sky.ts";

/** What was found: one arc, and another across each manoeuvre. */
export interface Transmitter {
  /** In time order. */
  readonly arcs: readonly Arc[];
  /** False where listed elements brought its curves together. */
  readonly isBlind: boolean;
}

export function curvesOf({ arcs }: Transmitter): Curve[] {
  return arcs.flatMap(({ curves }) => curves).sort((a, b) => a.middleS - b.middleS);
}

export class Owners {
  readonly transmitters = new Set<Transmitter>();
  readonly #owners = new Map<Curve, Transmitter>();

  readonly isFree = (curve: Curve): boolean => !this.#owners.has(curve);

  of(curve: Curve): Transmitter | undefined {
    return this.#owners.get(curve);
  }

  add(transmitter: Transmitter): void {
    this.transmitters.add(transmitter);
    for (const curve of curvesOf(transmitter)) this.#owners.set(curve, transmitter);
  }

  remove(transmitter: Transmitter): void {
    this.transmitters.delete(transmitter);
    for (const curve of curvesOf(transmitter)) this.#owners.delete(curve);
  }
}
