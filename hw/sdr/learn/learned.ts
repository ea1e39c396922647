/** What learning takes and gives, for a waveform that repeats in full and for a frame alike. */
import { InputError } from "../../../src/base/input_error.ts";
import type { FrameContent } from "../frame/frame_file.ts";
import { formatMegahertz } from "../stream/tuning.ts";
import type { WaveformContent } from "../waveform_file.ts";

/** The least power of the learned waveform over the noise left in it. */
export const MIN_WAVEFORM_SNR = 2;
/** A carrier further than this fraction from the nominal one is not Doppler and a poor oscillator, but a mistake. */
const MAX_CARRIER_ERROR = 100e-6;

export const STRONGER = "record it stronger or for longer, or --skip to where it is strongest";

export interface LearnOptions {
  readonly name: string;
  /** The transmitter's nominal carrier; by default the centre frequency. */
  readonly carrierHz?: number;
  /** The nominal period, where it is known. */
  readonly periodS?: number;
  /** Recorded time to pass over first. */
  readonly skipS?: number;
}

export interface Learned {
  readonly content: WaveformContent | FrameContent;
  readonly periodsAveraged: number;
  /** The carrier as it was received, less the nominal one. */
  readonly offsetHz: number;
  /** The offset is only that of the spectrum's centre, so the period may be out by as much as Doppler can make it. */
  readonly isOffsetGuess: boolean;
  /** The waveform's power over the noise left in it. */
  readonly snrDb: number;
  /** How much of each period is the same. */
  readonly knownShare: number;
}

export function checkOffset(
  path: string,
  { carrierHz, offsetHz, isOffsetGuess }: Pick<Learned, "offsetHz" | "isOffsetGuess"> & { readonly carrierHz: number },
): void {
  if (Math.abs(offsetHz) <= MAX_CARRIER_ERROR * carrierHz) return;
  const [heard, nominal] = [carrierHz + offsetHz, carrierHz].map(formatMegahertz);
  const problem = `the signal is at ${heard}, too far from ${nominal} for Doppler`;
  const cure = isOffsetGuess ? ", and its period with --period" : "";
  throw new InputError(path, `${problem}; give its nominal carrier with --carrier${cure}`);
}
