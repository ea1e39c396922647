/** A spreadsheet saves a number as it shows it, so a long one such as an MJD can lose the digits that matter. */
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { formatDuration } from "../base/duration.ts";
import { InputError } from "../base/input_error.ts";
import type { Warn } from "./text.ts";

/** Fewer values than this may all be round by chance. */
const LEAST_VALUES = 3;
/** Logs are commonly kept to the second, and a radio's dial reads to 100 Hz. */
const USUAL_TIME_STEP_S = 1;
const USUAL_FREQUENCY_STEP_HZ = 100;
const CURE = "as a spreadsheet does when it saves what it shows; export them again with all their digits";

/** The finest digit that any number of a column was written with. */
class Resolution {
  #finest = Infinity;
  #count = 0;

  constructor(private readonly usual: number) {}

  /** Undefined unless it is coarser than usual. */
  get coarse(): number | undefined {
    return this.#count >= LEAST_VALUES && this.#finest > this.usual ? this.#finest : undefined;
  }

  /** `unit` is what 1 stands for in the cell. */
  note(cell: string, unit: number): void {
    if (this.#finest <= this.usual) return;
    const [, decimals = "", exponent = 0] = /(?:[.,](\d*))?(?:e([+-]?\d+))?$/i.exec(cell)!;
    this.#finest = Math.min(this.#finest, unit * 10 ** (Number(exponent) - decimals.length));
    this.#count++;
  }
}

/** Watches a file's times and frequencies for having been rounded. */
export class RoundingWatch {
  readonly #times = new Resolution(USUAL_TIME_STEP_S);
  readonly #frequencies = new Resolution(USUAL_FREQUENCY_STEP_HZ);
  #last?: { readonly time: Instant; readonly station: string; readonly signal: string };
  #hasMergedRows = false;

  noteTime(cell: string, unitS: number): void {
    this.#times.note(cell, unitS);
  }

  noteFrequency(cell: string): void {
    this.#frequencies.note(cell, 1);
  }

  noteRow(row: { readonly time: Instant; readonly station: string; readonly signal: string }): void {
    const last = this.#last;
    this.#last = row;
    if (last?.station !== row.station || last.signal !== row.signal) return;
    this.#hasMergedRows ||= secondsBetween(row.time, last.time) === 0;
  }

  /** Throws where the rounding has put different moments on one time. */
  finish(source: string, onWarning?: Warn): void {
    const stepHz = this.#frequencies.coarse;
    if (stepHz) onWarning?.(`${source}: the frequencies seem rounded to ${stepHz} Hz, ${CURE}`);
    const stepS = this.#times.coarse;
    if (!stepS) return;
    if (this.#hasMergedRows) throw new InputError(source, `the times are rounded to ${formatDuration(stepS)}, ${CURE}`);
    onWarning?.(`${source}: the times seem rounded to ${formatDuration(stepS)}, ${CURE}`);
  }
}
