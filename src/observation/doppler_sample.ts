import type { Observation } from "./observation.ts";
import { compareRows } from "./row_order.ts";

const NARROWEST_SLOT_S = 1 / 16;
/** A low satellite's pass still shows its shape at this spacing. Past it, the oldest rows make way instead. */
const WIDEST_SLOT_S = 32;

/** One station's rows: the first of each slot of time. Slots are doubled until the rows fit. */
class StationSlots {
  #rows = new Map<number, Observation>();
  #slotS = NARROWEST_SLOT_S;
  #oldestSlot = -Infinity;

  add(row: Observation, maxRows: number): void {
    this.#place(row);
    // The oldest are dropped many at a time, as that takes a sort.
    if (this.#rows.size > (this.#slotS < WIDEST_SLOT_S ? 1 : 1.25) * maxRows) this.limitTo(maxRows);
  }

  limitTo(maxRows: number): void {
    while (this.#rows.size > maxRows && this.#slotS < WIDEST_SLOT_S) {
      const rows = this.#rows.values();
      this.#rows = new Map();
      this.#slotS *= 2;
      for (const row of rows) this.#place(row);
    }
    if (this.#rows.size <= maxRows) return;
    this.#oldestSlot = Float64Array.from(this.#rows.keys()).sort().at(-maxRows)!;
    for (const slot of this.#rows.keys()) if (slot < this.#oldestSlot) this.#rows.delete(slot);
  }

  rows(maxRows: number): Observation[] {
    this.limitTo(maxRows);
    return [...this.#rows.values()];
  }

  #place(row: Observation): void {
    const slot = Math.floor((row.time.gpsSecond + row.time.nanosecond / 1e9) / this.#slotS);
    if (slot < this.#oldestSlot) return;
    const earlier = this.#rows.get(slot);
    if (!earlier || compareRows(row, earlier) < 0) this.#rows.set(slot, row);
  }
}

/**
 * A bounded sample of one signal's passes. Stations have equal shares, and dense rows are thinned before sparse ones,
 * so a pass of seven rows stays whole beside a day at 5 Hz. It does not depend on the order of the rows.
 */
export class DopplerSample {
  readonly #stations = new Map<string, StationSlots>();

  constructor(private readonly maxRows: number) {}

  add(row: Observation): void {
    let slots = this.#stations.get(row.station);
    if (!slots) {
      this.#stations.set(row.station, slots = new StationSlots());
      this.#shareOut();
    }
    slots.add(row, this.#rowsPerStation);
  }

  rows(): Observation[] {
    return [...this.#stations.values()].flatMap((slots) => slots.rows(this.#rowsPerStation));
  }

  get #rowsPerStation(): number {
    return Math.max(1, Math.floor(this.maxRows / this.#stations.size));
  }

  #shareOut(): void {
    for (const slots of this.#stations.values()) slots.limitTo(this.#rowsPerStation);
  }
}
