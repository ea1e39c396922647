import { type Band, bandAround, isWithin, middleOf, widthOf } from "../dsp/band.ts";
import { withScratch } from "../dsp/scratch.ts";
import { type Baseband, durationOf, meanPower, type Spectrum, type Tone } from "../dsp/spectrum.ts";
import { frequencyAt, type Sweep } from "../dsp/sweep_fit.ts";
import type { CarrierSearch, Isolated } from "../kinds/kind.ts";
import { MINIMUM_SHIFT, PLAIN_BPSK, TWO_PHASE } from "../kinds/two_phase.ts";
import { cutOf, type Emission } from "../survey/emissions.ts";
import type { KeyedEmission } from "./emissions.ts";
import { envelopeConstancy, shiftKeyingCentre } from "./fsk.ts";
import { anyPowerLawCarrier, type KeyedCarrier, keyedCarrier } from "./psk.ts";

/** Frequency keying is cut out over this many times the width between its edges. */
const FSK_CUT = 1.5;
/** Its samples come this much faster than the cut is wide, or more, which leaves room for its square. */
const OVERSAMPLING = 1.6;
/** Keying that uses one tone far more has edges too close, so its width is also taken from the band that it occupies. */
const OCCUPIED_PER_WIDTH = 1.1;
/** With less of a constant envelope, about 2 dB over the noise, a discriminator gives mostly clicks. */
const MIN_CONSTANCY = 0.35;
/** Tones nearer the centre than this share of the width are a carrier and its noise. */
const MIN_DEVIATION_SHARE = 0.1;
/** A signal that fills its receiver's passband shows no floor, and one near the noise shows no trustworthy power. */
const MIN_SIGNAL_SHARE = 0.1;
/** Lines are believed within this many sigmas of the discriminator's centre, or this share of the width. */
const AGREEMENT_SIGMAS = 5;
const AGREEMENT_SHARE = 0.025;
const MAX_MSK_TONE_SHARE = 0.15;
/** Tones with this share of an emission's power may be its own. */
const IDLE_SHARE = 0.1;
/** With less than this share in data, it could be a comb of spurs. */
const MIN_DATA_SHARE = 0.35;
/** An emission with less than this share of the energy of the tones about it may be their own sidebands. */
const MAX_SKIRT_SHARE = 0.05;
/** Strong spurs this close together, as mains hum makes them, merge into one hump. */
const CLOSE_SPURS_HZ = 500;

export type Modulation = "bpsk" | "qpsk" | "fsk";

/** A stretch of a channel, as it came and without its tones. */
export interface Spectra {
  readonly whole: Spectrum;
  readonly withoutTones: Spectrum;
  readonly tones: readonly Tone[];
}

export interface ModulationSearch extends CarrierSearch {
  readonly modulation: Modulation;
}

/** The carrier of an emission, where it has the modulation. Times count from the start of the spectra's samples. */
export function carrierOf(
  emission: KeyedEmission,
  spectra: Spectra,
  search: ModulationSearch,
): KeyedCarrier | undefined {
  const cut = cutOf(emission);
  const signal = isolate(emission, emission.hasOwnLines ? spectra.whole : spectra.withoutTones, cut);
  const each = { ...search, chance: search.chance / 2 };
  const ofPhaseKeying = (): KeyedCarrier | undefined =>
    withScratch(() => idleCarrier(emission, spectra, { cut, dataPower: signal.power }, each)) ??
      (search.modulation === "qpsk" ? anyPowerLawCarrier(signal, each) : keyedCarrier(signal, TWO_PHASE, each));
  const sweep: KeyedCarrier | undefined = search.modulation === "fsk"
    ? shiftKeyingCarrier(emission, signal, spectra, each)
    : ofPhaseKeying();
  if (!sweep) return undefined;
  const near = bandAround(middleOf(cut), widthOf(cut));
  const tonePower = spectra.tones.reduce(
    (sum, { frequencyHz, power }) => sum + (isWithin(frequencyHz, near) ? power : 0),
    0,
  );
  const isSkirt =
    emission.power * (emission.toS - emission.fromS) < MAX_SKIRT_SHARE * tonePower * spectra.whole.durationS;
  return {
    ...sweep,
    timeS: sweep.timeS + firstSampleOf(emission, signal) / signal.sampleRateHz,
    mayBeSpur: sweep.mayBeSpur || isSkirt || widthOf(emission.band) < CLOSE_SPURS_HZ,
  };
}

/** The lines of an idle pattern are part of a two-phase signal, and what is left without them is lopsided. */
function idleCarrier(
  emission: Emission,
  { tones, whole }: Spectra,
  { cut, dataPower }: { readonly cut: Band; readonly dataPower: number },
  search: CarrierSearch,
): KeyedCarrier | undefined {
  const total = tones.reduce(
    (sum, { frequencyHz, power }) => sum + (isWithin(frequencyHz, cut) ? power : 0),
    dataPower,
  );
  const dataShare = dataPower / total;
  if (!(dataShare < 1 - IDLE_SHARE)) return undefined;
  const carrier = keyedCarrier(isolate(emission, whole, cut), PLAIN_BPSK, search);
  return carrier && { ...carrier, mayBeSpur: carrier.mayBeSpur || dataShare < MIN_DATA_SHARE };
}

function firstSampleOf({ fromS }: Emission, { sampleRateHz }: Baseband): number {
  return Math.round(fromS * sampleRateHz);
}

function isolate(emission: Emission, spectrum: Spectrum, cut: Band): Isolated {
  const whole = spectrum.extract(cut, OVERSAMPLING);
  const samples = whole.samples.subarray(
    2 * firstSampleOf(emission, whole),
    2 * Math.round(emission.toS * whole.sampleRateHz),
  );
  const total = meanPower({ ...whole, samples });
  const power = Math.max(MIN_SIGNAL_SHARE * total, total - emission.floorPerHz * widthOf(cut));
  return { ...emission, ...whole, samples, power };
}

/** Minimum-shift keying has a pair of exact lines in its square. Keying with lines of its own has many, and false pairs. */
function shiftKeyingCarrier(
  emission: Emission,
  signal: Isolated,
  spectra: Spectra,
  search: CarrierSearch,
): Sweep | undefined {
  const { centre, toneShare } = withScratch(() => keyedCentre(emission, spectra, search));
  const lines = centre && toneShare > MAX_MSK_TONE_SHARE ? undefined : keyedCarrier(signal, MINIMUM_SHIFT, search);
  if (!centre || !lines) return centre ?? lines;
  const reachHz = Math.max(AGREEMENT_SIGMAS * centre.sigmaHz, AGREEMENT_SHARE * widthOf(emission.band));
  return Math.abs(frequencyAt(lines, centre.timeS) - centre.frequencyHz) < reachHz ? lines : centre;
}

/**
 * Keying with a wide shift has lines of its own, so the samples are tried whole as well as without tones. A spur has a
 * constant envelope too, so what the tones could explain of it does not count.
 */
function keyedCentre(
  emission: Emission,
  spectra: Spectra,
  { maxRateHzPerS, chance }: CarrierSearch,
): { readonly centre?: Sweep; readonly toneShare: number } {
  const widthHz = Math.max(widthOf(emission.band), widthOf(emission.occupied) / OCCUPIED_PER_WIDTH),
    cutAbout = (centreHz: number): Band => bandAround(centreHz, FSK_CUT * widthHz / 2);
  const [whole, cleaned] = [spectra.whole, spectra.withoutTones].map((spectrum) => {
    const signal = isolate(emission, spectrum, cutAbout(middleOf(emission.occupied)));
    return { spectrum, signal, constancy: envelopeConstancy(signal) };
  });
  const removedShare = 1 - meanPower(cleaned!.signal) / meanPower(whole!.signal);
  const wholeEvidence = whole!.constancy - removedShare ** 2;
  const { spectrum, signal, constancy } = wholeEvidence > cleaned!.constancy ? whole! : cleaned!;
  const toneShare = spectrum === spectra.whole ? removedShare : 0;
  const needed = Math.sqrt(-8 * Math.log(chance) / (widthHz * durationOf(signal)));
  if (!(Math.max(wholeEvidence, cleaned!.constancy) > Math.max(MIN_CONSTANCY, needed))) return { toneShare };

  // Noise and the cut itself pull the tones toward the middle of the cut, so that is moved onto the centre found.
  let centre = shiftKeyingCentre(signal, widthHz, maxRateHzPerS);
  for (let pass = 0; centre && pass < 2; pass++) {
    centre = shiftKeyingCentre(isolate(emission, spectrum, cutAbout(centre.frequencyHz)), widthHz, maxRateHzPerS);
  }
  if (!centre || centre.deviationHz < MIN_DEVIATION_SHARE * widthHz) return { toneShare };
  const signalShare = Math.sqrt(constancy);
  const sigmas = { sigmaHz: centre.sigmaHz / signalShare, rateSigmaHzPerS: centre.rateSigmaHzPerS / signalShare };
  return { centre: { ...centre, ...sigmas }, toneShare };
}
