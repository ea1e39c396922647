import { resolve } from "node:path";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { formatDuration } from "../../src/base/duration.ts";
import { InputError } from "../../src/base/input_error.ts";
import { nextGridTime } from "../../src/observation/grid.ts";
import { Pacer } from "../adapter/pacer.ts";
import { measurableIn } from "./fm_audio.ts";
import { type Finding, iqOptionsOf, Measuring, type Session, setupFor } from "./session.ts";
import { type IqRecording, openIqRecording } from "./source/iq_recording.ts";
import { findingsIn } from "./source/recorded_blocks.ts";
import type { Block } from "./stream/detector_bank.ts";

/** Measures a recording at every time of the grid that it holds. A recording can wait, so nothing is skipped. */
export async function playRecording(path: string, session: Session): Promise<void> {
  const { settings, context: { baseDirectory, gridStepS }, sink, signal } = session;
  const onWarning = (message: string): void => sink.warn(message);
  using recording = await openIqRecording(resolve(baseDirectory, path), { ...iqOptionsOf(settings), onWarning });
  const { tuning, positionEcefM } = recording, setup = await setupFor(tuning, session);
  const targets = await measurableIn(recording, setup.targets, (doubt) => onWarning(`${path}: ${doubt}`));
  await using measuring = new Measuring({ ...setup, targets }, session);
  if (positionEcefM) sink.position(positionEcefM);

  const pacer = new Pacer(settings.speed ?? 1, signal);
  const push = async (block: Block): Promise<{ findings: Finding[]; nextSample: number }> => {
    await pacer.until(addSeconds(block.tag.time, block.firstSample / tuning.sampleRateHz));
    return (signal.aborted ? undefined : await measuring.measure(block)) ?? { findings: [], nextSample: Infinity };
  };
  let isAnyFound = false;
  for await (const { findings } of findingsIn(recording, { shortestRunS: measuring.shortestRunS, push })) {
    if (signal.aborted) return;
    isAnyFound ||= findings.length > 0;
    await measuring.deliver(findings);
    await measuring.correlation?.caughtUp();
    measuring.refusal.signal.throwIfAborted();
  }
  await measuring.correlation?.lastAnswers(signal);
  if (isAnyFound || holdsEpoch(recording, gridStepS) || signal.aborted) return;
  throw new InputError(path, `it holds no time of the ${formatDuration(gridStepS)} grid; record for longer`);
}

function holdsEpoch({ captures, tuning }: IqRecording, gridStepS: number): boolean {
  return captures.some(({ start, sampleCount }) => {
    return start &&
      secondsBetween(nextGridTime(addSeconds(start, -1e-9), gridStepS), start) * tuning.sampleRateHz < sampleCount;
  });
}
