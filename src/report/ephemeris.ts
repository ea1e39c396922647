/** An orbit as a table of states: that of its elements, or the precise one. */
import { itrfStateToEme2000, type State, temeStateToItrf } from "../astro/celestial_frame.ts";
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { assumedOrientation, type EarthOrientationTable, orientationAt } from "../astro/earth_orientation.ts";
import { type MeanElements, periodS } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { STATE_SIZE } from "../astro/kepler.ts";
import { type NumericalOrbit, propagateNumerically } from "../astro/numerical_orbit.ts";
import { Sgp4Orbit, stateIn, type TemeState } from "../astro/sgp4.ts";
import { type Ephemeris, formatOem, type OemFrame } from "../formats/oem.ts";
import type { FittedOrbit } from "../iod/solution.ts";
import { labelOrbits, type SignalResult } from "./signal_result.ts";

export interface EphemerisOptions {
  readonly frame: OemFrame;
  /** The precise orbit, where there is one, in place of the elements'. */
  readonly isPrecise?: boolean;
}

const MAX_STATES_EACH_WAY = 25_000;
const STEPS_S = [600, 300, 120, 60, 30, 10];
/** With this many steps to a turn at the orbit's fastest, interpolation is good to well under a metre. */
const STEPS_PER_TURN = 60;

/** One message for each resolved result, or for the one that `signal` names. */
export function* formatEphemerides(
  results: readonly SignalResult[],
  options: EphemerisOptions & { readonly signal?: string },
): Generator<string> {
  const labelled = labelOrbits(results);
  for (const { solution: { signal, verdict, orbit } } of results) {
    if (verdict.status !== "resolved" || !orbit || signal !== (options.signal ?? signal)) continue;
    const ephemeris = ephemerisOf(orbit, options), published = labelled.get(signal)!;
    // The covariance is that of the elements.
    const isOfElements = !(options.isPrecise && orbit.precise?.numerical);
    yield formatOem(isOfElements ? published : { ...published, covariance: undefined }, ephemeris);
  }
}

function ephemerisOf(orbit: FittedOrbit, { frame, isPrecise }: EphemerisOptions): Ephemeris {
  const { elements, span, precise, residuals } = orbit, revolutionS = periodS(elements), everyS = stepS(elements);
  const middle: Instant = { gpsSecond: elements.epoch.gpsSecond, nanosecond: 0 };
  // The residuals also reach over the data that was left to another orbit.
  const [first, last] = isPrecise
    ? [residuals[0]?.time ?? span.start, residuals.at(-1)?.time ?? span.end]
    : [span.start, span.end];
  const beforeS = isPrecise ? secondsBetween(middle, first) + revolutionS : SECONDS_PER_DAY;
  const afterS = Math.max(0, secondsBetween(last, middle)) + Math.max(SECONDS_PER_DAY, isPrecise ? revolutionS : 0);
  const [before, after] = [beforeS, afterS].map((it) => Math.min(Math.ceil(it / everyS), MAX_STATES_EACH_WAY - 1));
  const times = Array.from({ length: before! + after! + 1 }, (_, k) => (
    { gpsSecond: middle.gpsSecond + (k - before!) * everyS, nanosecond: 0 }
  ));
  const numerical = isPrecise ? precise?.numerical : undefined, sgp4 = new Sgp4Orbit(elements);
  const teme = numerical ? numericalStates(numerical, times) : times.map((time) => sgp4.stateAt(time));
  if (!teme[before!]) throw new RangeError("this orbit has no state at its own epoch");
  // An orbit that is decaying has no states beyond some time.
  const from = teme.lastIndexOf(undefined, before) + 1, to = [...teme, undefined].indexOf(undefined, before);
  const orientation = orientationOf(orbit);
  const states = times.slice(from, to).map((time, k) => ({
    time,
    ...inFrame(teme[from + k]!, time, frame, orientation),
  }));
  const comments = [
    ...isPrecise
      ? [`One-sigma position error over a revolution amid the data: ${(precise ?? orbit).sigmaM.toFixed(1)} m`]
      : [],
    ...frame === "eme2000" && orientation.length < 2
      ? ["No Earth orientation was given, so the axes may be turned about the pole by up to 14 arcseconds"]
      : [],
  ];
  return { frame, states, comments };
}

function stepS(elements: MeanElements): number {
  const { eccentricity } = elements;
  const turnAtPerigeeS = periodS(elements) * Math.sqrt((1 - eccentricity) ** 3 / (1 + eccentricity));
  return STEPS_S.find((stepS) => stepS <= turnAtPerigeeS / STEPS_PER_TURN) ?? STEPS_S.at(-1)!;
}

function numericalStates(orbit: NumericalOrbit, times: readonly Instant[]): (TemeState | undefined)[] {
  const timesS = Float64Array.from(times, (time) => secondsBetween(time, orbit.epoch));
  const states = propagateNumerically(orbit, timesS, { withPartials: false })?.states ?? [];
  return times.map((_, k) => Number.isFinite(states[k * STATE_SIZE]) ? stateIn(states, k * STATE_SIZE) : undefined);
}

/** As the fit had it, with the pole that it estimated. */
function orientationOf({ precise, elements }: FittedOrbit): EarthOrientationTable {
  if (!precise?.numerical) return [assumedOrientation(elements.epoch)];
  const { orientation, poleOffsetRad: [x, y] } = precise.numerical;
  return orientation.map((row) => ({ ...row, poleXRad: row.poleXRad + x!, poleYRad: row.poleYRad + y! }));
}

function inFrame(teme: TemeState, time: Instant, frame: OemFrame, orientation: EarthOrientationTable): State {
  if (frame === "teme") return teme;
  const itrf = temeStateToItrf(teme, time);
  return frame === "itrf" ? itrf : itrfStateToEme2000(itrf, orientationAt(orientation, time));
}
