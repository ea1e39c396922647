/**
 * An orbit as one state, for a reader that propagates. The state follows every manoeuvre that was fitted, so a
 * forecast depends on none of them, and a reader that goes back in time undoes them.
 */
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { type Covariance, formatCcsdsTime } from "../formats/ccsds.ts";
import { formatOpm, type OpmManoeuvre, type OrbitParameters } from "../formats/opm.ts";
import type { FittedOrbit, Manoeuvre } from "../iod/solution.ts";
import type { EphemerisOptions } from "./ephemeris.ts";
import { manoeuvresOf } from "./orbit_reach.ts";
import { FrameChange, temeStatesAt } from "./orbit_states.ts";
import { labelOrbits, type SignalResult } from "./signal_result.ts";

type Options = Omit<EphemerisOptions, "isPrecise"> & { readonly signal?: string };

/** One message for each resolved result, or for the one that `signal` names. */
export function* formatOrbitParameters(results: readonly SignalResult[], options: Options): Generator<string> {
  const labelled = labelOrbits(results);
  for (const { solution: { signal, verdict, orbit } } of results) {
    if (verdict.status !== "resolved" || !orbit || signal !== (options.signal ?? signal)) continue;
    yield formatOpm(labelled.get(signal)!, parametersOf(orbit, options));
  }
}

function parametersOf(orbit: FittedOrbit, { frame, earthOrientation }: Options): OrbitParameters {
  const { time: epoch, covariance } = latestCovariance(orbit);
  const numerical = orbit.precise?.numerical;
  const [teme] = temeStatesAt(orbit, numerical, [epoch]);
  if (!teme) throw new RangeError("this orbit has no state at its own epoch");
  const change = new FrameChange(frame, orbit, earthOrientation);
  const [radiationAreaM2PerKg, dragAreaM2PerKg] = numerical?.forces.sizes ?? [];
  const manoeuvres = manoeuvresOf(orbit).map(opmManoeuvre);
  return {
    frame,
    epoch,
    state: change.state(teme, epoch),
    covariance: change.covariance(covariance, epoch),
    radiationAreaM2PerKg,
    dragAreaM2PerKg,
    manoeuvres,
    comments: [
      numerical ? "The state is that of the numerical orbit" : "The state is that of the SGP4 elements",
      ...manoeuvres.length > 0 ? ["It already holds every manoeuvre before its epoch"] : [],
      ...change.comments,
    ],
  };
}

/** At the end of the data where the orbit has one there; otherwise at the epoch of its elements. */
function latestCovariance(orbit: FittedOrbit): { time: Instant; covariance: Covariance } {
  const { end } = orbit.precise?.span ?? orbit.span;
  return orbit.precise?.covariances?.find(({ time }) => secondsBetween(time, end) >= 0) ??
    { time: orbit.elements.epoch, covariance: orbit.covariance };
}

function opmManoeuvre({ time, earliest, latest, start, end, deltaVMps, deltaVSigmaMps }: Manoeuvre): OpmManoeuvre {
  const window = `${formatCcsdsTime(earliest)} and ${formatCcsdsTime(latest)}`;
  return {
    ignition: start ?? time,
    durationS: start && end ? secondsBetween(end, start) : 0,
    deltaVMps,
    comment: `Estimated to ${deltaVSigmaMps.toPrecision(2)} m/s, one sigma, and to lie between ${window}`,
  };
}
