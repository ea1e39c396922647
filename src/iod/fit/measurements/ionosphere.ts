/**
 * A thin shell of electrons that stands still under the Sun. Its content is a night level and an afternoon bulge, times
 * a level that changes over hours, plus a grid of departures from that shape. All of them are estimated.
 */
import { EARTH_RATE_RAD_PER_S, RAD_PER_DEG, SECONDS_PER_DAY, TWO_PI } from "../../../astro/constants.ts";
import { gmstRad } from "../../../astro/frames.ts";
import { nodeShare } from "../../../astro/interpolation.ts";
import { wholeUnixSeconds } from "../../../astro/utc.ts";
import { addScaled, dot, norm, scale, subtract, turnAboutZ } from "../../../astro/vector.ts";
import { wrapPositive } from "../../../astro/wrap.ts";
import { isCarrier } from "../../../observation/observation.ts";
import { type ErrorParameter, type ErrorSource, type ErrorTerm, oncePerKey, type Sight } from "./sight.ts";

const MEAN_EARTH_RADIUS_M = 6_371_000;
const SHELL_HEIGHT_M = 400_000;
/** The electrons begin at this height, and thin out over this much more. */
const LOWEST_ELECTRONS_M = 150_000;
const TOPSIDE_SCALE_M = 400_000;
/** The group delay of one TECU (10¹⁶ electrons per m²) is this over the square of the frequency. */
const DELAY_M_HZ2_PER_TECU = 40.308e16;
/** In TECU. The solar cycle changes both several times over. */
const NIGHT: ErrorParameter = { name: "ionosphere by night", mean: 10, sigma: 7, isMinor: true };
const BULGE: ErrorParameter = { name: "ionosphere by day", mean: 35, sigma: 25, isMinor: true };
const BULGE_HOUR = 14;
/** A smooth shape misses about this share of the real content, and the content changes by this share within a day. */
const SHAPE_ERROR = 0.3;
const LEVEL_CHANGE = 0.1;
const MAX_STORM_SCALE = 5;
/** The finest grid whose nodes are within the budget is used. */
const GRID_STEPS_DEG = [7.5, 10, 15, 20, 30, 45, 60];
const MAX_GRID_NODES = 56;
const LEVEL_STEP_S = 3 * 3600;
const MAX_LEVEL_NODES = 8;

/** Where a line of sight crosses the shell. */
interface Crossing {
  readonly latitudeRad: number;
  /** Local solar time, from midnight. */
  readonly hourRad: number;
  readonly metresPerTecu: number;
}

export function ionosphere(sights: readonly Sight[]): ErrorSource {
  const crossings = new Map(
    sights.filter(hasCarrier).map((it) => [it, [crossingOf(it, 0), crossingOf(it, 1)] as const]),
  );
  const stepRad = gridStepRad([...crossings.values()].map(([now]) => now));
  const firstS = sights[0]!.timeS, spanS = sights.at(-1)!.timeS - firstS;
  const levels = Math.min(MAX_LEVEL_NODES, Math.floor(spanS / LEVEL_STEP_S));
  const levelsS = Array.from({ length: levels < 2 ? 0 : levels }, (_, k) => firstS + spanS * k / (levels - 1));
  const departure = (name: string, sigma: number): ErrorParameter => (
    { name, mean: 0, sigma, group: "ionosphere", maxScale: MAX_STORM_SCALE, isMinor: true }
  );
  const ofGrid = oncePerKey((node: number) => departure(`ionosphere ${stepRad.toFixed(2)} ${node}`, SHAPE_ERROR));
  const ofLevel = levelsS.map((_, node) => departure(`ionosphere level ${node}`, LEVEL_CHANGE));

  const delaysM = (crossing: Crossing, timeS: number): (readonly [ErrorParameter, number])[] => {
    const { latitudeRad, hourRad, metresPerTecu } = crossing, lowness = Math.cos(latitudeRad) ** 2;
    const nightM = metresPerTecu * (1 + lowness) / 2;
    const bulgeM = metresPerTecu * lowness * Math.cos((hourRad - TWO_PI * BULGE_HOUR / 24) / 2) ** 4;
    const usualM = NIGHT.mean * nightM + BULGE.mean * bulgeM;
    return [
      [NIGHT, nightM],
      [BULGE, bulgeM],
      ...gridShares(crossing, stepRad).map(([node, share]) => [ofGrid(node), share * usualM] as const),
      ...ofLevel.map((level, node) => [level, nodeShare(levelsS, node, timeS) * usualM] as const),
    ].filter(([, delayM]) => delayM !== 0) as [ErrorParameter, number][];
  };
  return (sight) => {
    const [now, later] = crossings.get(sight) ?? [];
    if (!now || !later) return [];
    // It delays the code and advances the phase, so the Doppler gets minus the delay's change over a second.
    return [
      ...delaysM(now, sight.timeS).map(([parameter, rangeM]): ErrorTerm => ({ parameter, rangeM, rateMps: rangeM })),
      ...delaysM(later, sight.timeS + 1).map(([parameter, laterM]) => ({ parameter, rangeM: 0, rateMps: -laterM })),
    ];
  };
}

function hasCarrier({ row }: Sight): boolean {
  return isCarrier(row.observation.carrierHz);
}

function crossingOf({ row, transmitter }: Sight, laterS: number): Crossing {
  const site = turnAboutZ(row.siteTemeM, EARTH_RATE_RAD_PER_S * laterS);
  const target = addScaled(transmitter.positionM, transmitter.velocityMps, laterS), sight = subtract(target, site);
  const toward = scale(sight, 1 / norm(sight)),
    upwardM = dot(toward, site),
    shellM = MEAN_EARTH_RADIUS_M + SHELL_HEIGHT_M;
  const throughM = Math.sqrt(Math.max(1, shellM ** 2 - dot(site, site) + upwardM ** 2));
  const [x, y, z] = addScaled(site, toward, throughM - upwardM);
  const aboveLowestM = Math.max(0, norm(target) - MEAN_EARTH_RADIUS_M - LOWEST_ELECTRONS_M);
  const shareBelow = -Math.expm1(-aboveLowestM / TOPSIDE_SCALE_M);
  const midnightRad = gmstRad(row.time) - TWO_PI * (wholeUnixSeconds(row.time) % SECONDS_PER_DAY) / SECONDS_PER_DAY;
  return {
    latitudeRad: Math.atan2(z, Math.hypot(x, y)),
    hourRad: wrapPositive(Math.atan2(y, x) - midnightRad, TWO_PI),
    metresPerTecu: shareBelow * shellM / throughM * DELAY_M_HZ2_PER_TECU / row.observation.carrierHz! ** 2,
  };
}

function gridStepRad(crossings: readonly Crossing[]): number {
  const nodeCount = (stepRad: number): number =>
    new Set(crossings.flatMap((crossing) => gridShares(crossing, stepRad).map(([node]) => node))).size;
  const stepsRad = GRID_STEPS_DEG.map((stepDeg) => stepDeg * RAD_PER_DEG);
  return stepsRad.find((stepRad) => nodeCount(stepRad) <= MAX_GRID_NODES) ?? stepsRad.at(-1)!;
}

/** The four nodes around a crossing, with their bilinear shares. The content changes more slowly east to west. */
function gridShares({ latitudeRad, hourRad }: Crossing, stepRad: number): [node: number, share: number][] {
  const columns = Math.round(TWO_PI / (1.5 * stepRad));
  const north = (latitudeRad + Math.PI / 2) / stepRad, east = hourRad / TWO_PI * columns;
  const row = Math.floor(north), column = Math.floor(east), up = north - row, along = east - column;
  const node = (rows: number, steps: number): number => (row + rows) * columns + (column + steps) % columns;
  return [
    [node(0, 0), (1 - up) * (1 - along)],
    [node(0, 1), (1 - up) * along],
    [node(1, 0), up * (1 - along)],
    [node(1, 1), up * along],
  ];
}
