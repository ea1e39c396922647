/** Joins rows that have no name into tracks, by following each with a Kalman filter of its level, slope and bend. */
import { TWO_PI } from "../../astro/constants.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { FLYBY_TERMS } from "../../iod/data/flyby.ts";
import type { Observation } from "../../observation/observation.ts";
import { heardHz } from "../../observation/station_track.ts";
import { levelOfHz, MAX_RATE_MPS } from "./level.ts";

/** A track is followed under each of these, and the likeliest is kept: a row's noise, and the width of its S-curve. */
const MODELS = [4, 20, 100].flatMap((noiseMps) => [70, 200].map((widthS) => ({ noiseMps, widthS })));
/** After a longer silence the filter has lost the curve. The pieces meet again in their object. */
const MAX_GAP_S = 120;
/** The most rows that are looked at for the next of a track. */
const MAX_ROWS_SEARCHED = 2048;
/** A wrong track only costs time, as the survey weighs each again. */
const LEAST_LOG_ODDS = Math.log(1e3);

interface Row {
  readonly observation: Observation;
  readonly timeS: number;
  readonly levelMps: number;
  isTaken: boolean;
}

interface Chain {
  readonly rows: readonly Row[];
  /** ln of the odds that the rows are on one curve, against their being anywhere in a satellite's sweep. */
  readonly logOdds: number;
}

type Model = typeof MODELS[number];

/** The rows of each track, of one station's `observations` in time order. A row that follows no curve is in none. */
export function linkRows(observations: readonly Observation[]): Observation[][] {
  const rows = observations.map((observation): Row => ({
    observation,
    timeS: secondsBetween(observation.time, observations[0]!.time),
    levelMps: levelOfHz(heardHz(observation)),
    isTaken: false,
  }));
  const tracks: Observation[][] = [];
  for (const [first, row] of rows.entries()) {
    if (row.isTaken) continue;
    const best = MODELS.map((model) => follow(rows, first, model)).reduce((a, b) => b.logOdds > a.logOdds ? b : a);
    if (best.logOdds < LEAST_LOG_ODDS || best.rows.length < FLYBY_TERMS) continue;
    for (const taken of best.rows) taken.isTaken = true;
    tracks.push(best.rows.map(({ observation }) => observation));
  }
  return tracks;
}

/** A row that has been taken into a chain, and the filter just after it. */
interface Link {
  readonly index: number;
  readonly filter: CurveFilter;
  readonly gain: number;
}

/** Where two curves cross, a row of the other one fits too. It shows by spoiling the row after it. */
function follow(rows: readonly Row[], first: number, model: Model): Chain {
  const chain = [rows[first]!];
  let last: Link = { index: first, filter: CurveFilter.startingAt(chain[0]!.levelMps, model), gain: 0 };
  let logOdds = 0;
  for (let next = linkAfter(last, rows, first); next;) {
    const onward = linkAfter(next, rows, next.index);
    const instead = linkAfter(last, rows, next.index);
    if (instead && instead.gain > next.gain + (onward?.gain ?? 0)) {
      next = instead;
      continue;
    }
    chain.push(rows[next.index]!);
    logOdds += next.gain;
    last = next;
    next = onward;
  }
  return { rows: chain, logOdds };
}

/** The first row beyond `after` that is likelier on the curve than not, given how many nearby were tried before it. */
function linkAfter(last: Link, rows: readonly Row[], after: number): Link | undefined {
  const { timeS, levelMps } = rows[last.index]!;
  let tries = 0;
  for (let index = after + 1; index < Math.min(rows.length, last.index + MAX_ROWS_SEARCHED); index++) {
    const row = rows[index]!;
    if (row.timeS - timeS > MAX_GAP_S) break;
    if (row.isTaken || Math.abs(row.levelMps - levelMps) > MAX_RATE_MPS) continue;
    const predicted = last.filter.after(row.timeS - timeS);
    // The chances of the tries have to have a finite sum, or a chain could wander through clutter for ever.
    const logRoom = Math.log(2 * MAX_RATE_MPS / (++tries) ** 2);
    if (predicted.logPeakDensity + logRoom < 0) break;
    const gain = predicted.logDensity(row.levelMps) + logRoom;
    if (gain > 0) return { index, filter: predicted.given(row.levelMps), gain };
  }
  return undefined;
}

class CurveFilter {
  private constructor(
    private readonly model: Model,
    private readonly state: readonly number[],
    private readonly covariance: readonly (readonly number[])[],
  ) {}

  /** An S-curve of speed v and width w has a slope between 0 and v / w, and a bend within v / w². */
  static startingAt(levelMps: number, model: Model): CurveFilter {
    const slopeMps2 = MAX_RATE_MPS / model.widthS / 2;
    const variances = [model.noiseMps ** 2, slopeMps2 ** 2, (slopeMps2 / model.widthS) ** 2];
    const covariance = variances.map((variance, row) => variances.map((_, column) => row === column ? variance : 0));
    return new CurveFilter(model, [levelMps, slopeMps2, 0], covariance);
  }

  /** The bend walks at random, by about its whole range in one width. */
  after(gapS: number): CurveFilter {
    const moved = ([level, slope, bend]: readonly number[]): number[] => [
      level! + gapS * (slope! + gapS * bend! / 2),
      slope! + gapS * bend!,
      bend!,
    ];
    const walk = MAX_RATE_MPS ** 2 / this.model.widthS ** 5;
    const reach = [gapS ** 2 / 2, gapS, 1];
    const half = this.covariance.map(moved);
    const covariance = reach.map((ofRow, row) =>
      moved(half.map((it) => it[row]!))
        .map((value, column) => value + walk * gapS * ofRow * reach[column]! / (5 - row - column))
    );
    return new CurveFilter(this.model, moved(this.state), covariance);
  }

  get #variance(): number {
    return this.covariance[0]![0]! + this.model.noiseMps ** 2;
  }

  get logPeakDensity(): number {
    return -0.5 * Math.log(TWO_PI * this.#variance);
  }

  logDensity(levelMps: number): number {
    return this.logPeakDensity - 0.5 * (levelMps - this.state[0]!) ** 2 / this.#variance;
  }

  given(levelMps: number): CurveFilter {
    const shared = this.covariance[0]!;
    const gains = shared.map((value) => value / this.#variance);
    return new CurveFilter(
      this.model,
      this.state.map((value, k) => value + gains[k]! * (levelMps - this.state[0]!)),
      this.covariance.map((row, k) => row.map((value, column) => value - gains[k]! * shared[column]!)),
    );
  }
}
