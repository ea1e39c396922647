import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { gpsMsOf, instantFromGpsMs, nextGridTime } from "../../../src/observation/grid.ts";

/** Time shared for no more than this many steps is one epoch. A station joins an epoch with this share of its step. */
const ONE_EPOCH_STEPS = 1.5;
const MIN_COVERED_SHARE = 0.75;

/** The time that one capture of one recording covers. */
export interface Covered {
  readonly start: Instant;
  readonly lengthS: number;
}

/** A stretch about `middle` that several captures cover, and the time that its rows get. */
export interface SharedEpoch<Item> {
  readonly time: Instant;
  readonly middle: Instant;
  readonly lengthS: number;
  readonly members: readonly Item[];
}

/** The epochs at which two or more captures overlap, in order: on the grid, where the overlap allows. */
export function* sharedEpochs<Item extends Covered>(
  items: readonly Item[],
  stepS: number,
): Generator<SharedEpoch<Item>> {
  const origin = items[0]!.start, open = new Set<Item>();
  const fromOf = ({ start }: Item): number => secondsBetween(start, origin),
    toOf = (item: Item): number => fromOf(item) + item.lengthS;
  const edges = items.flatMap((item) => [{ atS: fromOf(item), item }, { atS: toOf(item), item }]).sort((a, b) =>
    a.atS - b.atS
  );
  let fromS = 0, members: Item[] = [];
  for (const { atS, item } of edges) {
    const isStart = !open.delete(item);
    if (isStart) open.add(item);
    if (isStart && open.size === 2) [fromS, members] = [atS, [...open]];
    else if (isStart) members.push(item);
    if (isStart || open.size !== 1 || atS === fromS) continue;

    const covering = (lowS: number, highS: number, share: number): Item[] =>
      members.filter((each) => Math.min(highS, toOf(each)) - Math.max(lowS, fromOf(each)) >= share * (highS - lowS));
    const epochOf = (lowS: number, highS: number, present: Item[]): SharedEpoch<Item> => {
      [lowS, highS] = [Math.max(lowS, ...present.map(fromOf)), Math.min(highS, ...present.map(toOf))];
      const middle = addSeconds(origin, (lowS + highS) / 2),
        lengthS = highS - lowS,
        nearest = nextGridTime(addSeconds(middle, -stepS / 2), stepS);
      const time = Math.abs(secondsBetween(nearest, middle)) <= lengthS / 4
        ? nearest
        : instantFromGpsMs(gpsMsOf(middle));
      return { time, middle, lengthS, members: present };
    };
    if (atS - fromS <= ONE_EPOCH_STEPS * stepS) {
      const present = covering(fromS, atS, MIN_COVERED_SHARE);
      if (present.length > 1) yield epochOf(fromS, atS, present);
      continue;
    }
    for (
      let time = nextGridTime(addSeconds(origin, fromS), stepS);
      secondsBetween(time, origin) < atS;
      time = nextGridTime(time, stepS)
    ) {
      const lowS = secondsBetween(time, origin) - stepS / 2, present = covering(lowS, lowS + stepS, MIN_COVERED_SHARE);
      if (present.length > 1) yield epochOf(lowS, lowS + stepS, present);
    }
  }
}
