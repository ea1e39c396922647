import { type Instant, secondsBetween } from "../../src/astro/instant.ts";
import { formatDuration } from "../../src/base/duration.ts";
import { keepOpen } from "../transport/keep_open.ts";
import type { Connection, Transport } from "../transport/transport.ts";
import type { DetectorSetup } from "./detectors.ts";
import { type Finding, Measuring, type Session, setupFor } from "./session.ts";
import type { SdrSettings } from "./settings.ts";
import { LinkPacing } from "./source/link_pacing.ts";
import { LiveBlocks } from "./source/live_blocks.ts";
import { actualRtlSampleRateHz, RTL_DEFAULT_SAMPLE_RATE_HZ, tuneDongle } from "./source/rtl_tcp.ts";
import { SampleClock } from "./source/sample_clock.ts";
import { bytesPerSample, parseSampleFormat } from "./stream/sample_format.ts";
import type { Tuning } from "./stream/tuning.ts";

/** Long enough for a radio to load its firmware. */
const SILENCE_S = 30;
/** A stream whose samples have had no trustworthy time for this long is opened again. */
const MAX_UNVERIFIED_S = 20;
/** Radios drop less than this at a time. More may be waiting in a queue that never drains, which a new link empties. */
const MAX_LOSS_S = 1;
/** Time tags step by this, where no code's period asks for more. */
const TAG_STEP_S = 0.001;
const SATURATED_LINK =
  "the link never pauses, so time tags may be late by one of the server's blocks; lower the sample " +
  "rate, or run the station beside the radio";

/** Measures a live stream, and opens it again whenever it fails. */
export async function listen(transport: Transport, session: Session): Promise<void> {
  const { settings, context, sink, signal } = session, setup = await setupFor(liveTuning(settings), session);
  await using measuring = new Measuring(setup, session);
  const { refusal } = measuring;
  const blocks = new LiveBlocks<Finding>({
    tuning: setup.tuning,
    gridStepS: context.gridStepS,
    measure: async (block) => (await measuring.measure(block))?.findings,
    deliver: (findings) => measuring.deliver(findings),
    count: (counter, amount) => sink.count(counter, amount),
  });
  const position = { bytes: 0 };
  await keepOpen(transport, {
    signal: AbortSignal.any([signal, refusal.signal]),
    silenceS: SILENCE_S,
    async use(connection) {
      try {
        await readStream(connection, { blocks, setup, position }, session);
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
    // An oscillator above the band, as in a C-band LNB, turns the spectrum round.
    isConjugate: settings.conjugate !== (settings.lnb_hz ?? 0) > settings.center_hz!,
  };
}

/** What outlasts a connection. */
interface Stream {
  readonly blocks: LiveBlocks<Finding>;
  readonly setup: DetectorSetup;
  /** How far the last connection came, which may be to the middle of a sample. */
  readonly position: { bytes: number };
}

async function readStream(
  connection: Connection,
  { blocks, setup, position }: Stream,
  session: Session,
): Promise<void> {
  const { settings, context } = session, { sampleRateHz, centerHz, format } = setup.tuning;
  const { gain_db: gainDb, ppm, bias_tee: biasTee, lnb_hz: lnbHz = 0, sample_rate_hz: askedHz = sampleRateHz } =
    settings;
  const clock = clockFor(setup, session), pacing = settings.source.scheme === "tcp" ? new LinkPacing() : undefined;
  let bytes = settings.source.isDongle
    ? await tuneDongle(connection, {
      sampleRateHz: askedHz,
      centerHz: Math.abs(centerHz - lnbHz),
      gainDb,
      ppm,
      biasTee,
      onWarning: (message) => session.sink.warn(`${session.label}: ${message}`),
    })
    : await connection.read();
  let verified: { readonly samples: number; readonly at: Instant } | undefined;
  let hasWarned = false;
  position.bytes = connection.resumes ? position.bytes % bytesPerSample(format) : 0;
  for (; bytes; bytes = await connection.read()) {
    const atByte = position.bytes;
    position.bytes += bytes.length;
    const now = context.now();
    const sentBy = pacing?.sentBy(atByte, bytes.length, now) ?? now;
    const samples = Math.floor((atByte + bytes.length) / bytesPerSample(format));
    clock.arrived(samples, sentBy);
    blocks.push(bytes, atByte, clock);
    if (pacing?.isSaturated && !hasWarned) {
      hasWarned = true;
      session.sink.warn(`${session.label}: ${SATURATED_LINK}`);
    }
    if (!verified || clock.verifiedSamples === samples) verified = { samples, at: now };
    const unverifiedS = Math.abs(secondsBetween(now, verified.at));
    if (unverifiedS < MAX_UNVERIFIED_S) continue;
    session.sink.count("sample_gaps");
    throw new Error(
      `samples arrive at ${Math.round((samples - verified.samples) / unverifiedS)} a second, not steadily at ` +
        `${Math.round(sampleRateHz)}, so their times are not known; check the sample rate and format, or lower the ` +
        "rate if the link or the computer is too slow",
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
      if (jumpS > MAX_LOSS_S) {
        throw new Error(
          `the samples are ${formatDuration(jumpS)} behind this computer's clock, so the stream must start again`,
        );
      }
      const cause = jumpS > 0
        ? `${formatDuration(jumpS)} of samples were lost, or this computer's clock was set forward`
        : `this computer's clock was set back by ${formatDuration(-jumpS)}`;
      if (startsOnSecond) throw new Error(`${cause}, so the stream must start again`);
      sink.warn(`${label}: ${cause}; the epochs in doubt were discarded`);
    },
  });
}
