import type { z } from "zod";
import { type Instant, secondsBetween } from "../src/astro/instant.ts";
import { formatDuration } from "../src/base/duration.ts";
import { DopplerSampler } from "../src/observation/doppler_sampler.ts";
import { DopplerSignCheck } from "../src/observation/doppler_sign.ts";
import { CLOCK_STEP_M, GridSampler, MAX_BRIDGED_GAP_S, NEAR_GRID_S } from "../src/observation/grid.ts";
import { isCarrier, MAX_SIGNALS, type Observation, pseudorangeRateMps } from "../src/observation/observation.ts";
import { heardHz } from "../src/observation/station_track.ts";
import type { Track } from "../src/observation/track.ts";
import type { Receiver, ReceiverSink, ReceiverState } from "./adapter/receiver.ts";
import type { clockSetting } from "./adapter/settings.ts";
import { isNameless, QUIET_S, TrackAssembler } from "./track_assembler.ts";

type ClockSource = z.output<typeof clockSetting>;

/** After this many grid steps and epochs with nothing on the grid, the operator is told. */
const MAX_MISSED_STEPS = 3;
const MAX_MISSED_EPOCHS = 10;
/** Ranges are compared for a clock step over at most this time, in which no orbit strays far from its Doppler. */
const MAX_STEP_GAP_S = 60;

/**
 * What every kind of receiver goes through on its way to the station: its clock is stated as configured, its Doppler
 * is checked, its ranges are moved onto the grid, Doppler alone is thinned, nameless rows are gathered into tracks,
 * and its state follows its data.
 */
export function conditioned(receiver: Receiver, options: { clock: ClockSource; gridStepS: number }): Receiver {
  return {
    label: receiver.label,
    async run(sink, signal) {
      const conditioner = new Conditioner(sink, { ...options, label: receiver.label });
      conditioner.state("opening");
      await receiver.run(conditioner, signal).finally(() => conditioner.endTracks());
      if (!signal.aborted) conditioner.state("finished");
    },
  };
}

class Conditioner implements ReceiverSink {
  readonly #grid: GridSampler;
  readonly #doppler: DopplerSampler;
  readonly #signCheck: DopplerSignCheck;
  readonly #latest = new Map<string, Observation>();
  readonly #assembler = new TrackAssembler();
  #quietWatch?: ReturnType<typeof setInterval>;
  /** Tracks that are on their way to the sink. */
  #delivering: Promise<void> = Promise.resolve();
  #state?: ReceiverState;
  #lastStep?: Instant;
  #missed?: { readonly since: Instant; epochs: number };
  #hasWarnedOffGrid = false;

  constructor(
    private readonly sink: ReceiverSink,
    private readonly options: { clock: ClockSource; gridStepS: number; label: string },
  ) {
    this.#grid = new GridSampler(options.gridStepS);
    this.#doppler = new DopplerSampler(options.gridStepS);
    this.#signCheck = new DopplerSignCheck({
      mend: true,
      onReversed: (text) => sink.warn(`${options.label}: ${text}`),
    });
  }

  async observe(rows: readonly Observation[]): Promise<void> {
    this.state("receiving");
    const { nameless, observations = [] } = Object.groupBy(
      rows,
      (row) => isNameless(row) ? "nameless" : "observations",
    );
    if (nameless) await this.#assemble(nameless);
    if (observations.length === 0) return;
    const checked = this.#signCheck.push(observations);
    for (const observation of checked) this.#watchForClockStep(observation);
    const kept = checked.map((observation) => withClock(observation, this.options.clock))
      .flatMap((observation) => this.#doppler.keep(observation, this.#grid.push([observation])));
    if (kept.length === 0) return this.#noteMissedGrid(observations[0]!.time);
    this.#missed = undefined;
    await this.sink.observe(kept);
  }

  /** Hands over what is still being heard. */
  endTracks(): Promise<void> {
    clearInterval(this.#quietWatch);
    return this.#deliver(this.#assembler.endQuiet());
  }

  state(state: ReceiverState, detail?: string): void {
    if (state === this.#state && state !== "failing") return;
    this.#state = state;
    this.sink.state(state, detail);
  }

  readonly position: ReceiverSink["position"] = (ecefM) => this.sink.position(ecefM);
  readonly tracks: ReceiverSink["tracks"] = (tracks) => this.sink.tracks?.(tracks);
  readonly following: ReceiverSink["following"] = () => this.sink.following?.();
  readonly waterfalls: ReceiverSink["waterfalls"] = (waterfalls) => this.sink.waterfalls?.(waterfalls);
  readonly warn: ReceiverSink["warn"] = (message) => this.sink.warn(message);
  readonly count: ReceiverSink["count"] = (counter, amount) => this.sink.count(counter, amount);

  #assemble(rows: readonly Observation[]): Promise<void> {
    const nowS = (): number => performance.now() / 1000;
    // A failure stays in `#delivering`, and the receiver meets it with its next row.
    const deliverQuiet = (): void => void this.#deliver(this.#assembler.endQuiet(nowS())).catch(() => {});
    this.#quietWatch ??= setInterval(deliverQuiet, 1000 * QUIET_S / 4);
    const heard = rows.map((row) => withClock(row, this.options.clock)).filter((row) => isCarrier(heardHz(row)));
    if (heard.length < rows.length) this.sink.count("rows_without_frequency", rows.length - heard.length);
    if (heard.length > 0) this.sink.following?.();
    return this.#deliver(heard.flatMap((row) => this.#assembler.push(row, nowS())));
  }

  #deliver(tracks: readonly Track[]): Promise<void> {
    if (tracks.length > 0) this.#delivering = this.#delivering.then(() => this.sink.tracks?.(tracks));
    return this.#delivering;
  }

  #watchForClockStep(observation: Observation): void {
    const { signal, time } = observation, previous = this.#latest.get(signal);
    if (!previous && this.#latest.size >= MAX_SIGNALS) this.#latest.clear();
    this.#latest.set(signal, observation);
    if (!previous || !isClockStep(previous, observation)) return;
    if (!this.#lastStep || secondsBetween(time, this.#lastStep) !== 0) this.sink.count("clock_steps");
    this.#lastStep = time;
  }

  #noteMissedGrid(time: Instant): void {
    const { label, gridStepS } = this.options;
    const missed = this.#missed ??= { since: time, epochs: 0 };
    if (++missed.epochs < MAX_MISSED_EPOCHS) return;
    if (this.#hasWarnedOffGrid || Math.abs(secondsBetween(time, missed.since)) <= MAX_MISSED_STEPS * gridStepS) return;
    this.#hasWarnedOffGrid = true;
    this.sink.warn(
      `${label}: no time tag falls on the ${formatDuration(gridStepS)} grid of GPS time, so nothing is kept; measure ` +
        `within ${formatDuration(NEAR_GRID_S)} of it, or at least every ${formatDuration(MAX_BRIDGED_GAP_S)}`,
    );
  }
}

function withClock(observation: Observation, clock: ClockSource): Observation {
  if (clock === "receiver") return observation;
  const stated = clock === "steered" ? 0 : undefined;
  return { ...observation, clockBiasS: stated, clockDrift: stated };
}

/** Whether a whole range went some milliseconds of light further than its Doppler says. */
function isClockStep(earlier: Observation, later: Observation): boolean {
  const gapS = secondsBetween(later.time, earlier.time);
  if (later.ambiguityS !== 0 || !(gapS > 0 && gapS <= MAX_STEP_GAP_S)) return false;
  const expectedM = gapS * ((pseudorangeRateMps(earlier) ?? 0) + (pseudorangeRateMps(later) ?? 0)) / 2;
  const steps = ((later.pseudorangeM ?? NaN) - (earlier.pseudorangeM ?? NaN) - expectedM) / CLOCK_STEP_M;
  return Math.abs(steps) > 0.5 && Math.abs(steps - Math.round(steps)) < 0.01;
}
