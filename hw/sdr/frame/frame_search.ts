import { wrapCentred } from "../../../src/astro/wrap.ts";
import { type Band, middleOf, widthOf } from "../dsp/band.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { FourierPlan } from "../dsp/fourier.ts";
import { PowerSums } from "../dsp/power_sums.ts";
import type { Spectrum } from "../dsp/spectrum.ts";
import type { Piece, Template } from "./template.ts";

/** The search uses this many pieces at most, and fewer where that would take more than so many correlation values. */
const MAX_SEARCHED_PIECES = 4;
const SEARCH_BUDGET = 2 ** 27;
const MAX_CANDIDATES = 5;

/** A place where a frame may start. */
export interface Candidate {
  /** In the template's samples from the start of the stretch. */
  readonly start: number;
  /** The carrier, as a radio frequency. */
  readonly frequencyHz: number;
}

export interface FrameQuery {
  /** Where the carrier is sought. */
  readonly band: Band;
  readonly carrierHz: number;
  /** In the template's samples, as it is sent. Infinity for bursts. */
  readonly period: number;
  /** Only starts this near a place, or a whole number of periods from it. */
  readonly gate?: { readonly start: number; readonly reach: number };
}

/** The search over delay and Doppler. It correlates a few pieces, and sums their power over the frames in view. */
export class FrameSearch {
  /** Half the width of a piece's response, so that a signal between two bins loses at most 0.9 dB. */
  readonly binHz: number;
  #spectra = new Map<Piece, ComplexArray>();

  constructor(private readonly template: Template) {
    this.binHz = template.sampleRateHz / (2 * Math.sqrt(12 * template.pieces[0]!.variance));
  }

  binsIn(band: Band): number {
    return Math.ceil(widthOf(band) / this.binHz);
  }

  /** The best places, the strongest first. */
  find(spectrum: Spectrum, { band, carrierHz, period, gate }: FrameQuery): Candidate[] {
    const { sampleRateHz, spectrum: { band: own } } = this.template, bins = this.binsIn(band);
    const size = Math.round(sampleRateHz / spectrum.binHz), count = Math.floor(spectrum.durationS * sampleRateHz);
    const affordable = Math.max(1, Math.min(MAX_SEARCHED_PIECES, Math.floor(SEARCH_BUDGET / (bins * size))));
    const pieces = this.template.pieces.slice(0, affordable),
      codes = pieces.map((piece) => this.#spectrumOf(piece, size));
    const first = Math.min(...pieces.map(({ offset }) => offset));
    const spare = count - Math.max(...pieces.map(({ offset, samples }) => offset - first + samples.length / 2));
    const frames = Math.max(1, Math.floor(spare / period)), width = Math.floor(Math.min(period, spare)) + 1;
    if (width < 1) return [];

    const sums = new PowerSums(2 * size, width), plan = FourierPlan.of(size);
    const frequencyOf = (bin: number): number => middleOf(band) + (bin - (bins - 1) / 2) * widthOf(band) / bins;
    for (let bin = 0; bin < bins; bin++) {
      const frequencyHz = frequencyOf(bin),
        heard = { lowHz: frequencyHz + own.lowHz, highHz: frequencyHz + own.highHz };
      pieces.forEach(({ offset }, k) => {
        spectrum.loadInto(plan, heard, spectrum.binAt(frequencyHz)).multiplyByConjugate(codes[k]!);
        sums.source.set(plan.backward().powers());
        // Doppler shortens the frame by as much as it raises the carrier.
        for (let frame = 0; frame < frames; frame++) {
          sums.add(Math.round((offset - first + (frame && frame * period)) * carrierHz / frequencyHz));
        }
      });
      sums.keep(bin, true);
    }

    const { highest, labels } = sums.result(), candidates: Candidate[] = [];
    if (gate) {
      highest.forEach((_, k) =>
        Math.abs(wrapCentred(k - first - gate.start, period)) > gate.reach && (highest[k] = -1)
      );
    }
    for (const apart = pieces[0]!.samples.length >> 2; candidates.length < (gate ? 1 : MAX_CANDIDATES);) {
      let top = 0;
      for (let k = 1; k < width; k++) if (highest[k]! > highest[top]!) top = k;
      if (!(highest[top]! > 1)) break;
      candidates.push({ start: top - first, frequencyHz: frequencyOf(labels[top]!) });
      highest.fill(-1, Math.max(0, top - apart), top + apart + 1);
    }
    return candidates;
  }

  #spectrumOf(piece: Piece, size: number): ComplexArray {
    if (this.#spectra.get(piece)?.length !== 2 * size) {
      this.#spectra.set(piece, FourierPlan.of(size).load(piece.samples.subarray(0, 2 * size)).forward().values.slice());
    }
    return this.#spectra.get(piece)!;
  }
}
