/**
 * All that was heard, and what chance makes of it. Tracks come from satellites that are each heard on an unknown share
 * of their passes. With that share integrated out, k tracks of one satellite, out of m passes, have the probability
 * k! / (m + 1)^(k + 1). Against this stands each track's being of a stranger, as likely as its frequency is busy.
 */
import { TWO_PI } from "../../astro/constants.ts";
import { ecefToTeme } from "../../astro/frames.ts";
import { addSeconds, type Instant, instantFromGps, secondsBetween } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import type { RatePoint } from "../../iod/data/flyby.ts";
import type { Stations } from "../../observation/observation.ts";
import { type Calibration, type Correction, correctionOf } from "./calibration.ts";
import { MAX_RATE_MPS } from "./level.ts";
import { PASS_ERRORS, type Shape, type ShapedTrack, STRANGER } from "./shape.ts";

/** A station hears a low satellite about five times a day. */
const PASS_INTERVAL_S = 17_000;
const ROOT_TWO_PI = Math.sqrt(TWO_PI);

/** A track's shape on the survey's time, at its station's place. */
export interface Curve extends Omit<Shape, "start" | "points"> {
  readonly track: ShapedTrack;
  readonly correction: Correction;
  readonly siteEcefM: Vector3;
  readonly points: readonly (RatePoint & { readonly siteTemeM: Vector3 })[];
  readonly middleS: number;
  /** The transmitter's level, by this curve alone. */
  readonly restMps: number;
}

export class Sky {
  readonly epoch: Instant;
  /** From the highest frequency to the lowest. */
  readonly curves: readonly Curve[];
  /** Of one satellite, over all the stations while they listened. */
  readonly expectedPasses: number;
  readonly #listeningS: number;
  readonly #crowds = new Map<Curve, number>();

  constructor(
    tracks: readonly ShapedTrack[],
    stations: Stations,
    readonly calibration: Calibration,
    readonly budget: EvaluationBudget,
  ) {
    const seconds = Float64Array.from(tracks, ({ shape }) => shape.start.gpsSecond).sort();
    this.epoch = instantFromGps(seconds[seconds.length >> 1] ?? 0);
    this.curves = tracks.map((track) => this.#place(track, stations.get(track.station)!))
      .sort((a, b) => a.levelMps - b.levelMps);
    this.#listeningS = byStation(this.curves).values().reduce((sum, own) => sum + spanS(own), 0);
    this.expectedPasses = this.#listeningS / PASS_INTERVAL_S;
  }

  #place(track: ShapedTrack, siteEcefM: Vector3): Curve {
    const { shape } = track;
    const correction = correctionOf(track, this.calibration);
    const startS = secondsBetween(shape.start, this.epoch) - correction.clockS;
    const levelMps = shape.levelMps - correction.oscillatorMps;
    return {
      ...shape,
      track,
      correction,
      siteEcefM,
      levelMps,
      restMps: levelMps + shape.flyby.offsetMps,
      middleS: startS + shape.durationS / 2,
      flyby: { ...shape.flyby, closestS: startS + shape.flyby.closestS },
      points: shape.points.map(({ timeS, rateMps }) => (
        { timeS: startS + timeS, rateMps, siteTemeM: ecefToTeme(siteEcefM, addSeconds(this.epoch, startS + timeS)) }
      )),
    };
  }

  /** The curves that a transmitter within `reachMps` of this level may have made. */
  near(levelMps: number, reachMps = 0): Curve[] {
    const firstFrom = (limitMps: number): number => firstIndex(this.curves, (curve) => curve.levelMps >= limitMps);
    const widthMps = MAX_RATE_MPS + reachMps;
    return this.curves.slice(firstFrom(levelMps - widthMps), firstFrom(levelMps + widthMps));
  }

  /** How many tracks lie within a stranger's range of this one's frequency, were they all as dense as they are there. */
  #crowdOf(curve: Curve): number {
    return this.#crowds.getOrInsertComputed(
      curve,
      () =>
        this.near(curve.levelMps, MAX_RATE_MPS).reduce((sum, other) => {
          const sigmaMps = restSigmaBetween(curve, other);
          return sum +
            STRANGER.offsetMps / sigmaMps * Math.exp(-0.5 * ((curve.restMps - other.restMps) / sigmaMps) ** 2);
        }, 0),
    );
  }

  /** ln of the odds that a curve adds to an orbit that foretells it exactly, besides the k! of their count. */
  logWorth(curve: Curve): number {
    const intervalS = this.#listeningS / (this.expectedPasses + 1);
    return curve.logSharpness + Math.log(intervalS / (ROOT_TWO_PI * STRANGER.leadS * this.#crowdOf(curve)));
  }

  /** ln of the odds beforehand of a satellite near this curve's frequency: any, or one given object of `among`. */
  logOddsOfSatellite(curve: Curve, among?: number): number {
    const satellites = this.#crowdOf(curve) / this.expectedPasses;
    // One object cannot be more than certain to send on this frequency.
    const most = STRANGER.offsetMps / PASS_ERRORS.offsetMps;
    return Math.log((among ? Math.min(most, satellites / among) : satellites) / (this.expectedPasses + 1));
  }
}

/** How far apart the frequencies of two curves of one transmitter may seem. */
export function restSigmaBetween(a: Curve, b: Curve): number {
  return Math.hypot(a.restSigmaMps, b.restSigmaMps);
}

export function byStation(curves: readonly Curve[]): Map<string, Curve[]> {
  return Map.groupBy(curves, ({ track }) => track.station);
}

function spanS(curves: readonly Curve[]): number {
  const firstS = curves.reduce((least, it) => Math.min(least, it.middleS - it.durationS / 2), Infinity);
  return curves.reduce((most, it) => Math.max(most, it.middleS + it.durationS / 2), -Infinity) - firstS;
}

/** Where `isPast` turns true in a sorted list; its length if nowhere. */
export function firstIndex<Item>(items: readonly Item[], isPast: (item: Item) => boolean, from = 0): number {
  let low = from;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}
