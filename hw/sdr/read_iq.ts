import { InputError } from "../../src/base/input_error.ts";
import { nameFromPath } from "../../src/formats/names.ts";
import type { ObservationBatches, ReadContext } from "../../src/formats/observation_source.ts";
import { DEFAULT_IQ_STEP_S, type IqOptions } from "./iq_options.ts";
import { Meter } from "./measure/meter.ts";
import { loadMeterSettings } from "./meter_settings.ts";
import { openIqRecording } from "./source/iq_recording.ts";
import { recordedSnapshots } from "./source/recorded_snapshots.ts";
import { GPS_L1CA } from "./waveform/gps_l1ca.ts";

/** Measures a file of samples, epoch by epoch. Without a station's name, the file's own stands in. */
export async function* readIq(path: string, context: ReadContext, options: IqOptions = {}): ObservationBatches {
  const { source, onWarning, station = nameFromPath(path) } = context;
  using recording = await openIqRecording(path, { ...options, onWarning });
  if (!options.waveforms?.length) {
    const cure = `earshot convert measures them with --waveform ${GPS_L1CA}, or with a file from earshot learn`;
    throw new InputError(source, `these are radio samples, and no waveform is given; ${cure}`);
  }
  const meter = new Meter(await loadMeterSettings(recording.tuning, options));
  const epochs = { stepS: options.stepS ?? DEFAULT_IQ_STEP_S, allowsOffGrid: true };
  let isAnyFound = false;
  for await (const snapshot of recordedSnapshots(recording, meter.settings, epochs)) {
    const measurements = meter.measure(snapshot);
    isAnyFound ||= measurements.length > 0;
    yield measurements.map((measurement) => ({ ...measurement, station }));
  }
  if (isAnyFound) return;
  onWarning(`${source}: no signal was found; check the sample rate, sample format, centre, IF and --conjugate`);
}
