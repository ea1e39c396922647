import { InputError, quote } from "../base/input_error.ts";
import { loadReferences } from "../formats/reference_file.ts";
import { calibrateClocks, type Calibration } from "../observation/common_view.ts";
import { epochsInOrder } from "../observation/epochs.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import type { References } from "../observation/references.ts";
import { epochKey, type ObservationSample, spreadOut } from "../observation/selection.ts";
import { warn } from "./output.ts";
import { RowSpool } from "./row_spool.ts";

/** A signal with fewer epochs than this among those kept of the references gets the references read again. */
const ENOUGH_EPOCHS = 64;
const MAX_EPOCHS_REREAD_PER_SIGNAL = 128;
const MAX_ROWS_REREAD = 100_000;
/** A station that loses more than this share of its rows is worth a warning. */
const NOTABLE_LOSS = 0.2;

export async function loadClocks(paths: readonly string[], stations: Stations): Promise<Clocks> {
  return new Clocks(await loadReferences(paths, warn), stations);
}

/** `--reference`: station clocks from the transmitters of known orbit. */
class Clocks {
  constructor(private readonly references: References, private readonly stations: Stations) {}

  /** The wanted signals' rows with their clocks, from the rows of all signals in the order of their epochs. */
  calibrateAll(rows: Iterable<Observation>, wanted: readonly string[]): RowSpool {
    const calibrated = new RowSpool();
    for (const epoch of epochsInOrder(rows)) {
      for (const row of this.#calibrate(epoch, wanted).observations) calibrated.add(row);
    }
    return calibrated;
  }

  /**
   * The wanted signals' rows with their clocks. An epoch can be calibrated only where the references' samples kept it
   * too. They are thinned far more than that of a signal heard for one pass, so such a signal's epochs are read again.
   */
  async calibrateSample(
    sample: ObservationSample,
    wanted: readonly string[],
    reread: () => AsyncIterable<readonly Observation[]>,
  ): Promise<readonly Observation[]> {
    const known = [...sample.signals].filter(([name, own]) =>
      own.rows().some(({ time }) => this.references.find(name, time))
    );
    if (known.length === 0) {
      const problem = "it has no orbit for any signal in the data at the data's time; check its names and dates";
      throw new InputError("--reference", problem);
    }
    const isCovered = (key: number): boolean => known.every(([, own]) => own.keeps(key));
    const missing = new Set(wanted.flatMap((signal) => {
      const keys = sample.signals.get(signal)!.epochKeys(2), uncovered = keys.filter((key) => !isCovered(key));
      const covered = keys.length - uncovered.length;
      return covered < ENOUGH_EPOCHS && uncovered.length > covered
        ? spreadOut(uncovered, MAX_EPOCHS_REREAD_PER_SIGNAL)
        : [];
    }));
    const found: Observation[] = [];
    for await (const batch of missing.size > 0 ? reread() : []) {
      for (const row of batch) if (found.length < MAX_ROWS_REREAD && missing.has(epochKey(row.time))) found.push(row);
    }
    // Without a second reading, whatever references were kept at those epochs have to do.
    const isUsable = (key: number): boolean => isCovered(key) || (found.length === 0 && missing.has(key));
    const kept = [...sample.signals.values()].flatMap((own) =>
      own.epochKeys().filter(isUsable).flatMap((key) => own.rowsAt(key))
    );
    const calibration = this.#calibrate(kept.concat(found), wanted);
    warnOfLosses(calibration);
    return calibration.observations;
  }

  #calibrate(rows: readonly Observation[], signals: readonly string[]): Calibration {
    return calibrateClocks(rows, { stations: this.stations, references: this.references, signals });
  }
}

function warnOfLosses({ stations }: Calibration): void {
  for (const [station, { calibrated, dropped }] of stations) {
    if (dropped <= NOTABLE_LOSS * (calibrated + dropped)) continue;
    warn(
      `station ${quote(station)}: its clock could not be found for ${dropped} of ${
        calibrated + dropped
      } observations, ` +
        "which are left out; it shares too few references with the others, or its position is wrong",
    );
  }
}
