import { EARTH_RADIUS_M } from "../../../../astro/constants.ts";
import { eccentricityBound, PoincareBounds } from "../../../../astro/poincare.ts";
import type { Arc } from "../../../data/arc.ts";
import type { Offer, SearchSchedule } from "../schedule.ts";
import type { Workspace } from "../workspace.ts";
import { wholeView } from "../pair_fit/pair_model.ts";
import type { StageReport } from "../../../solution.ts";
import { type Basin, Hopper, type HopPlan, orbitAt } from "./hopper.ts";

/** The edges of the altitude bands. They are narrowest where a day holds the most revolutions. */
const BAND_EDGES_KM = [
  ...[200, 400, 600, 800, 1000, 1300, 1700, 2200, 3000, 4000, 5500, 7500, 10_000, 14_000, 19_000, 25_000],
  ...[33_000, 39_000, 50_000],
];
/** The perigee and apogee heights that bound the eccentricity in every band. */
const LOWEST_M = 200_000;
const HIGHEST_M = 80_000_000;
const MAX_SWEEPS = 8;
const SURVIVORS = 3;
/** The noise is unknown, so TDOA is weighed as if good to this share of a cycle. */
const RANGE_SIGMA_PER_CYCLE = 1 / 50;

/** Each stage is cooler than the last, and takes smaller steps. */
const SCHEDULE = {
  "global-fdoa": { hops: 15, step: 0.5, temperature: 0.3, callsPerHop: 300, tolerance: 1e-2 },
  "local-fdoa": { hops: 8, step: 0.05, temperature: 0.03, callsPerHop: 800, tolerance: 1e-4 },
  "tdoa-fdoa": { hops: 8, step: 0.005, temperature: 0.003, callsPerHop: 800, tolerance: 1e-4 },
} as const;

function bandBounds(): PoincareBounds[] {
  return BAND_EDGES_KM.slice(1).map((edgeKm, band) => {
    const lowM = EARTH_RADIUS_M + 1000 * BAND_EDGES_KM[band]!, highM = EARTH_RADIUS_M + 1000 * edgeKm;
    return new PoincareBounds(
      lowM,
      highM,
      eccentricityBound(highM, EARTH_RADIUS_M + LOWEST_M, EARTH_RADIUS_M + HIGHEST_M),
    );
  });
}

/**
 * The paper's search: basin-hopping on the FDOA in each altitude band, again with small steps around the visible
 * minima, and then on TDOA and FDOA together. What it reaches goes to the same rival search and verdict as the default
 * method's. Where that settles nothing, the bands are swept again from where they stood.
 */
export function* hopBasins(schedule: SearchSchedule, workspace: Workspace): Generator<Offer> {
  const arc = schedule.whole.searchArc, hopper = new Hopper(workspace);
  const runStage = (
    stage: StageReport["stage"],
    { bounds, point }: Pick<Basin, "bounds" | "point">,
    rateSigmaMps = 1,
  ): Basin =>
    workspace.stages.during(stage, () => {
      const plan = planFor(stage, arc, rateSigmaMps), basin = hopper.hop(bounds, point, plan);
      if (basin.isVisible && Number.isFinite(hopper.cost(bounds, basin.point, plan))) {
        workspace.stages.record(stage, basin.cost, workspace.model);
      }
      return basin;
    });
  // The middle of a band is a circular, equatorial orbit.
  let bands: Pick<Basin, "bounds" | "point">[] = bandBounds()
    .map((bounds) => ({ bounds, point: Float64Array.of(0, 0.5, 0.5, 0.5, 0.5, 0.5) }));
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    const global = bands.map((band) => runStage("global-fdoa", band));
    const visible = global.filter((basin) => basin.isVisible).sort((a, b) => a.cost - b.cost).slice(0, SURVIVORS);
    const local = visible.map((basin) => runStage("local-fdoa", basin));
    const final = local.map((basin) => runStage("tdoa-fdoa", basin, Math.sqrt(basin.cost / arc.rate.independent) || 1));
    schedule.whole.rounds++;
    yield* schedule.tryStarts(final.flatMap(({ bounds, point }) => orbitAt(bounds, point) ?? []));
    bands = global;
  }
  schedule.searchHarder(0);
}

function planFor(stage: StageReport["stage"], arc: Arc, rateSigmaMps: number): HopPlan {
  const withRanges = stage === "tdoa-fdoa" || arc.rate.independent === 0;
  return {
    ...SCHEDULE[stage],
    view: { ...wholeView(arc, stage === "global-fdoa" ? "kepler" : "sgp4", withRanges), withoutPartials: true },
    rateSigmaMps,
    rangeSigmaM: RANGE_SIGMA_PER_CYCLE * arc.range.garbageWidth,
  };
}
