import { InputError } from "../../src/base/input_error.ts";
import { type IqOptions, MAX_WAVEFORM_SETS } from "./iq_options.ts";
import type { MeterSettings } from "./measure/plan.ts";
import type { Tuning } from "./tuning.ts";
import type { WaveformSet } from "./waveform/waveform.ts";
import { loadWaveforms } from "./waveform/waveform_file.ts";

/** Reads the waveforms that the options name. Relative paths start at `directory`. */
export async function loadMeterSettings(
  tuning: Tuning,
  options: IqOptions,
  directory?: string,
): Promise<MeterSettings> {
  const { waveforms = [], snapshotS, maxDopplerHz, falseAlarmRate } = options;
  if (waveforms.length > MAX_WAVEFORM_SETS) {
    throw new InputError(waveforms[MAX_WAVEFORM_SETS]!, `at most ${MAX_WAVEFORM_SETS} waveforms are measured at once`);
  }
  const sets = new Map<string, WaveformSet>();
  for (const name of waveforms) {
    const set = await loadWaveforms(name, tuning, directory);
    sets.set(set.waveforms[0]!.signal, set);
  }
  return { tuning, sets: [...sets.values()], snapshotS, maxDopplerHz, falseAlarmRate };
}
