/** An early claim may be pieced together from satellites that were found later. This takes such claims back. */
import type { Arc } from "./arc.ts";
import { curvesInView, grown } from "./growth.ts";
import type { Curve } from "./sky.ts";
import { curvesOf, type Owners, type Transmitter } from "./transmitter.ts";

/** Dissolves each transmitter whose curves would add more to the odds of others than it has itself. Each has one arc. */
export function reviseClaims(owners: Owners): void {
  const logOddsOf = ({ arcs }: Transmitter): number => arcs[0]!.logOdds;
  for (const transmitter of [...owners.transmitters].sort((a, b) => logOddsOf(a) - logOddsOf(b))) {
    // One that has grown since is no longer in the set, and is stronger than it was.
    if (!owners.transmitters.has(transmitter)) continue;
    const { sky, levelMps } = transmitter.arcs[0]!;
    const curves = curvesOf(transmitter);
    const others = new Set(sky.near(levelMps).flatMap((curve) => owners.of(curve) ?? []));
    others.delete(transmitter);
    const bids = [...others].map((other) => ({ other, gains: gainsIn(other.arcs[0]!, curves) }))
      .filter(({ gains }) => gains.size > 0);
    const elsewhere = curves.reduce((sum, it) => sum + Math.max(0, ...bids.map(({ gains }) => gains.get(it) ?? 0)), 0);
    if (elsewhere <= logOddsOf(transmitter)) continue;
    owners.remove(transmitter);
    for (const { other } of bids) {
      owners.remove(other);
      owners.add({ ...other, arcs: [grown(other.arcs[0]!, owners.isFree)] });
    }
  }
}

/** Of those curves that would raise its odds. */
function gainsIn(arc: Arc, curves: readonly Curve[]): Map<Curve, number> {
  const inView = [...curvesInView(arc, curves).keys()];
  return new Map(arc.gainsOf(inView).flatMap((gain, k) => gain > 0 ? [[inView[k]!, gain] as const] : []));
}
