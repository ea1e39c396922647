import { CommonViewCensus } from "../observation/common_view_census.ts";
import type { Observation } from "../observation/observation.ts";
import { epochKey, SignalSample } from "../observation/selection.ts";
import { RowSpool } from "./row_spool.ts";

/** Their full samples take some 30 MB. */
const MAX_SIGNALS_HELD = 14;

/**
 * A sample of each of any number of signals, which depends on that signal's rows alone. The first few are drawn as
 * the rows come. The rows of the others wait in a spool, and each is drawn when it is asked for.
 */
export class SignalSamples {
  readonly #held = new Map<string, SignalSample>();
  readonly #spool = new RowSpool();

  /** Throws an InputError where the disk has no room. */
  add(row: Observation): void {
    let sample = this.#held.get(row.signal);
    if (!sample && this.#held.size < MAX_SIGNALS_HELD) {
      sample = new SignalSample();
      this.#held.set(row.signal, sample);
    }
    if (sample) sample.add(row);
    else this.#spool.add(row);
  }

  /** After the last row, draws anew each held sample whose shared epochs were crowded out. */
  async recoverCommonView(reread: () => AsyncIterable<readonly Observation[]>): Promise<void> {
    const censuses = new Map<string, CommonViewCensus>();
    for (const [signal, sample] of this.#held) if (sample.isCrowded) censuses.set(signal, new CommonViewCensus());
    for await (const batch of censuses.size > 0 ? reread() : []) {
      for (const row of batch) censuses.get(row.signal)?.add(epochKey(row.time), row.station);
    }
    const redrawn = new Map<string, SignalSample>();
    for (const [signal, census] of censuses) if (census.hasShared) redrawn.set(signal, new SignalSample(census));
    for (const [signal, sample] of redrawn) this.#held.set(signal, sample);
    for await (const batch of redrawn.size > 0 ? reread() : []) {
      for (const row of batch) redrawn.get(row.signal)?.add(row);
    }
  }

  rowsOf(signal: string): Observation[] {
    return (this.#held.get(signal) ?? SignalSample.ofRereadable(() => this.#spool.rowsOf(signal))).rows();
  }
}
