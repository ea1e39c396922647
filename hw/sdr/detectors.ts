/** Every kind of detector, and the setup that says which of them run. */
import type { Waterfall } from "../../src/observation/waterfall.ts";
import { CarrierDetector } from "./carrier/carrier_detector.ts";
import { searchBandOf } from "./carrier/plan.ts";
import { ExcerptDetector } from "./correlation/excerpt_detector.ts";
import { type Band, bandAround, middleOf, widthOf } from "./dsp/band.ts";
import { FrameDetector } from "./frame/frame_detector.ts";
import { PeriodicDetector } from "./periodic/periodic_detector.ts";
import type { Detector } from "./stream/detector.ts";
import { type BankOptions, type Block, DetectorBank, type Findings } from "./stream/detector_bank.ts";
import { DEFAULT_FALSE_ALARM_RATE, type MeasureOptions } from "./stream/measure_options.ts";
import { passband } from "./stream/tuning.ts";
import { BandDetector } from "./survey/band_detector.ts";
import type { Target } from "./targets.ts";
import { type WaterfallOptions, WaterfallRecorder } from "./waterfall.ts";

const MAX_WATERFALLS = 4;
/** A waterfall shows this many times the search band, so that a signal at its edge is seen whole. */
const WATERFALL_SPAN = 1.6;

/** All that the measuring of one stream needs to know. Plain data, so it crosses to a worker as it is. */
export interface DetectorSetup extends MeasureOptions, BankOptions {
  readonly targets: readonly Target[];
  /** Absent for no waterfalls. */
  readonly waterfall?: WaterfallOptions;
}

/** Throws an InputError for settings that cannot work. */
export function createDetectors(setup: DetectorSetup): Detector[] {
  const { targets, falseAlarmRate = DEFAULT_FALSE_ALARM_RATE } = setup;
  const shareOf = (count: number): DetectorSetup => ({
    ...setup,
    falseAlarmRate: falseAlarmRate * count / targets.length,
  });
  // Codes share a detector, so that each is taken out of the samples before the next is sought.
  const sets = targets.filter((target) => target.kind === "periodic");
  return [
    ...sets.length > 0 ? [new PeriodicDetector({ ...shareOf(sets.length), sets })] : [],
    ...targets.flatMap((target): Detector[] => {
      if (target.kind === "band") return [new BandDetector(shareOf(1))];
      if (target.kind === "carrier") return [new CarrierDetector(target, shareOf(1))];
      if (target.kind === "correlation") return [new ExcerptDetector(target, setup.tuning)];
      return target.kind === "frame" ? [new FrameDetector(target, shareOf(1))] : [];
    }),
  ];
}

export function shortestRunOf(detectors: readonly Detector[]): number {
  return detectors.length > 0 ? Math.min(...detectors.map(({ shortestRunS }) => shortestRunS)) : 0;
}

/** The detectors of a setup at work on a stream, with its waterfalls. */
export class Monitor {
  /** No detector can use a shorter run. */
  readonly shortestRunS: number;
  readonly #bank: DetectorBank;
  readonly #recorders: readonly WaterfallRecorder[];

  /** Throws an InputError for settings that cannot work. */
  constructor(setup: DetectorSetup) {
    const detectors = createDetectors(setup), { tuning, waterfall } = setup;
    this.shortestRunS = shortestRunOf(detectors);
    this.#recorders = waterfall ? bandsOf(setup).map((band) => new WaterfallRecorder(tuning, band, waterfall)) : [];
    this.#bank = new DetectorBank([...detectors, ...this.#recorders], setup);
  }

  push(block: Block): Findings {
    const findings = this.#bank.push(block);
    for (const recorder of this.#recorders) recorder.mark(findings.measurements);
    return findings;
  }

  waterfalls(): Waterfall[] {
    return this.#recorders.map((recorder) => recorder.waterfall());
  }
}

/** One for each channel, or the whole passband where there are many, or a signal that is wide. */
function bandsOf(setup: DetectorSetup): Band[] {
  const bands = setup.targets.map((target) => {
    if (target.kind === "periodic" || target.kind === "band") return passband(setup.tuning);
    if (target.kind === "correlation") return target.band;
    const { searchBand } = searchBandOf(target, setup), ownHz = target.kind === "frame" ? target.sampleRateHz / 2 : 0;
    return bandAround(middleOf(searchBand), (WATERFALL_SPAN * widthOf(searchBand) + ownHz) / 2);
  });
  const distinct = [...new Map(bands.map((band) => [JSON.stringify(band), band])).values()];
  return distinct.length > MAX_WATERFALLS || distinct.length === 0 ? [passband(setup.tuning)] : distinct;
}
