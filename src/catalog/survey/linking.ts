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

/** Takes each next row that is likelier on the curve than not, given how many nearby were passed over for it. */
function follow(rows: readonly Row[], first: number, model: Model): Chain {
  const chain = [rows[first]!];
  let filter = CurveFilter.startingAt(chain[0]!.levelMps, model);
  let logOdds = 0;
  let tries = 0;
  for (let next = first + 1, last = first; next < Math.min(rows.length, last + MAX_ROWS_SEARCHED); next++) {
    const row = rows[next]!;
    const gapS = row.timeS - rows[last]!.timeS;
    if (gapS > MAX_GAP_S) break;
    if (row.isTaken || Math.abs(row.levelMps - rows[last]!.levelMps) > MAX_RATE_MPS) continue;
    const predicted = filter.after(gapS);
    const gain = predicted.logDensity(row.levelMps) + Math.log(2 * MAX_RATE_MPS / ++tries);
    if (!(gain > 0)) continue;
    filter = predicted.given(row.levelMps);
    chain.push(row);
    logOdds += gain;
    last = next;
    tries = 0;
  }
  return { rows: chain, logOdds };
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

  logDensity(levelMps: number): number {
    return -0.5 * ((levelMps - this.state[0]!) ** 2 / this.#variance + Math.log(TWO_PI * this.#variance));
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
