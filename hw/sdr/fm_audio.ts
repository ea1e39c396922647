import type { Warn } from "../../src/formats/text.ts";
import { envelopeConstancy, shiftKeyingCentre } from "./carrier/fsk.ts";
import { bandAround } from "./dsp/band.ts";
import { powersOf } from "./dsp/complex.ts";
import { Spectrum } from "./dsp/spectrum.ts";
import type { IqRecording } from "./source/iq_recording.ts";
import { bytesPerSample, decodeSamples } from "./stream/sample_format.ts";

/** Up to so many stretches are looked at, spread over the recording, and this many must be data. */
const STRETCH_SAMPLES = 8192;
const MAX_STRETCHES = 256;
const STRETCHES_NEEDED = 2;
/** Sound cards and SDR programs save audio at up to this rate. Faster real samples are those of an IF. */
const MAX_AUDIO_RATE_HZ = 192_000;
/** The data's band is not known, so it is tried up to these shares of the sample rate. */
const CUTOFFS = [1 / 4, 1 / 8, 1 / 16, 1 / 32];
/** Noise has a kurtosis of 3, with a variance of 24 over its count. Two levels have 1, and some more when filtered. */
const MAX_DATA_KURTOSIS = 2.1;
const KURTOSIS_SIGMAS = 5;
/** A flat spectrum from 0 Hz has a sixth of its power under a third of its median frequency. A carrier's has none. */
const MIN_LOW_SHARE = 0.1;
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
async function isFmAudio({ tuning, captures: [capture], read }: IqRecording): Promise<boolean> {
  if (tuning.format.isComplex || tuning.sampleRateHz > MAX_AUDIO_RATE_HZ) return false;
  const stretches = Math.min(MAX_STRETCHES, Math.floor(capture!.sampleCount / STRETCH_SAMPLES));
  const bytes = new Uint8Array(STRETCH_SAMPLES * bytesPerSample(tuning.format));
  for (let index = 0, found = 0; index < stretches; index++) {
    const samples = decodeSamples(
      await read(capture!, Math.floor(index * capture!.sampleCount / stretches), bytes),
      tuning,
    );
    const spectrum = Spectrum.of({ samples, sampleRateHz: tuning.sampleRateHz, centerHz: 0 }, { fadeShare: 0 });
    spectrum.bins.fill(0, spectrum.size, spectrum.size + 2);
    const isData = CUTOFFS.some((cutoff) => isBasebandData(spectrum, cutoff)) || isBell202(spectrum);
    if (isData && ++found >= STRETCHES_NEEDED) return true;
  }
  return false;
}

function isBasebandData(spectrum: Spectrum, cutoff: number): boolean {
  const highHz = cutoff * spectrum.size * spectrum.binHz, { samples } = spectrum.extract(bandAround(0, highHz), 2);
  let second = 0, fourth = 0;
  for (let k = 0; k < samples.length; k += 2) {
    second += samples[k]! ** 2;
    fourth += samples[k]! ** 4;
  }
  const limit = Math.min(MAX_DATA_KURTOSIS, 3 - KURTOSIS_SIGMAS * Math.sqrt(24 / (2 * cutoff * STRETCH_SAMPLES)));
  if (!(fourth * samples.length / 2 / second ** 2 < limit)) return false;
  let total = 0;
  const below = powersOf(spectrum.binsOf({ lowHz: 0, highHz })).map((power) => total += power);
  return below[Math.floor(below.findIndex((sum) => sum >= total / 2) / 3)]! > MIN_LOW_SHARE * total;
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
