import { Numbering, SortedSpool, unlessNaN } from "../base/sorted_spool.ts";
import type { Observation } from "../observation/observation.ts";
import { epochKey, epochLot } from "../observation/selection.ts";

const BATCH_ROWS = 1024;

/** Any number of observations, which can be read again and again epoch by epoch. */
export class RowSpool implements Disposable {
  readonly #spool = new SortedSpool({ width: 14, keyWidth: 1 });
  readonly #names = new Numbering();
  readonly #groups = new Numbering();

  /** The epochs come in the order of their times, or of their lots. */
  constructor(private readonly order: "time" | "lot" = "time") {}

  /** Throws an InputError where the disk has no room. */
  add(row: Observation, group = row.signal): void {
    const key = epochKey(row.time);
    this.#spool.add(this.#groups.numberOf(group), [
      this.order === "lot" ? epochLot(key) : key,
      row.time.gpsSecond,
      row.time.nanosecond,
      this.#names.numberOf(row.station),
      this.#names.numberOf(row.signal),
      row.pseudorangeM ?? NaN,
      row.dopplerHz ?? NaN,
      row.carrierHz ?? NaN,
      row.ambiguityS,
      row.clockBiasS ?? NaN,
      row.clockDrift ?? NaN,
      row.snrDbHz ?? NaN,
      row.pseudorangeSigmaM ?? NaN,
      row.dopplerSigmaHz ?? NaN,
    ]);
  }

  *rowsOf(group: string): Generator<Observation> {
    const { names } = this.#names;
    for (const row of this.#spool.rows(this.#groups.numberOf(group))) {
      yield {
        time: { gpsSecond: row[1]!, nanosecond: row[2]! },
        station: names[row[3]!]!,
        signal: names[row[4]!]!,
        pseudorangeM: unlessNaN(row[5]),
        dopplerHz: unlessNaN(row[6]),
        carrierHz: unlessNaN(row[7]),
        ambiguityS: row[8]!,
        clockBiasS: unlessNaN(row[9]),
        clockDrift: unlessNaN(row[10]),
        snrDbHz: unlessNaN(row[11]),
        pseudorangeSigmaM: unlessNaN(row[12]),
        dopplerSigmaHz: unlessNaN(row[13]),
      };
    }
  }

  /** Every row, a group at a time. */
  *batches(): Generator<readonly Observation[]> {
    let batch: Observation[] = [];
    for (const row of this.#groups.names.values().flatMap((group) => this.rowsOf(group))) {
      if (batch.push(row) < BATCH_ROWS) continue;
      yield batch;
      batch = [];
    }
    yield batch;
  }

  [Symbol.dispose](): void {
    this.#spool[Symbol.dispose]();
  }
}
