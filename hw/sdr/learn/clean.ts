import { atUnitPower, type ComplexArray, innerProduct, removeMean } from "../dsp/complex.ts";
import { fourier, inverseFourier, powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { inSamplesHz, type Tuning } from "../stream/tuning.ts";

/** Tones are sought in this many bands, or in fewer where a band would be too narrow to average its noise. */
const MAX_BANDS = 2048;
const MIN_BAND_BINS = 32;
/** A waveform is spread over more bands than there can be tones, so a tone is a band far stronger than all those. */
const MAX_TONES = 12;
const TONE_POWER_RATIO = 4;

/**
 * The samples at unit power, without what would be taken for the waveform or hide its period: the mirror image in real
 * samples, and tones, be they a tuner's spurs or what is left of the carrier. A tone tells nothing of the delay.
 */
export function cleaned(samples: ComplexArray, tuning: Tuning): ComplexArray {
  const padded = new Float32Array(powerOfTwoAtLeast(samples.length));
  padded.set(samples);
  removeMean(padded.subarray(0, samples.length));
  const spectrum = fourier(padded);
  if (!tuning.format.isComplex) removeImage(spectrum, inSamplesHz(tuning, tuning.centerHz));
  removeTones(spectrum);
  return atUnitPower(inverseFourier(spectrum).subarray(0, samples.length));
}

/** Keeps the side of the spectrum that `keptHz` is on. */
function removeImage(spectrum: ComplexArray, keptHz: number): void {
  const middle = spectrum.length / 2;
  if (keptHz < 0) spectrum.fill(0, 0, middle);
  else spectrum.fill(0, middle);
}

function removeTones(spectrum: ComplexArray): void {
  const bins = spectrum.length / 2, width = Math.max(MIN_BAND_BINS, bins / MAX_BANDS);
  const strongestFirst = Array.from({ length: bins / width }, (_, index) => {
    const band = spectrum.subarray(2 * index * width, 2 * (index + 1) * width);
    return { band, energy: innerProduct(band, band).re };
  }).sort((a, b) => b.energy - a.energy);
  const limit = TONE_POWER_RATIO * (strongestFirst[MAX_TONES]?.energy ?? Infinity);
  for (const { band, energy } of strongestFirst) if (energy > limit) band.fill(0);
}
