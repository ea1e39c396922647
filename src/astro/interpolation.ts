/** A node's share of a value that is linear between nodes and constant beyond the ends. */
export function nodeShare(nodesS: readonly number[], node: number, timeS: number): number {
  const ownS = nodesS[node]!, neighbourS = nodesS[timeS < ownS ? node - 1 : node + 1];
  return neighbourS === undefined ? 1 : Math.max(0, (neighbourS - timeS) / (neighbourS - ownS));
}
