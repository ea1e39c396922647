/** A node's share of a value that is linear between nodes and constant beyond the ends. */
export function nodeShare(nodesS: readonly number[], node: number, timeS: number): number {
  const ownS = nodesS[node]!, neighbourS = nodesS[timeS < ownS ? node - 1 : node + 1];
  return neighbourS === undefined ? 1 : Math.max(0, (neighbourS - timeS) / (neighbourS - ownS));
}

/** The index of the first of some ordered nodes that is later than `timeS`, or their number. */
export function firstNodeAfter(nodesS: ArrayLike<number>, timeS: number): number {
  let low = 0;
  let high = nodesS.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (nodesS[middle]! <= timeS) low = middle + 1;
    else high = middle;
  }
  return low;
}
