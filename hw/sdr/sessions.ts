import { resolve } from "node:path";
import { secondsBetween } from "../../src/astro/instant.ts";
import { formatDuration } from "../../src/base/duration.ts";
import { InputError, messageOf } from "../../src/base/input_error.ts";
import type { ReceiverContext, ReceiverSink } from "../adapter.ts";
import { Pacer } from "../pacer.ts";
import { keepOpen } from "../transport/keep_open.ts";
import type { Connection, Transport } from "../transport/transport.ts";
import type { IqOptions } from "./iq_options.ts";
import type { Measurement, Snapshot } from "./measure/meter.ts";
import { MeterThread } from "./measure/meter_thread.ts";
import { longestPeriodS, type MeterSettings } from "./measure/plan.ts";
import { loadMeterSettings } from "./meter_settings.ts";
import { bytesPerSample, parseSampleFormat } from "./sample_format.ts";
import type { SdrSettings } from "./settings.ts";
import { openIqRecording } from "./source/iq_recording.ts";
import { LiveEpochs } from "./source/live_epochs.ts";
import { recordedSnapshots } from "./source/recorded_snapshots.ts";
import { actualRtlSampleRateHz, RTL_DEFAULT_SAMPLE_RATE_HZ, tuneDongle } from "./source/rtl_tcp.ts";
import { SampleClock } from "./source/sample_clock.ts";
import type { Tuning } from "./tuning.ts";

/** Long enough for a radio to load its firmware. */
const SILENCE_S = 30;
/** A stream whose samples have had no trustworthy time for this long is opened again. */
const MAX_UNLOCKED_S = 15;

/** One run of an SDR receiver. */
export interface Session {
  readonly settings: SdrSettings;
  readonly context: ReceiverContext;
  readonly label: string;
  readonly sink: ReceiverSink;
  readonly signal: AbortSignal;
}

function iqOptionsOf(settings: SdrSettings): IqOptions {
  return {
    waveforms: settings.waveform,
    format: settings.sample_format,
    sampleRateHz: settings.sample_rate_hz,
    centerHz: settings.center_hz,
    intermediateHz: settings.if_hz,
    isConjugate: settings.conjugate,
    start: settings.start,
    snapshotS: settings.snapshot,
    maxDopplerHz: settings.max_doppler_hz,
    falseAlarmRate: settings.false_alarm_rate,
  };
}

async function startMeter(tuning: Tuning, { settings, context }: Session): Promise<MeterThread> {
  return new MeterThread(await loadMeterSettings(tuning, iqOptionsOf(settings), context.baseDirectory));
}

/** A fault in one measurement costs that epoch only. */
async function measure(
  meter: MeterThread,
  snapshot: Snapshot,
  { sink, signal, label }: Session,
): Promise<Measurement[]> {
  try {
    return await meter.measure(snapshot);
  } catch (error) {
    if (signal.aborted) return [];
    sink.count("epochs_failed");
    sink.warn(`${label}: an epoch could not be measured: ${messageOf(error)}`);
    return [];
  }
}

async function deliver(measurements: readonly Measurement[], { sink, signal, context }: Session): Promise<void> {
  if (!signal.aborted) await sink.observe(measurements.map((row) => ({ ...row, station: context.station })));
}

/** Measures a recording at every time of the grid that it holds. A recording can wait, so nothing is skipped. */
export async function playRecording(path: string, session: Session): Promise<void> {
  const { settings, context: { baseDirectory, gridStepS }, sink, signal } = session;
  const onWarning = (message: string): void => sink.warn(message);
  using recording = await openIqRecording(resolve(baseDirectory, path), { ...iqOptionsOf(settings), onWarning });
  using meter = await startMeter(recording.tuning, session);
  const pacer = new Pacer(settings.speed ?? 1, signal);
  let isAnyOnGrid = false;
  for await (
    const snapshot of recordedSnapshots(recording, meter.settings, { stepS: gridStepS, allowsOffGrid: false })
  ) {
    isAnyOnGrid = true;
    await pacer.until(snapshot.time);
    if (signal.aborted) return;
    await deliver(await measure(meter, snapshot, session), session);
  }
  if (isAnyOnGrid) return;
  throw new InputError(path, `it holds no time of the ${formatDuration(gridStepS)} grid; record for longer`);
}

/** Measures a live stream, and opens it again whenever it fails. */
export async function listen(transport: Transport, session: Session): Promise<void> {
  const { settings, context, sink, signal } = session;
  using meter = await startMeter(liveTuning(settings), session);
  // Deliveries run beside the reading, so a station that cannot take one has to stop the reading from outside.
  const refusal = new AbortController();
  const epochs = new LiveEpochs({
    settings: meter.settings,
    gridStepS: context.gridStepS,
    measure: (snapshot) => measure(meter, snapshot, session),
    deliver: (measurements) => deliver(measurements, session).catch((error) => refusal.abort(error)),
    count: (counter, amount) => sink.count(counter, amount),
  });
  await keepOpen(transport, {
    signal: AbortSignal.any([signal, refusal.signal]),
    silenceS: SILENCE_S,
    async use(connection) {
      try {
        await readStream(connection, epochs, meter.settings, session);
      } finally {
        epochs.discard();
        // Before the failure is reported, lest a late epoch call a dead source healthy.
        if (!signal.aborted) await epochs.delivered();
      }
    },
    onFailure(reason) {
      sink.count("reopenings");
      sink.state("failing", reason);
    },
  });
  refusal.signal.throwIfAborted();
}

function liveTuning(settings: SdrSettings): Tuning {
  const { source, sample_rate_hz: askedHz = RTL_DEFAULT_SAMPLE_RATE_HZ } = settings;
  return {
    format: settings.sample_format ?? parseSampleFormat("cu8")!,
    sampleRateHz: source.isDongle ? actualRtlSampleRateHz(askedHz) : askedHz,
    centerHz: source.isDongle ? Math.round(settings.center_hz!) : settings.center_hz!,
    intermediateHz: settings.if_hz,
    isConjugate: settings.conjugate,
  };
}

async function readStream(
  connection: Connection,
  epochs: LiveEpochs,
  meter: MeterSettings,
  session: Session,
): Promise<void> {
  const { settings, context } = session, { sampleRateHz, centerHz, format } = meter.tuning;
  const { gain_db: gainDb, ppm = 0, bias_tee: biasTee = false, sample_rate_hz: askedHz = sampleRateHz } = settings;
  const clock = clockFor(meter, session);
  let bytes = settings.source.isDongle
    ? await tuneDongle(connection, { sampleRateHz: askedHz, centerHz, gainDb, ppm, biasTee })
    : await connection.read();
  let lastLocked = context.now();
  for (let atByte = 0; bytes; atByte += bytes.length, bytes = await connection.read()) {
    const now = context.now();
    clock.arrived(Math.floor((atByte + bytes.length) / bytesPerSample(format)), now);
    epochs.push(bytes, atByte, clock);
    if (clock.isLocked || atByte === 0) lastLocked = now;
    if (Math.abs(secondsBetween(now, lastLocked)) < MAX_UNLOCKED_S) continue;
    throw new Error(
      `samples arrive at ${Math.round(clock.arrivalRateHz)} a second, not steadily at ${Math.round(sampleRateHz)}; ` +
        "check the sample rate and format, or lower the rate if the link or the computer is too slow",
    );
  }
}

function clockFor(meter: MeterSettings, { settings, sink, label }: Session): SampleClock {
  const startsOnSecond = settings.starts_on_second ?? false;
  return new SampleClock({
    sampleRateHz: meter.tuning.sampleRateHz,
    stepS: longestPeriodS(meter),
    startsOnSecond,
    onJump(jumpS) {
      sink.count("sample_gaps");
      const cause = jumpS > 0
        ? `${formatDuration(jumpS)} of samples were lost, or this computer's clock was set forward`
        : `this computer's clock was set back by ${formatDuration(-jumpS)}`;
      if (startsOnSecond) throw new Error(`${cause}, so the stream must start again`);
      sink.warn(`${label}: ${cause}; the epochs in doubt were discarded`);
    },
  });
}
