import { secondsBetween } from "../../astro/instant.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { median } from "../../base/statistics.ts";
import type { Epoch, Row } from "./epoch_rows.ts";

/** A step this many times the usual is a gap, across which no rate is taken. */
const MAX_STEP_PER_USUAL = 2.5;
/** Stations may measure in groups, which take turns. */
const MAX_EPOCHS_APART = 16;

/**
 * Gives the search an FDOA where none was measured: the slope of the TDOA through each epoch and its two neighbours.
 * It is right where the TDOA changes by less than half a cycle between epochs, as a geosynchronous transmitter's does.
 */
export function withDerivedRates(epochs: readonly Epoch[], modulusM: number): Epoch[] {
  const neighbours = epochs.map((_, k) => [neighbourOf(epochs, k, -1), neighbourOf(epochs, k, 1)] as const);
  const longestS = MAX_STEP_PER_USUAL * median(neighbours.flatMap(([before]) => before?.apartS ?? []));
  return epochs.map((rows, k) => {
    const [before, after] = neighbours[k]!;
    if (!before || !after || Math.max(before.apartS, after.apartS) > longestS) return rows;
    const beforeS = before.apartS, afterS = after.apartS;
    const changesM = rows.map((row) =>
      [row.rangeM - rangeAt(before.rows, row), rangeAt(after.rows, row) - row.rangeM] as const
    );
    const common = changesM.find(([beforeM, afterM]) => Number.isFinite(beforeM + afterM)) ?? [NaN, NaN];
    return rows.map((row, index) => {
      const [beforeM, afterM] = changesM[index]!.map((changeM, side) => wrapCentred(changeM - common[side]!, modulusM));
      const rateMps = (beforeM! * afterS / beforeS + afterM! * beforeS / afterS) / (beforeS + afterS);
      return { ...row, rateMps, rateSpread: row.rangeSpread, isRateDerived: true };
    });
  });
}

/** The nearest epoch in one direction that has two of this one's stations. */
function neighbourOf(
  epochs: readonly Epoch[],
  index: number,
  sense: 1 | -1,
): { rows: Epoch; apartS: number } | undefined {
  const own = epochs[index]!;
  for (let steps = 1; steps <= MAX_EPOCHS_APART; steps++) {
    const rows = epochs[index + sense * steps] ?? [];
    if (own.filter((row) => Number.isFinite(row.rangeM + rangeAt(rows, row))).length < 2) continue;
    return { rows, apartS: Math.abs(secondsBetween(rows[0]!.time, own[0]!.time)) };
  }
  return undefined;
}

function rangeAt(rows: Epoch, { observation: { station } }: Row): number {
  return rows.find(({ observation }) => observation.station === station)?.rangeM ?? NaN;
}
