import type { Instant } from "../../../src/astro/instant.ts";
import type { Waterfall } from "../../../src/observation/waterfall.ts";
import type { MeasureOptions } from "./measure_options.ts";
import { sampleFormatOfName } from "./sample_format.ts";
import type { Tuning } from "./tuning.ts";

/** What a user says of a recording. It fills in, and overrides, what the recording says of itself. */
export interface RecordingHints extends Partial<Tuning> {
  /** The time of the first sample. */
  readonly start?: Instant;
  /** How far the local time in its name is ahead of UTC. */
  readonly utcOffsetS?: number;
}

/** How a file of samples is turned into observations. */
export interface IqOptions extends RecordingHints, MeasureOptions {
  /** Built-in names and files. */
  readonly waveforms?: readonly string[];
  /** The nominal carriers of built-in waveforms that have none of their own; by default the centre. */
  readonly carriersHz?: readonly number[];
  /** The spacing of the epochs. */
  readonly stepS?: number;
  /** Called at the end, with what was heard. */
  onWaterfalls?(waterfalls: readonly Waterfall[]): void;
  /** Called often, with the share of the recording that has been read. */
  onProgress?(share: number): void;
}

/** The waveform that stands for every satellite in the passband. */
export const ANY_WAVEFORM = "any";

export function isAnyWaveform(name: string): boolean {
  return name.trim().toLowerCase() === ANY_WAVEFORM;
}

export const DEFAULT_IQ_STEP_S = 1;
/** The most names and files of waveforms for one source. */
export const MAX_WAVEFORMS = 256;

/** The path of either half of a SigMF recording, without its ending. */
export function sigmfStem(path: string): string | undefined {
  return /^(.*)\.sigmf-(?:meta|data)$/s.exec(path)?.[1];
}

/** Samples look like noise, so only the name or the options can give them away. */
export function isIq(path: string, options: IqOptions = {}): boolean {
  const isNamedSo = /\.(?:sigmf(?:-meta|-data)?|wav|rf64|sdriq)$|_fc\.raw$/i.test(path) ||
    sampleFormatOfName(path) !== undefined;
  return isNamedSo || (options.waveforms ?? options.sampleRateHz ?? options.format) !== undefined;
}
