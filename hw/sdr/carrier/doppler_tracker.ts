import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import type { Sweep } from "../dsp/sweep_fit.ts";
import { maxDopplerRateHzPerS } from "../waveform/waveform.ts";

/** A track outlasts a fade or a pause between bursts of up to this, and remembers as much of its past. */
export const TRACK_MEMORY_S = 60;
const MAX_TRACKS = 64;
const GATE_SIGMAS = 5;
/** The Doppler rate of a low pass goes from its most to nearly nothing in about this time. */
const PASS_TURN_S = 40;
/** A transmitter's own frequency wanders by about this fraction in a second. */
const WANDER = 1e-8;
/**
 * A low satellite's range accelerates by more than the first of these even at the horizon, and an oscillator on the
 * ground seems to by less. The second is shown by one look alone, and no oscillator that is running drifts so fast.
 */
const MOVING_MPS2 = 1;
const PLAINLY_MOVING_MPS2 = 15;
const MIN_MOVING_DETECTIONS = 3;

/** A signal in one stretch of samples. */
export interface Detection extends Omit<Sweep, "timeS"> {
  readonly time: Instant;
  /** Its power over the noise density. */
  readonly cn0Hz: number;
  /** Its phase followed the sweep, so that its rate can be believed from this one look. */
  readonly isCoherent: boolean;
  /** Only its motion can show that it is a satellite. */
  readonly mayBeSpur?: boolean;
}

/** The detections of one transmitter. */
export interface DopplerTrack<Item extends Detection> {
  /** The oldest first. */
  readonly detections: Item[];
  /** It sweeps as only a satellite does. */
  isMoving: boolean;
}

/** Joins detections into tracks, and tells a satellite from a spur or a local carrier by how its frequency moves. */
export class DopplerTracker<Item extends Detection> {
  #tracks: DopplerTrack<Item>[] = [];

  constructor(private readonly carrierHz: number) {}

  /** Gives the track of each detection of one stretch, in their order. */
  update(detections: readonly Item[]): DopplerTrack<Item>[] {
    const pairs = detections.flatMap((detection) =>
      this.#tracks.map((track) => ({ detection, track, cost: this.#cost(track.detections.at(-1)!, detection) }))
    ).filter(({ cost }) => cost < Infinity).sort((a, b) => a.cost - b.cost);
    const joined = new Map<Item, DopplerTrack<Item>>(), taken = new Set<DopplerTrack<Item>>();
    for (const { detection, track } of pairs) {
      if (!joined.has(detection) && !taken.has(track)) taken.add(joined.set(detection, track).get(detection)!);
    }
    const updated = detections.map((detection) => {
      const track = joined.get(detection) ?? { detections: [], isMoving: false };
      track.detections.push(detection);
      while (secondsBetween(detection.time, track.detections[0]!.time) > TRACK_MEMORY_S) track.detections.shift();
      track.isMoving = this.#isMoving(track);
      return track;
    });
    this.#tracks = [...updated, ...this.#tracks.filter((track) => !taken.has(track))].slice(0, MAX_TRACKS);
    return updated;
  }

  /** The negative log-likelihood that the later follows from the earlier; Infinity outside the gate. */
  #cost(earlier: Detection, later: Detection): number {
    const gapS = secondsBetween(later.time, earlier.time), { carrierHz } = this;
    if (!(gapS >= 0 && gapS <= TRACK_MEMORY_S)) return Infinity;
    const rateSigma = Math.hypot(earlier.rateSigmaHzPerS, later.rateSigmaHzPerS);
    const bendHzPerS = maxDopplerRateHzPerS(carrierHz) / PASS_TURN_S * gapS,
      wanderHz = WANDER * carrierHz * Math.sqrt(gapS);
    if (
      Math.abs(later.rateHzPerS - earlier.rateHzPerS) > GATE_SIGMAS * rateSigma + bendHzPerS + 2 * WANDER * carrierHz
    ) {
      return Infinity;
    }
    const missHz = later.frequencyHz - earlier.frequencyHz - gapS * (earlier.rateHzPerS + later.rateHzPerS) / 2;
    const gateHz = GATE_SIGMAS * Math.hypot(earlier.sigmaHz, later.sigmaHz, rateSigma * gapS / 2) + wanderHz +
      bendHzPerS * gapS ** 2 / (12 * PASS_TURN_S);
    return Math.abs(missHz) < gateHz ? (GATE_SIGMAS * missHz / gateHz) ** 2 / 2 + Math.log(gateHz) : Infinity;
  }

  /** A track that is moving stays so until it has all but stopped, as it does where a high pass ends. */
  #isMoving({ detections, isMoving }: DopplerTrack<Item>): boolean {
    const first = detections[0]!, last = detections.at(-1)!, hzPerMps = this.carrierHz / SPEED_OF_LIGHT_MPS;
    const leastRateOf = (detection: Detection): number =>
      Math.abs(detection.rateHzPerS) - GATE_SIGMAS * detection.rateSigmaHzPerS;
    if (last.isCoherent && leastRateOf(last) > PLAINLY_MOVING_MPS2 * hzPerMps) return true;
    if (!isMoving && detections.length < MIN_MOVING_DETECTIONS) return false;
    // Each half of the track must move the same way, which a carrier that jumps or wobbles does not.
    const middle = detections[detections.length >> 1]!, way = Math.sign(last.frequencyHz - first.frequencyHz);
    const moves = (from: Detection, to: Detection, leastMps2: number): boolean =>
      way * (to.frequencyHz - from.frequencyHz) - GATE_SIGMAS * Math.hypot(from.sigmaHz, to.sigmaHz) >
      leastMps2 * hzPerMps * secondsBetween(to.time, from.time);
    if (isMoving) return moves(first, last, MOVING_MPS2 / 4);
    return moves(first, middle, MOVING_MPS2) && moves(middle, last, MOVING_MPS2);
  }
}
