import { bandAround, middleOf, widthOf } from "../dsp/band.ts";
import { withScratch } from "../dsp/scratch.ts";
import type { CarrierSearch, Isolated } from "../kinds/kind.ts";
import { SIGNAL_KINDS } from "../kinds/kinds.ts";
import type { Detector, Listening, Run } from "../stream/detector.ts";
import type { Look } from "../stream/look.ts";
import { DEFAULT_FALSE_ALARM_RATE, type MeasureOptions } from "../stream/measure_options.ts";
import type { Tuning } from "../stream/tuning.ts";
import { maxDopplerRateHzPerS } from "../waveform/waveform.ts";
import { cutOf, type Emission } from "./emissions.ts";
import { FilterBank } from "./filter_bank.ts";
import { type Carriers, searchLook } from "./search.ts";

/** A run's last look is searched if it is this share of a whole one. */
const LEAST_LOOK_SHARE = 0.25;
/** A line is cut out with room to read the noise beside it. */
const MIN_CUT_HZ = 400;
/** Its samples come this much faster than the cut is wide, or more, which leaves room for its square. */
const OVERSAMPLING = 1.6;
/** The clearest signals of a look have their phase followed, up to this much band in all. Each counts for at least that. */
const PHASE_BUDGET_HZ = 300_000;
const LEAST_COST_HZ = 3000;

/** Every signal in the passband. */
export interface BandTarget {
  readonly kind: "band";
  /** What the user called it, for messages. */
  readonly source: string;
}

/** Searches all of a stream, a look at a time, and has each signal that it finds measured. */
export class BandDetector implements Detector {
  readonly shortestRunS: number;
  readonly #bank: FilterBank;
  readonly #search: CarrierSearch;

  constructor({ tuning, falseAlarmRate = DEFAULT_FALSE_ALARM_RATE }: MeasureOptions & { tuning: Tuning }) {
    const { size, transformsPerLook } = this.#bank = new FilterBank(tuning);
    this.#search = { maxRateHzPerS: maxDopplerRateHzPerS(tuning.centerHz), chance: falseAlarmRate };
    this.shortestRunS = (LEAST_LOOK_SHARE * transformsPerLook + 2) * size / 2 / tuning.sampleRateHz;
  }

  *listen(run: Run): Listening {
    const bank = this.#bank;
    const hop = bank.size / 2;
    for (let first = 0;; first += bank.transformsPerLook * hop) {
      const count = Math.min(bank.transformsPerLook, Math.floor((run.sampleCount - first) / hop) - 1);
      if (count < LEAST_LOOK_SHARE * bank.transformsPerLook) return;
      bank.clear();
      for (let from = first; from < first + count * hop; from += hop) bank.add(yield { from, to: from + bank.size });
      run.survey(withScratch(() => this.#look(run, first)));
    }
  }

  #look(run: Run, firstSample: number): Look {
    let budgetHz = PHASE_BUDGET_HZ;
    return searchLook(this.#bank.spectrogram(), run.timeOf(firstSample), (emission) => {
      const costHz = Math.max(LEAST_COST_HZ, widthOf(emission.band));
      if (costHz > budgetHz) return undefined;
      budgetHz -= costHz;
      return withScratch(() => this.#carriersOf(emission));
    });
  }

  #carriersOf(emission: Emission): Carriers | undefined {
    const cut = bandAround(middleOf(emission.band), Math.max(MIN_CUT_HZ, widthOf(cutOf(emission))) / 2);
    const whole = this.#bank.extract(cut, OVERSAMPLING);
    const from = Math.round(emission.fromS * whole.sampleRateHz);
    const samples = whole.samples.subarray(2 * from, 2 * Math.round(emission.toS * whole.sampleRateHz));
    const signal: Isolated = { ...emission, ...whole, samples };
    for (const { name, carriersOf } of SIGNAL_KINDS) {
      const sweeps = withScratch(() => carriersOf(signal, this.#search))
        .map((sweep) => ({ ...sweep, timeS: sweep.timeS + from / whole.sampleRateHz }));
      if (sweeps.length > 0) return { kind: name, sweeps };
    }
    return undefined;
  }
}
