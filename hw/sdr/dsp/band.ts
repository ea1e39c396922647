export interface Band {
  readonly lowHz: number;
  readonly highHz: number;
}

export function bandAround(centerHz: number, reachHz: number): Band {
  return { lowHz: centerHz - reachHz, highHz: centerHz + reachHz };
}

/** What two bands share. Its width is not above zero where they share nothing. */
export function overlapOf(a: Band, b: Band): Band {
  return { lowHz: Math.max(a.lowHz, b.lowHz), highHz: Math.min(a.highHz, b.highHz) };
}

export function widthOf({ lowHz, highHz }: Band): number {
  return highHz - lowHz;
}

export function middleOf({ lowHz, highHz }: Band): number {
  return (lowHz + highHz) / 2;
}

export function isWithin(frequencyHz: number, { lowHz, highHz }: Band): boolean {
  return frequencyHz >= lowHz && frequencyHz <= highHz;
}
