/** A burn changes the velocity and not the position, so it lies where the orbits before and after it meet. */
import { addSeconds } from "../../../astro/instant.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { rotate } from "../../../astro/rotation.ts";
import { orbitAxes, stateIn } from "../../../astro/sgp4.ts";
import { dot, norm, subtract, type Vector3 } from "../../../astro/vector.ts";
import { cholesky, solveCholesky } from "../../../base/matrix.ts";
import { OUTLIER_SIGMAS } from "../../../estimation/outlier_filter.ts";
import type { Manoeuvre } from "../../solution.ts";
import type { OrbitFit } from "../../fit/estimate.ts";
import { stateCovariance } from "../../publish/uncertainty.ts";
import type { TwoOrbits } from "./two_orbits.ts";

const TIMES_TRIED = 200;
/** A real burn lasts a while, so its orbits miss each other by up to the distance that its speed covers in this time. */
const BURN_LENGTH_S = 100;

/** The burn within `windowS` that joins the two orbits of a fit; undefined where they never meet. */
export function locateBurn({ fit, account }: OrbitFit, windowS: readonly [number, number]): Manoeuvre | undefined {
  const timesS = Float64Array.from(
    { length: TIMES_TRIED },
    (_, k) => windowS[0] + (windowS[1] - windowS[0]) * k / (TIMES_TRIED - 1),
  );
  const propagator = account.propagator as TwoOrbits, both = propagator.both(fit.vector, timesS);
  if (!both) return undefined;
  const [before, after] = both, jumpAt = propagator.parameters.length - STATE_SIZE;
  const meetings = [...timesS].map((timeS, k) => {
    const first = stateIn(before.states, k * STATE_SIZE), second = stateIn(after.states, k * STATE_SIZE);
    const partials = after.partials.subarray(k * jumpAt * STATE_SIZE).subarray(0, STATE_SIZE ** 2);
    const covariance = stateCovariance(partials, fit.covariance, jumpAt);
    const apartMps = subtract(second.velocityMps, first.velocityMps);
    const apartM = subtract(second.positionM, first.positionM);
    return { timeS, first, missM: norm(apartM), speedMps: norm(apartMps), ...meet(apartM, apartMps, covariance) };
  });
  const best = meetings.reduce((least, next) => next.cost < least.cost ? next : least);
  // Two satellites on one track miss each other by a radian of their relative speed. A burn comes far closer.
  const perRadS = norm(best.first.positionM) / norm(best.first.velocityMps);
  if (!(best.missSquare < OUTLIER_SIGMAS ** 2 || best.missM < best.speedMps * perRadS / 2)) return undefined;
  const doubt = Math.max(1, best.missSquare / 3);
  const likely = meetings.filter(({ cost }) => cost < best.cost + 0.5 * 3 ** 2 * doubt),
    stepS = timesS[1]! - timesS[0]!;
  const at = (timeS: number): Manoeuvre["time"] => addSeconds(account.arc.reference, Math.round(timeS));
  const spreadMps = Math.max(...likely.map(({ deltaVMps }) => norm(subtract(deltaVMps, best.deltaVMps))));
  return {
    time: at(best.timeS),
    earliest: at(likely[0]!.timeS - stepS),
    latest: at(likely.at(-1)!.timeS + stepS),
    deltaVMps: rotate(orbitAxes(best.first), best.deltaVMps),
    deltaVSigmaMps: Math.hypot(best.sigmaMps * Math.sqrt(doubt), spreadMps / 3),
  };
}

interface Meeting {
  /** The square of the miss in its sigmas, and minus ln of the density of such a miss. */
  readonly missSquare: number;
  readonly cost: number;
  readonly deltaVMps: Vector3;
  readonly sigmaMps: number;
}

/** The change of velocity, given that the positions agree. */
function meet(missM: Vector3, apartMps: Vector3, covariance: readonly (readonly number[])[]): Meeting {
  const slack = (norm(apartMps) * BURN_LENGTH_S / OUTLIER_SIGMAS) ** 2;
  const factor = Float64Array.from(
    { length: 9 },
    (_, k) => covariance[Math.floor(k / 3)]![k % 3]! + (k % 4 === 0 ? slack : 0),
  );
  if (!cholesky(factor, 3, factor)) {
    return { missSquare: Infinity, cost: Infinity, deltaVMps: apartMps, sigmaMps: Infinity };
  }
  const solved = (vector: readonly number[]): Vector3 => {
    const result = Float64Array.from(vector);
    solveCholesky(factor, 3, result);
    return [result[0]!, result[1]!, result[2]!];
  };
  const mixed = [3, 4, 5].map((row): Vector3 => [covariance[row]![0]!, covariance[row]![1]!, covariance[row]![2]!]);
  const pull = solved(missM), missSquare = dot(missM, pull);
  const variance = mixed.reduce((sum, row, k) => sum + covariance[3 + k]![3 + k]! - dot(row, solved(row)), 0);
  return {
    missSquare,
    cost: 0.5 * missSquare + Math.log(factor[0]! * factor[4]! * factor[8]!),
    deltaVMps: subtract(apartMps, [dot(mixed[0]!, pull), dot(mixed[1]!, pull), dot(mixed[2]!, pull)]),
    sigmaMps: Math.sqrt(Math.max(0, variance)),
  };
}
