import { dirname } from "node:path";
import type { Receiver, ReceiverContext, ReceiverSink, ReceiverState } from "../../../hw/adapter/receiver.ts";
import { Backoff, pause } from "../../../hw/transport/backoff.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { InputError, messageOf } from "../../base/input_error.ts";
import { formatCount, listNames } from "../../base/phrases.ts";
import { isOnGround } from "../../formats/stations_csv.ts";
import type { Reporter } from "../../net/reporter.ts";
import type { Observation } from "../../observation/observation.ts";
import type { Track } from "../../observation/track.ts";
import type { Waterfall } from "../../observation/waterfall.ts";
import type { Config } from "../config.ts";
import { ageS, hostClock, monotonicS } from "../clocks.ts";
import type { Recorder } from "../store/recorder.ts";
import type { ReceiverStatus } from "../status.ts";

/** These count data that a receiver had, or should have had, and did not deliver. */
const LOSS_COUNTERS = ["sample_gaps", "epochs_discarded", "epochs_skipped", "epochs_failed"];

export function receiverContext({ name, positionEcefM, gridStepS, path }: Config, now = hostClock): ReceiverContext {
  return { station: name, positionEcefM, gridStepS, baseDirectory: dirname(path), now };
}

export interface ReceiverHostOptions {
  readonly recorder: Recorder;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
  /** The config's position is the operator's word, and a receiver's own does not replace it. */
  readonly isPositionConfigured: boolean;
}

/** Runs one receiver, passes what it measures to the recorder, and keeps its status. */
export class ReceiverHost implements ReceiverSink {
  readonly #counters: Record<string, number> = {};
  #state: ReceiverState = "opening";
  #detail?: string;
  #observations = 0;
  #observedAtS?: number;
  #loss?: { readonly counter: string; readonly atS: number };
  #waterfalls?: readonly Waterfall[];

  constructor(private readonly receiver: Receiver, private readonly options: ReceiverHostOptions) {}

  /** Rejects only with an InputError, for settings that can never work. After any other fault it starts again. */
  async run(): Promise<void> {
    const { signal } = this.options, backoff = new Backoff();
    while (!signal.aborted) {
      try {
        return await this.receiver.run(this, signal);
      } catch (error) {
        if (error instanceof InputError) throw error;
        this.count("restarts");
        this.state("failing", `internal fault: ${messageOf(error)}`);
        await pause(backoff.nextS(), signal);
      }
    }
  }

  status(): ReceiverStatus {
    return {
      label: this.receiver.label,
      state: this.#state,
      detail: this.#detail,
      observations: this.#observations,
      observationAgeS: ageS(this.#observedAtS),
      loss: this.#loss && { counter: this.#loss.counter, ageS: monotonicS() - this.#loss.atS },
      counters: this.#counters,
      waterfalls: this.#waterfalls,
    };
  }

  async observe(observations: readonly Observation[]): Promise<void> {
    const { recorder, reporter, signal } = this.options, { label } = this.receiver;
    this.#warnOfNoPosition();
    const stored = await recorder.observe(observations, signal);
    if (stored === 0) return;
    this.#observations += stored;
    this.#observedAtS = monotonicS();
    // While stopping, the recorder may have given up on some, so nothing more is vouched for.
    if (signal.aborted) return;
    const epoch = formatIsoUtc(observations.at(-1)!.time);
    reporter.event("debug", "stored", `${label}: ${stored} on disk, up to ${epoch}`, { observations: stored, epoch });
  }

  async tracks(tracks: readonly Track[]): Promise<void> {
    const { recorder, reporter, signal } = this.options;
    const { label } = this.receiver;
    this.#warnOfNoPosition();
    const stored = await recorder.keepTracks(tracks, signal);
    if (stored === 0) return;
    this.#observations += stored;
    this.#observedAtS = monotonicS();
    this.count("tracks", tracks.length);
    const names = listNames(tracks.map(({ name }) => name));
    reporter.event("info", "tracks-stored", `${label}: stored ${formatCount(tracks.length, "track")}: ${names}`, {
      receiver: label,
      tracks: tracks.length,
    });
  }

  following(): void {
    this.#observedAtS = monotonicS();
  }

  position(ecefM: Vector3): void {
    if (!isOnGround(ecefM)) this.count("positions_off_the_ground");
    else if (!this.options.isPositionConfigured) this.options.recorder.positionEcefM = ecefM;
  }

  state(state: ReceiverState, detail?: string): void {
    if (state === this.#state && detail === this.#detail) return;
    this.#state = state;
    this.#detail = detail;
    const { label } = this.receiver, level = state === "failing" ? "warning" : state === "opening" ? "debug" : "info";
    const message = detail?.startsWith(label) ? detail : `${label}: ${detail ?? state}`;
    this.options.reporter.event(level, `receiver-${state}`, message, {
      receiver: label,
      observations: this.#observations,
    });
  }

  waterfalls(waterfalls: readonly Waterfall[]): void {
    this.#waterfalls = waterfalls;
  }

  warn(message: string): void {
    this.options.reporter.event("warning", "receiver-warning", message, { receiver: this.receiver.label });
  }

  count(counter: string, amount = 1): void {
    this.#counters[counter] = (this.#counters[counter] ?? 0) + amount;
    if (LOSS_COUNTERS.includes(counter)) this.#loss = { counter, atS: monotonicS() };
  }

  #warnOfNoPosition(): void {
    const { recorder, reporter } = this.options;
    const { label } = this.receiver;
    if (recorder.positionEcefM || this.#observations > 0) return;
    const message = `${label}: no position is known, so this station's data cannot be used yet; give one in [station]`;
    reporter.event("warning", "no-position", message, { receiver: label });
  }
}
