import { EARTH_RADIUS_M } from "../../../astro/constants.ts";
import { cholesky, logDeterminantCholesky } from "../../../base/matrix.ts";
import { type Arc, reachS } from "../../data/arc.ts";
import { type CycleSet, PRUNING_LOG_ODDS } from "./cycle_beam.ts";
import type { Workspace } from "./workspace.ts";
import type { FitPlan, PairFitter, Tether } from "./pair_fit/pair_fitter.ts";
import { type View, wholeView } from "./pair_fit/pair_model.ts";
import {
  axisM,
  ELEMENT_COUNT,
  type Equinoctial,
  isNearEquatorialDeepSpace,
  metresPerUnit,
  separationM,
} from "../../../astro/equinoctial.ts";

/** An orbit that fits the wrapped TDOA roughly. */
export interface Finalist {
  readonly orbit: Equinoctial;
  readonly logOdds: number;
  /** The likeliest with the same cycle counts on the same tile. Such finalists differ only in their outliers. */
  readonly cycleSet: CycleSet;
}

const SIZE = ELEMENT_COUNT;
const MAX_TILES_EACH_WAY = 400;
/** A narrow valley is a good lead, so it may take this many times what a search without one is allowed. */
const WALK_ALLOWANCE = 2.5;
const MAX_WALKED_TILES = 4000;
/** Below this, in a tile's half-widths squared, FDOA alone holds the orbit well inside one tile. */
const MIN_VALLEY_VARIANCE = 0.1;
/** FDOA's own covariance is widened, since its noise level is only an estimate. */
const COVARIANCE_INFLATION = 2;
const POWER_ITERATIONS = 6;

/** SGP4 where it is smooth enough to linearise. */
export function smoothView(orbit: Equinoctial, arc: Arc, withRanges: boolean): View {
  return wholeView(arc, isNearEquatorialDeepSpace(orbit) ? "kepler" : "sgp4", withRanges);
}

/** Stage 2: refits a hypothesis to all the FDOA with SGP4, and finds the FDOA's noise and outliers. */
export function refineOnFdoa(fitter: PairFitter, arc: Arc, orbit: Equinoctial): boolean {
  const view = smoothView(orbit, arc, arc.hasWholeRanges);
  if (!Number.isFinite(fitter.score(orbit, view))) return false;
  fitter.fit(orbit, { view, loss: "soft", noise: "estimate", maxIterations: 20, tolerance: 0.1 });
  return true;
}

/**
 * Stage 3, first half: the sets of cycle counts that fit near orbits refined on one arc's FDOA.
 *
 * The beam search is linear, so it holds only on a tile around its orbit. Where FDOA leaves a valley longer than that,
 * as along the geostationary belt, tiles are laid along the valley until FDOA or the horizon rules out going further.
 */
export class CycleSearch {
  /** The tiles of valleys that have been walked, so that a second start in one costs nothing. */
  readonly #walked: Equinoctial[] = [];
  #finalists: Finalist[] = [];
  #hasFitted = false;

  /** Each TDOA is taken as good to `sigmaM`. */
  constructor(
    private readonly tools: Pick<Workspace, "fitter" | "beam" | "budget" | "hopelessAfter">,
    private readonly arc: Arc,
    readonly sigmaM: number,
  ) {}

  /** Best first. */
  search(start: Equinoctial): Finalist[] {
    // On a tile this wide, a range departs from its tangent by about the working sigma.
    const halfWidthM = Math.sqrt(2 * (axisM(start) - EARTH_RADIUS_M) * this.sigmaM), reach = reachS(this.arc);
    if (this.#walked.some((orbit) => separationM(orbit, start, reach) < 2 * halfWidthM)) return [];
    const finalists: Finalist[] = this.#finalists = [];
    this.tools.beam.forgetRivals();
    this.#hasFitted = false;
    const first = this.#searchTile({
      centre: start,
      perSigma: metresPerUnit(start, reach).map((unitM) => unitM / halfWidthM),
    });
    if (first && first.valleyVariance > MIN_VALLEY_VARIANCE) this.#walk(first);
    finalists.sort((a, b) => b.logOdds - a.logOdds);
    return finalists.filter(({ logOdds }) => logOdds > finalists[0]!.logOdds - PRUNING_LOG_ODDS);
  }

  /**
   * Lays tiles both ways along the valley. Where it is many tiles across, a line of them is unlikely to meet the orbit,
   * and gets that much less effort. Once some TDOA has fitted, the walk goes to the end, as the rivals lie along it.
   */
  #walk(first: Tile): void {
    const { budget, hopelessAfter } = this.tools;
    const spentLimit = budget.spent + WALK_ALLOWANCE * hopelessAfter / first.tilesAcross;
    let leastCost = first.cost;
    let ends = [1, -1].map((sense) => ({ tile: first, heading: first.valley.map((part) => sense * part) }));
    for (let step = 0; step < MAX_TILES_EACH_WAY && ends.length > 0; step++) {
      if (budget.spent > spentLimit && !this.#hasFitted) return;
      ends = ends.flatMap(({ tile, heading }) => {
        if (tile.cost >= leastCost + PRUNING_LOG_ODDS) return [];
        if (this.#walked.length < MAX_WALKED_TILES) this.#walked.push(tile.orbit);
        const agreement = tile.valley.reduce((sum, part, k) => sum + part * heading[k]!, 0);
        const onward = tile.valley.map((part) => agreement < 0 ? -part : part);
        const next = this.#searchTile({ centre: nextCentre(tile, onward), perSigma: tile.tether.perSigma });
        leastCost = Math.min(leastCost, next?.cost ?? Infinity);
        return next ? { tile: next, heading: onward } : [];
      });
    }
  }

  #searchTile(tether: Tether): Tile | undefined {
    const { arc, tools: { fitter, beam } } = this,
      orbit = tether.centre.slice(),
      view = { ...smoothView(orbit, arc, false), withRangePartials: true };
    const plan: FitPlan = { view, loss: "soft", noise: "keep", maxIterations: 2, tolerance: 0.5, tether };
    const cost = fitter.fit(orbit, plan);
    if (!Number.isFinite(cost)) return undefined;
    fitter.updateCovariance(orbit, plan);
    fitter.model.range.difference(arc.range, view.from, view.to, true);
    const covariance = fitter.covariance.map((value) => value * COVARIANCE_INFLATION);
    const distinct: CycleSet[] = [];
    for (const found of beam.search(covariance, this.sigmaM, -cost)) {
      const { correction, logOdds } = found;
      if (logOdds <= 0) break;
      const cycleSet = distinct.find((it) => beam.haveSameCycles(it, found)) ?? distinct[distinct.push(found) - 1]!;
      this.#hasFitted ||= logOdds > PRUNING_LOG_ODDS;
      this.#finalists.push({
        orbit: orbit.map((value, k) => value + correction[k]!),
        logOdds: logOdds - cost,
        cycleSet,
      });
    }
    return { orbit, tether, cost, ...valleyOf(fitter.covariance, tether.perSigma) };
  }
}

interface Tile {
  readonly orbit: Equinoctial;
  readonly tether: Tether;
  readonly cost: number;
  /** The least certain direction, as a unit vector in half-widths of the tile, and its variance. */
  readonly valley: Float64Array;
  readonly valleyVariance: number;
  /** How many such lines of tiles it would take to cover all that the FDOA allows. */
  readonly tilesAcross: number;
}

/** One tile further on. Only the fit's move across the valley is followed, or its pull would stall the walk. */
function nextCentre({ orbit, tether: { centre, perSigma } }: Tile, heading: Float64Array): Equinoctial {
  const lag = heading.reduce((sum, part, k) => sum + part * (centre[k]! - orbit[k]!) * perSigma[k]!, 0);
  return orbit.map((value, k) => perSigma[k] === 0 ? value : value + (lag + 2) * heading[k]! / perSigma[k]!);
}

function valleyOf(covariance: Float64Array, perSigma: Float64Array): Omit<Tile, "orbit" | "tether" | "cost"> {
  const scaled = covariance.map((value, k) => value * perSigma[k % SIZE]! * perSigma[Math.floor(k / SIZE)]!);
  let widest = 0, valleyVariance = 0;
  for (let k = 1; k < SIZE; k++) if (scaled[k * SIZE + k]! > scaled[widest * SIZE + widest]!) widest = k;
  const valley = scaled.slice(widest * SIZE, (widest + 1) * SIZE), product = new Float64Array(SIZE);
  for (let iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
    for (let row = 0; row < SIZE; row++) {
      product[row] = 0;
      for (let k = 0; k < SIZE; k++) product[row]! += scaled[row * SIZE + k]! * valley[k]!;
    }
    valleyVariance = Math.hypot(...product);
    for (let k = 0; k < SIZE; k++) valley[k] = product[k]! / valleyVariance;
  }
  // An axis of variance v under the tether spans 1 / √(1 - v) tiles without it.
  const held = scaled.map((value, k) => Number(k % (SIZE + 1) === 0) - value);
  const logTiles = cholesky(held, SIZE, held) ? -0.5 * logDeterminantCholesky(held, SIZE) : 0;
  return { valley, valleyVariance, tilesAcross: Math.max(1, Math.exp(logTiles) * Math.sqrt(1 - valleyVariance) || 1) };
}
