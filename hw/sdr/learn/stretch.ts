import { median } from "../../../src/base/statistics.ts";
import { anyPowerLawCarrier } from "../carrier/psk.ts";
import { type Band, bandAround, middleOf, overlapOf, widthOf } from "../dsp/band.ts";
import { type ComplexArray, removeSweep, shiftFrequency } from "../dsp/complex.ts";
import { type Baseband, durationOf, meanPower, Spectrum } from "../dsp/spectrum.ts";
import { frequencyAt, type Sweep } from "../dsp/sweep_fit.ts";
import type { Capture, IqRecording } from "../source/iq_recording.ts";
import { serveSpans } from "../source/recorded_blocks.ts";
import { Channel } from "../stream/channel.ts";
import type { Listening } from "../stream/detector.ts";
import { passband } from "../stream/tuning.ts";
import { findHumps } from "../survey/humps.ts";
import { MAX_DOPPLER_FRACTION, maxDopplerRateHzPerS } from "../waveform/waveform.ts";

/** The signal's band is found in this many samples, and then as many of that band are read. */
const PROBE_SAMPLES = 2 ** 19;
const MAX_BAND_SAMPLES = 2 ** 21;
const MAX_STRETCH_S = 100;
/** The band that is kept is this many times the signal's width between its edges. */
const CUT = 1.6;
/** The carrier is followed in windows of at most this length and this many samples. */
const WINDOW_S = 1;
const WINDOW_SAMPLES = 2 ** 18;
const CARRIER_CHANCE = 1e-6;
const TONE_SHARE = 0.02;

/** The one strong signal of a recording, with its carrier at zero where that could be followed. */
export interface Stretch extends Baseband {
  /** Nothing showed the carrier, and the middle of the spectrum stands in for it. */
  readonly isCarrierGuess: boolean;
}

/** Reads the band of the clearest signal within Doppler of the carrier, for as long as learning can use. */
export async function readSignal(recording: IqRecording, capture: Capture, carrierHz: number): Promise<Stretch> {
  const { tuning } = recording,
    sampled = passband(tuning),
    reach = bandAround(carrierHz, MAX_DOPPLER_FRACTION * carrierHz);
  const probe = await serveSpans(recording, capture, readBand(new Channel(tuning, sampled), capture, PROBE_SAMPLES));
  const emissions = findHumps(probe.extract(bandAround(probe.centerHz, probe.size * probe.binHz / 2)), 8);
  const band = (emissions.find((each) => widthOf(overlapOf(each.band, reach)) > 0) ?? emissions[0])?.band ?? sampled;
  const widthHz = widthOf(band), channel = new Channel(tuning, bandAround(middleOf(band), CUT * widthHz / 2));
  const count = Math.min(MAX_BAND_SAMPLES, Math.round(MAX_STRETCH_S * channel.sampleRateHz));
  const spectrum = await serveSpans(recording, capture, readBand(channel, capture, count));
  return withoutCarrier(spectrum.extract(channel.band), band, maxDopplerRateHzPerS(carrierHz));
}

function* readBand(channel: Channel, { sampleCount }: Capture, most: number): Listening<Spectrum> {
  const run = { sampleCount }, { sampleRateHz, centerHz, band } = channel;
  const samples = yield* channel.read(run, { from: 0, to: Math.min(most, channel.countIn(run)) });
  const spectrum = Spectrum.of({ samples, sampleRateHz, centerHz }, { fadeShare: 0 }).keepOnly(band);
  spectrum.removeTones(band, TONE_SHARE);
  return spectrum;
}

/** Takes each window's sweep off in place, with the phase running on from one to the next. */
function withoutCarrier(signal: Baseband, band: Band, maxRateHzPerS: number): Stretch {
  const { samples, sampleRateHz, centerHz } = signal, total = samples.length / 2;
  const count = Math.ceil(total / Math.ceil(Math.max(durationOf(signal) / WINDOW_S, total / WINDOW_SAMPLES)));
  const windows: ComplexArray[] = [];
  for (let from = 0; from < total; from += count) windows.push(samples.subarray(2 * from, 2 * (from + count)));
  const sweeps = windows.map((part, index): Sweep | undefined => {
    const window = { ...signal, samples: part };
    const sweep = anyPowerLawCarrier(
      { ...window, band, power: meanPower(window) / 2 },
      { maxRateHzPerS, chance: CARRIER_CHANCE },
    );
    return sweep && { ...sweep, timeS: sweep.timeS + index * count / sampleRateHz };
  });
  const found = sweeps.filter((sweep) => sweep !== undefined), isCarrierGuess = 2 * found.length < windows.length;
  if (isCarrierGuess) {
    shiftFrequency(samples, (centerHz - middleOf(band)) / sampleRateHz);
    return { ...signal, centerHz: middleOf(band), isCarrierGuess };
  }
  let cycles = 0;
  windows.forEach((part, index) => {
    const middleS = (index + 0.5) * count / sampleRateHz;
    const sweep = found.reduce((best, each) =>
      Math.abs(each.timeS - middleS) < Math.abs(best.timeS - middleS) ? each : best
    );
    const cyclesPerSample = (frequencyAt(sweep, middleS) - centerHz) / sampleRateHz,
      bend = sweep.rateHzPerS / sampleRateHz ** 2;
    removeSweep(part, bend, count / 2);
    shiftFrequency(part, -cyclesPerSample, bend * count ** 2 / 8 - cycles);
    cycles += cyclesPerSample * count;
  });
  return { ...signal, centerHz: median(found.map(({ frequencyHz }) => frequencyHz)), isCarrierGuess };
}
