import type { Warn } from "../../src/formats/text.ts";
import { envelopeConstancy, shiftKeyingCentre } from "./carrier/fsk.ts";
import { bandAround } from "./dsp/band.ts";
import { powersOf } from "./dsp/complex.ts";
import { medianInPlace, Spectrum } from "./dsp/spectrum.ts";
import type { IqRecording } from "./source/iq_recording.ts";
import { bytesPerSample, decodeSamples } from "./stream/sample_format.ts";

/** Stretches of each length are looked at up to so many samples in all, spread over the recording. */
const SAMPLE_BUDGET = 2 ** 21;
const STRETCHES_NEEDED = 2;
/** Sound cards and SDR programs save audio at up to this rate. Faster real samples are those of an IF. */
const MAX_AUDIO_RATE_HZ = 192_000;
/** The data's band is not known, so each of these stretches is tried up to so many bins. A short packet fills one. */
const STRETCH_SAMPLES = [2048, 4096, 8192, 16_384];
const DATA_BINS = 512;
const TONES_STRETCH_SAMPLES = 8192;
/** Two levels have a kurtosis of 1, and some more when filtered. Noise in those bins has 3, six sigmas above this. */
const MAX_DATA_KURTOSIS = 2.1;
/** A flat spectrum from 0 Hz has a sixth of its power under a third of its median frequency. A carrier's has none. */
const MIN_LOW_SHARE = 0.1;
/** Data spreads over a hundred bins. The two tones of idle BPSK can pass for two levels, but one bin has more than this. */
const MAX_BIN_SHARE = 0.1;
/** Packet radio sends Bell 202's tones over FM, 500 Hz to each side of 1700 Hz. A dial rarely lands this near that. */
const BELL_202 = { centreHz: 1700, deviationHz: 500, toleranceHz: 120 };
const MIN_TONE_CONSTANCY = 0.7;

const FM_AUDIO = "it is FM audio: the discriminator has taken the carrier away, so it holds no Doppler and nothing " +
  "was measured; record IQ, or sideband audio";

/** The targets, or none where the recording cannot hold a Doppler. Where it may not hold a true one, that is said. */
export async function measurableIn<Target>(
  recording: IqRecording,
  targets: readonly Target[],
  onDoubt: Warn,
): Promise<readonly Target[]> {
  const isFm = await isFmAudio(recording), doubt = isFm ? FM_AUDIO : recording.dopplerDoubt;
  if (doubt) onDoubt(doubt);
  return isFm ? [] : targets;
}

/**
 * Whether real samples are data straight from an FM discriminator: two levels, with a spectrum that starts at 0 Hz,
 * or the tones of packet radio. The carrier is gone from such audio, and the symbol rate would pass for one.
 */
async function isFmAudio(recording: IqRecording): Promise<boolean> {
  const { format, sampleRateHz } = recording.tuning;
  if (format.isComplex || sampleRateHz > MAX_AUDIO_RATE_HZ) return false;
  let found = 0;
  for (const length of STRETCH_SAMPLES) {
    for await (const spectrum of spectraOf(recording, length)) {
      const isData = isBasebandData(spectrum) || (length === TONES_STRETCH_SAMPLES && isBell202(spectrum));
      if (isData && ++found >= STRETCHES_NEEDED) return true;
    }
  }
  return false;
}

/** Of stretches that overlap by half at most, without their mean. */
async function* spectraOf({ tuning, captures, read }: IqRecording, length: number): AsyncGenerator<Spectrum> {
  const capture = captures[0]!;
  const hop = Math.max(length / 2, Math.ceil(capture.sampleCount * length / SAMPLE_BUDGET));
  const bytes = new Uint8Array(length * bytesPerSample(tuning.format));
  for (let from = 0; from + length <= capture.sampleCount; from += hop) {
    const samples = decodeSamples(await read(capture, from, bytes), tuning);
    const spectrum = Spectrum.of({ samples, sampleRateHz: tuning.sampleRateHz, centerHz: 0 }, { fadeShare: 0 });
    spectrum.bins.fill(0, spectrum.size, spectrum.size + 2);
    yield spectrum;
  }
}

function isBasebandData(spectrum: Spectrum): boolean {
  const highHz = DATA_BINS * spectrum.binHz;
  const { samples } = spectrum.extract(bandAround(0, highHz), 2);
  let second = 0;
  let fourth = 0;
  for (let k = 0; k < samples.length; k += 2) {
    second += samples[k]! ** 2;
    fourth += samples[k]! ** 4;
  }
  if (!(fourth * samples.length / 2 / second ** 2 < MAX_DATA_KURTOSIS)) return false;
  const powers = powersOf(spectrum.binsOf({ lowHz: 0, highHz }));
  let total = 0;
  const lowBins = Math.floor(powers.map((power) => total += power).findIndex((sum) => sum >= total / 2) / 3);
  const isContinuous = Math.max(...powers) < MAX_BIN_SHARE * total;
  return isContinuous && lowBins * medianInPlace(powers.slice(0, lowBins)) / Math.LN2 > MIN_LOW_SHARE * total;
}

function isBell202(spectrum: Spectrum): boolean {
  const { centreHz, deviationHz, toleranceHz } = BELL_202,
    tones = spectrum.extract(bandAround(centreHz, 2.5 * deviationHz), 4);
  const keying = envelopeConstancy(tones) > MIN_TONE_CONSTANCY
    ? shiftKeyingCentre(tones, 4 * deviationHz, 1)
    : undefined;
  return keying !== undefined &&
    Math.hypot(keying.frequencyHz - centreHz, keying.deviationHz - deviationHz) < toleranceHz;
}
