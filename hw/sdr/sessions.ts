import { resolve } from "node:path";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { formatDuration } from "../../src/base/duration.ts";
import { InputError, messageOf } from "../../src/base/input_error.ts";
import { nextGridTime } from "../../src/observation/grid.ts";
import type { ReceiverContext, ReceiverSink } from "../adapter.ts";
import { Pacer } from "../pacer.ts";
import { keepOpen } from "../transport/keep_open.ts";
import type { Connection, Transport } from "../transport/transport.ts";
import type { Measurement } from "./detector.ts";
import type { Block } from "./detector_bank.ts";
import { DetectorThread, type ThreadFindings } from "./detector_thread.ts";
import { createDetectors, type DetectorSetup, shortestRunOf } from "./detectors.ts";
import type { IqOptions } from "./iq_options.ts";
import { measureOptionsIn } from "./measure_options.ts";
import { bytesPerSample, parseSampleFormat } from "./sample_format.ts";
import type { SdrSettings } from "./settings.ts";
import { measurableIn } from "./source/fm_audio.ts";
import { openIqRecording } from "./source/iq_recording.ts";
import { LinkPacing } from "./source/link_pacing.ts";
import { LiveBlocks } from "./source/live_blocks.ts";
import { findingsIn } from "./source/recorded_blocks.ts";
import { actualRtlSampleRateHz, RTL_DEFAULT_SAMPLE_RATE_HZ, tuneDongle } from "./source/rtl_tcp.ts";
import { SampleClock } from "./source/sample_clock.ts";
import { loadTargets } from "./targets.ts";
import type { Tuning } from "./tuning.ts";

/** Long enough for a radio to load its firmware. */
const SILENCE_S = 30;
/** A stream whose samples have had no trustworthy time for this long is opened again. */
const MAX_UNLOCKED_S = 15;
/** Time tags step by this, where no code's period asks for more. */
const TAG_STEP_S = 0.001;
/** The page's waterfall holds a pass, and costs a small part of what measuring does. */
const WATERFALL = { rowS: 3, share: 0.1 };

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
    carriersHz: settings.carrier_hz,
    bandwidthHz: settings.bandwidth_hz,
    keepsSteady: settings.steady,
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

async function setupFor(tuning: Tuning, { settings, context }: Session): Promise<DetectorSetup> {
  const options = iqOptionsOf(settings), targets = await loadTargets(options, tuning, context.baseDirectory);
  return {
    ...measureOptionsIn(options),
    tuning,
    targets,
    stepS: context.gridStepS,
    allowsOffGrid: false,
    waterfall: WATERFALL,
  };
}

/** A fault in the detectors costs the rest of that run only. */
async function measure(
  thread: DetectorThread,
  block: Block,
  { sink, signal, label }: Session,
): Promise<ThreadFindings | undefined> {
  try {
    const findings = await thread.push(block);
    if (signal.aborted) return undefined;
    for (const warning of findings.warnings) sink.warn(`${label}: ${warning}`);
    if (findings.waterfalls) sink.waterfalls?.(findings.waterfalls);
    return findings;
  } catch (error) {
    if (signal.aborted) return undefined;
    sink.count("epochs_failed");
    sink.warn(`${label}: an epoch could not be measured: ${messageOf(error)}`);
    return undefined;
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
  const { tuning, captures, positionEcefM } = recording, wanted = await setupFor(tuning, session);
  const setup = {
    ...wanted,
    targets: await measurableIn(recording, wanted.targets, (doubt) => onWarning(`${path}: ${doubt}`)),
  };
  const shortestRunS = shortestRunOf(createDetectors(setup));
  using thread = new DetectorThread(setup);
  if (positionEcefM) sink.position(positionEcefM);
  const pacer = new Pacer(settings.speed ?? 1, signal),
    givenUp = { measurements: [], warnings: [], nextSample: Infinity };
  const push = async (block: Block): Promise<ThreadFindings> => {
    await pacer.until(addSeconds(block.tag.time, block.firstSample / tuning.sampleRateHz));
    return (signal.aborted ? undefined : await measure(thread, block, session)) ?? givenUp;
  };
  let isAnyFound = false;
  for await (const { measurements } of findingsIn(recording, { shortestRunS, push })) {
    if (signal.aborted) return;
    isAnyFound ||= measurements.length > 0;
    await deliver(measurements, session);
  }
  const holdsEpoch = captures.some(({ start, sampleCount }) => {
    return start &&
      secondsBetween(nextGridTime(addSeconds(start, -1e-9), gridStepS), start) * tuning.sampleRateHz < sampleCount;
  });
  if (isAnyFound || holdsEpoch || signal.aborted) return;
  throw new InputError(path, `it holds no time of the ${formatDuration(gridStepS)} grid; record for longer`);
}

/** Measures a live stream, and opens it again whenever it fails. */
export async function listen(transport: Transport, session: Session): Promise<void> {
  const { settings, context, sink, signal } = session, setup = await setupFor(liveTuning(settings), session);
  // Settings that cannot work are refused here, where they can be reported.
  createDetectors(setup);
  using thread = new DetectorThread(setup);
  // Deliveries run beside the reading, so a station that cannot take one has to stop the reading from outside.
  const refusal = new AbortController();
  const blocks = new LiveBlocks({
    tuning: setup.tuning,
    gridStepS: context.gridStepS,
    measure: async (block) => (await measure(thread, block, session))?.measurements,
    deliver: (measurements) => deliver(measurements, session).catch((error) => refusal.abort(error)),
    count: (counter, amount) => sink.count(counter, amount),
  });
  await keepOpen(transport, {
    signal: AbortSignal.any([signal, refusal.signal]),
    silenceS: SILENCE_S,
    async use(connection) {
      try {
        await readStream(connection, blocks, setup, session);
      } finally {
        blocks.discard();
        // Before the failure is reported, lest a late epoch call a dead source healthy.
        if (!signal.aborted) await blocks.delivered();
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
  blocks: LiveBlocks,
  setup: DetectorSetup,
  session: Session,
): Promise<void> {
  const { settings, context } = session, { sampleRateHz, centerHz, format } = setup.tuning;
  const { gain_db: gainDb, ppm, bias_tee: biasTee, sample_rate_hz: askedHz = sampleRateHz } = settings;
  const clock = clockFor(setup, session), pacing = settings.source.scheme === "tcp" ? new LinkPacing() : undefined;
  let bytes = settings.source.isDongle
    ? await tuneDongle(connection, { sampleRateHz: askedHz, centerHz, gainDb, ppm, biasTee })
    : await connection.read();
  let lastLocked = context.now(), hasWarned = false;
  for (let atByte = 0; bytes; atByte += bytes.length, bytes = await connection.read()) {
    const now = context.now();
    const sentBytes = pacing?.sentBytes(atByte, bytes.length, now) ?? atByte + bytes.length;
    clock.arrived(Math.floor(sentBytes / bytesPerSample(format)), now);
    blocks.push(bytes, atByte, clock);
    if (pacing?.isSaturated && !hasWarned) {
      hasWarned = true;
      session.sink.warn(
        `${session.label}: the link never pauses, so time tags may be late by a block of the server's; lower the sample rate, or run the station beside the radio`,
      );
    }
    if (clock.isLocked || atByte === 0) lastLocked = now;
    if (Math.abs(secondsBetween(now, lastLocked)) < MAX_UNLOCKED_S) continue;
    throw new Error(
      `samples arrive at ${Math.round(clock.arrivalRateHz)} a second, not steadily at ${Math.round(sampleRateHz)}; ` +
        "check the sample rate and format, or lower the rate if the link or the computer is too slow",
    );
  }
}

function clockFor({ tuning, targets }: DetectorSetup, { settings, sink, label }: Session): SampleClock {
  const startsOnSecond = settings.starts_on_second ?? false;
  return new SampleClock({
    sampleRateHz: tuning.sampleRateHz,
    stepS: Math.max(0, ...targets.map((target) => target.kind === "periodic" ? target.periodS : 0)) || TAG_STEP_S,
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
