import { anyPowerLawCarrier } from "../carrier/psk.ts";
import { bandAround } from "../dsp/band.ts";
import { power } from "../dsp/complex.ts";
import { LineFinder } from "../dsp/lines.ts";
import { type Baseband, durationOf, meanPower } from "../dsp/spectrum.ts";
import { frequencyAt, type Sweep, SWEEP_BLOCKS } from "../dsp/sweep_fit.ts";
import { despread, type FrameContext, type FrameFit } from "./frame_fit.ts";

/** A sharper Doppler must be within this many sigmas of the rough one, and noise may offer one this seldom. */
const AGREEMENT_SIGMAS = 4;
const CHANCE = 1e-4;
/** A template that is a little wrong moves the rough Doppler by up to this share of a piece's resolution. */
const TEMPLATE_BIAS = 0.02;
/** Frames keep one phase where their sum has this share of the amplitude that they have apart. */
const MIN_COHERENCE = 0.7;
/** The despread frames are sampled this many times to a frame or a piece. */
const SAMPLES_PER_LOOK = 16;

/**
 * A short known part tells the Doppler only roughly. The data between tells it far better where its square or fourth
 * power has lines, and so does the phase from frame to frame where the transmitter keeps that.
 */
export function sharpestSweep(fit: FrameFit, signal: Baseband, context: FrameContext): Sweep {
  const rough = fit.sweep, pieceS = Math.sqrt(12 * context.template.pieces[0]!.variance) / signal.sampleRateHz;
  const reachHz = AGREEMENT_SIGMAS * rough.sigmaHz + TEMPLATE_BIAS / pieceS;
  return [fromData(fit, signal, context), acrossFrames(fit, signal, context)]
    .filter((sweep) => sweep !== undefined)
    .filter((sweep) => Math.abs(frequencyAt(sweep, rough.timeS) - rough.frequencyHz) < reachHz)
    .reduce((best, sweep) => sweep.sigmaHz < best.sigmaHz ? sweep : best, rough);
}

function fromData({ sweep }: FrameFit, signal: Baseband, { template, maxRateHzPerS }: FrameContext): Sweep | undefined {
  const { symbolRateHz } = template.spectrum, band = bandAround(sweep.frequencyHz, symbolRateHz / 2);
  // The frames have shown that a signal is here, so it may be only part of the power.
  return anyPowerLawCarrier({ ...signal, band, power: meanPower(signal) / 2 }, { maxRateHzPerS, chance: CHANCE });
}

/** Frames a period apart leave the frequency unknown by whole cycles to the period, which the rough one must settle. */
function acrossFrames(fit: FrameFit, signal: Baseband, { period, maxRateHzPerS }: FrameContext): Sweep | undefined {
  const { sweep, looks } = fit, reachHz = AGREEMENT_SIGMAS * sweep.sigmaHz;
  if (looks.length < SWEEP_BLOCKS || 2 * reachHz > signal.sampleRateHz / period) return undefined;
  const frames = despread(fit, signal, SAMPLES_PER_LOOK * looks.length / durationOf(signal));
  const band = bandAround(sweep.frequencyHz, Math.max(reachHz, 2 / durationOf(signal)));
  const [line] = new LineFinder(frames, { band, maxRateHzPerS }).find(1, CHANCE);
  const apart = looks.reduce((sum, { prompt }) => sum + Math.sqrt(power(prompt)), 0);
  return line && line.amplitude * frames.samples.length / 2 > MIN_COHERENCE * apart ? line : undefined;
}
