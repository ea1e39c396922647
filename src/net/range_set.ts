export type Range = readonly [first: number, last: number];

export const MAX_RANGES = 64;

/**
 * A set of whole numbers, as sorted ranges. It forgets its lowest range rather than hold more than `MAX_RANGES`: for
 * the record numbers that a station has seen, that costs at worst a second download.
 */
export function withNumber(ranges: readonly Range[], number: number): Range[] {
  const below = ranges.filter(([, last]) => last < number - 1);
  const above = ranges.filter(([first]) => first > number + 1);
  const touching = ranges.slice(below.length, ranges.length - above.length);
  const joined = [
    Math.min(number, touching[0]?.[0] ?? number),
    Math.max(number, touching.at(-1)?.[1] ?? number),
  ] as const;
  return [...below, joined, ...above].slice(-MAX_RANGES);
}

/** The first unbroken part of `wanted` that is not in the set. */
export function firstGap(ranges: readonly Range[], wanted: Range): Range | undefined {
  let [first, last] = wanted;
  for (const range of ranges) {
    if (range[0] > first) {
      last = Math.min(last, range[0] - 1);
      break;
    }
    first = Math.max(first, range[1] + 1);
  }
  return first <= last ? [first, last] : undefined;
}
