import type { Receiver, ReceiverSink } from "../../../hw/adapter/receiver.ts";
import { createReceiver, type ReceiverSettings } from "../../../hw/receivers.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { norm, subtract, type Vector3 } from "../../astro/vector.ts";
import { formatDuration } from "../../base/duration.ts";
import type { Observation } from "../../observation/observation.ts";
import { formatCount, formatDistance, formatTime, listNames } from "../../report/wording.ts";
import type { Config } from "../config.ts";
import { hostClock } from "../clocks.ts";
import { receiverContext } from "../daemon/receiver_host.ts";
import { withoutLabel } from "../web/health.ts";
import { examine, type Finding, ok, type Outcome, problem, warning } from "./finding.ts";

/** Lets a receiver say why nothing came, before the check gives up on it. */
const DIAGNOSIS_GRACE_S = 2;
const MAX_WARNINGS = 5;
/** Beyond the error of a receiver's own fix. */
const MAX_POSITION_GAP_M = 100;
/** Beyond any delay in delivery, and less than the 18 s by which GPS time leads UTC. */
const MAX_TIME_GAP_S = 15;

export interface Patience {
  /** The longest wait for a receiver's first observation. */
  readonly waitS: number;
  /** Ends the wait early. */
  readonly signal: AbortSignal;
}

/** Listens to a receiver until it first delivers or fails. Nothing is stored. */
class Trial implements ReceiverSink {
  readonly done = new AbortController();
  readonly warnings = new Set<string>();
  observations: readonly Observation[] = [];
  /** The host's clock minus the newest time tag, when that came. */
  lagS = 0;
  positionEcefM?: Vector3;
  failure?: string;
  isReceiving = false;
  hearsTrack = false;

  observe(observations: readonly Observation[]): void {
    if (this.done.signal.aborted || observations.length === 0) return;
    this.observations = observations;
    this.lagS = secondsBetween(hostClock(), observations.at(-1)!.time);
    this.done.abort();
  }

  following(): void {
    this.hearsTrack = true;
    this.done.abort();
  }

  state(...[state, detail]: Parameters<ReceiverSink["state"]>): void {
    this.isReceiving ||= state === "receiving";
    if (this.done.signal.aborted || state === "opening" || state === "receiving") return;
    this.failure = detail ?? "it ended without an observation on the time grid; check that it is the right source";
    this.done.abort();
  }

  position(ecefM: Vector3): void {
    this.positionEcefM = ecefM;
  }

  warn(message: string): void {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.add(message);
  }

  count(): void {}
}

async function tryOut(receiver: Receiver, { waitS, signal }: Patience): Promise<Trial> {
  const trial = new Trial();
  const timer = setTimeout(() => trial.done.abort(), (waitS + DIAGNOSIS_GRACE_S) * 1000);
  await receiver.run(trial, AbortSignal.any([trial.done.signal, signal])).finally(() => clearTimeout(timer));
  return trial;
}

function delivery(trial: Trial, { gridStepS }: Config, waitS: number): Outcome {
  const { observations, failure, isReceiving, hearsTrack } = trial;
  if (failure !== undefined) return problem(failure);
  if (hearsTrack && observations.length === 0) return ok("it hears a nameless track");
  const signals = [...new Set(observations.map(({ signal }) => signal))];
  if (observations[0]) {
    return ok(
      `${formatCount(signals.length, "signal")} at ${formatTime(observations[0].time)} UTC: ${listNames(signals)}`,
    );
  }
  const nothing = `no observation in ${formatDuration(waitS)}`;
  const grid = `the grid is ${formatDuration(gridStepS)}`;
  if (waitS < gridStepS) return warning(`${nothing}, but ${grid}; give a longer --wait`);
  const cure = "check the antenna, and that a transmitter is in view";
  return warning(isReceiving ? `it is working, but gave ${nothing}; ${cure}` : `it gave ${nothing}; ${cure}`);
}

function positionOutcome(trial: Trial, { positionEcefM: configured }: Config): Outcome | undefined {
  if (trial.observations.length === 0) return undefined;
  if (!configured && !trial.positionEcefM) {
    return warning("it has not reported a position, and the config has none; give one in [station]");
  }
  const gapM = configured && trial.positionEcefM ? norm(subtract(configured, trial.positionEcefM)) : 0;
  if (gapM <= MAX_POSITION_GAP_M) return undefined;
  return warning(`it reports a position ${formatDistance(gapM)} from the one in [station]; correct whichever is wrong`);
}

function clockOutcome({ lagS }: Trial, settings: ReceiverSettings, config: Config): Outcome | undefined {
  if (settings.clock === "references" && config.solver.referenceFiles.length === 0) {
    return warning('clock = "references", but this station has no solver.reference_files to set the clock by');
  }
  const isLive = settings.kind === "stream" && settings.source.scheme !== "file";
  if (!isLive || Math.abs(lagS) <= MAX_TIME_GAP_S) return undefined;
  const gap = `${formatDuration(Math.abs(lagS))} ${lagS > 0 ? "behind" : "ahead of"}`;
  return warning(`its time tags are ${gap} this computer's clock; check that both are set, and that the tags are UTC`);
}

/** Opens the receiver as the station would, and waits up to `waitS` for its first observations. */
export function checkReceiver(settings: ReceiverSettings, config: Config, patience: Patience): Promise<Finding[]> {
  const { waitS } = patience;
  const impatient = "silence" in settings ? { ...settings, silence: Math.min(settings.silence, waitS) } : settings;
  const receiver = createReceiver(impatient, receiverContext(config));
  return examine(`receiver ${receiver.label}`, async () => {
    const trial = await tryOut(receiver, patience);
    return [
      delivery(trial, config, waitS),
      ...[...trial.warnings].map(warning),
      positionOutcome(trial, config),
      clockOutcome(trial, settings, config),
    ].flatMap((outcome) => outcome ? { ...outcome, message: withoutLabel(outcome.message, receiver.label) } : []);
  });
}
