import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { secondsBetween } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import type { ObservationBatches, ReadContext } from "./observation_source.ts";

/** A date settles a week, so it is right if it lies within half a week of the data. */
const DATE_REACH_S = 3.5 * SECONDS_PER_DAY;

/** Passes the rows on, and says at their end where the file overruled the date or the carrier that it was given. */
export async function* withHintsChecked(batches: ObservationBatches, context: ReadContext): ObservationBatches {
  const { source, nearDate, carrierHz, onWarning } = context;
  let otherDate: string | undefined;
  let otherCarrierHz: number | undefined;
  let isDateMet = nearDate === undefined;
  for await (const batch of batches) {
    if (!isDateMet && batch[0]) {
      isDateMet = batch.some(({ time }) => Math.abs(secondsBetween(time, nearDate!)) <= DATE_REACH_S);
      otherDate ??= formatIsoUtc(batch[0].time).slice(0, 10);
    }
    if (carrierHz !== undefined) {
      otherCarrierHz ??= batch.find((row) => (row.carrierHz ?? carrierHz) !== carrierHz)?.carrierHz;
    }
    yield batch;
  }
  if (!isDateMet && otherDate) onWarning(`${source}: it gives its own date, ${otherDate}, so --date has no effect`);
  if (otherCarrierHz !== undefined) {
    onWarning(`${source}: it gives its own carrier, ${otherCarrierHz / 1e6} MHz, which is used in place of --carrier`);
  }
}
