import { InputError, quote } from "../base/input_error.ts";
import { loadReferences } from "../formats/reference_file.ts";
import { calibrateClocks, type Calibration, type CalibrationCount } from "../observation/common_view.ts";
import { epochsInOrder } from "../observation/epochs.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import type { References } from "../observation/references.ts";
import { isCommonView } from "../observation/selection.ts";
import { warn } from "./output.ts";
import { RowSpool } from "./row_spool.ts";

/** Clocks are found from all the signals of an epoch together, so their rows are spooled as one group. */
const ALL_SIGNALS = "";
/** A station that loses more than this share of its rows is worth a warning. */
const NOTABLE_LOSS = 0.2;

export async function loadClocks(paths: readonly string[], stations: Stations): Promise<Clocks> {
  return new Clocks(await loadReferences(paths, warn), stations);
}

/** `--reference`: station clocks from the transmitters of known orbit. */
class Clocks implements Disposable {
  readonly #rows = new RowSpool("lot");
  #hasHeardReference = false;

  constructor(private readonly references: References, private readonly stations: Stations) {}

  /** Takes the rows of all signals. Throws an InputError where the disk has no room. */
  add(row: Observation): void {
    this.#hasHeardReference ||= this.references.find(row.signal, row.time) !== undefined;
    this.#rows.add(row, ALL_SIGNALS);
  }

  /** Every row of the wanted signals, with its clock. */
  calibrateAll(wanted: readonly string[]): RowSpool {
    const calibrated = new RowSpool();
    for (const epoch of epochsInOrder(this.#rows.rowsOf(ALL_SIGNALS))) {
      for (const row of this.#calibrate(epoch, wanted).observations) calibrated.add(row);
    }
    return calibrated;
  }

  /**
   * A sample of each wanted signal's rows, with their clocks. Epochs come in the order of their lots, and a signal takes
   * them until it has `rowCount` rows in common view, and as many outside it. So no other signal bears on its choice.
   */
  calibrateSample(wanted: readonly string[], rowCount: number): RowSpool {
    if (!this.#hasHeardReference) {
      const problem = "it has no orbit for any signal in the data at the data's time; check its names and dates";
      throw new InputError("--reference", problem);
    }
    const calibrated = new RowSpool();
    const counts = new Map<string, CalibrationCount>();
    const rooms = new Map(wanted.map((signal) => [signal, { shared: { rowCount }, solo: { rowCount } }]));
    for (const epoch of epochsInOrder(this.#rows.rowsOf(ALL_SIGNALS))) {
      const taking = new Map<string, { rowCount: number }>();
      for (const [signal, rows] of Map.groupBy(epoch, (row) => row.signal)) {
        const room = rooms.get(signal)?.[isCommonView(rows) ? "shared" : "solo"];
        if (room && room.rowCount > 0) taking.set(signal, room);
      }
      if (taking.size === 0) continue;
      const { observations, stations } = this.#calibrate(epoch, taking.keys());
      for (const row of observations) {
        calibrated.add(row);
        taking.get(row.signal)!.rowCount--;
      }
      addCounts(counts, stations);
    }
    warnOfLosses(counts);
    return calibrated;
  }

  [Symbol.dispose](): void {
    this.#rows[Symbol.dispose]();
  }

  #calibrate(rows: readonly Observation[], signals: Iterable<string>): Calibration {
    return calibrateClocks(rows, { stations: this.stations, references: this.references, signals });
  }
}

function addCounts(totals: Calibration["stations"], counts: Calibration["stations"]): void {
  for (const [station, { calibrated, dropped }] of counts) {
    const total = totals.get(station) ?? { calibrated: 0, dropped: 0 };
    totals.set(station, { calibrated: total.calibrated + calibrated, dropped: total.dropped + dropped });
  }
}

function warnOfLosses(counts: Calibration["stations"]): void {
  for (const [station, { calibrated, dropped }] of counts) {
    const total = calibrated + dropped;
    if (dropped <= NOTABLE_LOSS * total) continue;
    warn(
      `station ${quote(station)}: its clock could not be found for ${dropped} of ${total} observations, ` +
        "which are left out; it shares too few references with the others, or its position is wrong",
    );
  }
}
