import { InputError } from "../../src/base/input_error.ts";
import type { ObservationBatches, ReadContext } from "../../src/formats/observation_source.ts";
import { Monitor } from "./detectors.ts";
import { measurableIn } from "./fm_audio.ts";
import { RecordedTracks } from "./recorded_tracks.ts";
import { openIqRecording } from "./source/iq_recording.ts";
import { findingsIn } from "./source/recorded_blocks.ts";
import { DEFAULT_IQ_STEP_S, type IqOptions } from "./stream/iq_options.ts";
import { measureOptionsIn } from "./stream/measure_options.ts";
import { loadTargets } from "./targets.ts";
import { unusedOptions } from "./unused_options.ts";
import { WATERFALL_ROWS } from "./waterfall.ts";

const NO_SIGNAL = "no signal was found; check the sample rate, sample format, centre, IF and --conjugate, or look at " +
  "the waterfall of --report";
const NO_TRACK = "no satellite was found, as nothing falls in frequency for five seconds or five bursts; if the " +
  "waterfall of --report shows a short or steady signal, name its kind, as with --waveform bpsk";

/** Measures a file of samples, epoch by epoch. Without a station's name, the file's own stands in. */
export async function* readIq(path: string, context: ReadContext, options: IqOptions = {}): ObservationBatches {
  const { source, onWarning } = context, { onWaterfalls, stepS = DEFAULT_IQ_STEP_S } = options;
  using recording = await openIqRecording(path, { ...options, onWarning });
  if (!options.waveforms?.length) {
    const cure =
      "earshot convert measures them with --waveform and any, carrier, bpsk, qpsk, fsk, gps-l1ca, or a file from earshot learn";
    throw new InputError(source, `these are radio samples, and no waveform is given; ${cure}`);
  }
  const { tuning, captures, positionEcefM } = recording, { station = recording.station } = context;
  const rowS = captures.reduce((sum, { sampleCount }) => sum + sampleCount, 0) / tuning.sampleRateHz /
    (WATERFALL_ROWS - 1);
  const warn = (message: string): void => onWarning(`${source}: ${message}`);
  const wanted = await loadTargets(options, tuning);
  for (const message of unusedOptions(options, wanted, "flag")) onWarning(message);
  const targets = await measurableIn(recording, wanted, warn);
  const tracks = new RecordedTracks(station, warn);
  const waterfall = onWaterfalls && { rowS, share: 1 };
  const monitor = new Monitor({ ...measureOptionsIn(options), tuning, targets, stepS, allowsOffGrid: true, waterfall });
  if (positionEcefM) context.onPosition(station, positionEcefM);
  let isAnyFound = false;
  for await (const { measurements, looks, warnings } of findingsIn(recording, monitor, options.onProgress)) {
    warnings.forEach(warn);
    yield* tracks.push(looks);
    isAnyFound ||= measurements.length > 0;
    if (measurements.length > 0) yield measurements.map((measurement) => ({ ...measurement, station }));
  }
  yield* tracks.finish();
  const isSurveyed = targets.some(({ kind }) => kind === "band");
  if (!isAnyFound && tracks.count === 0 && targets.length > 0) warn(isSurveyed ? NO_TRACK : NO_SIGNAL);
  onWaterfalls?.(isSurveyed ? tracks.drawnOn(monitor.waterfalls()) : monitor.waterfalls());
}
