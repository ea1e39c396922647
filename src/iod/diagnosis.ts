import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import type { Vector3 } from "../astro/vector.ts";
import { wrapCentred } from "../astro/wrap.ts";
import { addOuterProduct, cholesky, solveCholesky } from "../base/matrix.ts";
import { median } from "../base/statistics.ts";
import { rangeRateToDopplerHz } from "../observation/observation.ts";
import type { Arc, Observable } from "./data/arc.ts";
import type { StationFault } from "./solution.ts";

/** One epoch of a station against the orbit that the others give, in metres or metres per second. */
export interface Disagreement {
  readonly timeS: number;
  readonly value: number;
  readonly sigma: number;
  /** Earth-fixed, towards the transmitter. */
  readonly toward: Vector3;
}

/** A cause explains a disagreement when it leaves no more than this many sigmas, or this share of it. */
const EXPLAINED_SIGMAS = 2.5;
const EXPLAINED_SHARE = 0.1;
/** A clock is the simpler cause, so wrong coordinates have to leave no more than this share of what it leaves. */
const POSITION_MISFIT_SHARE = 0.6;

/** Names the cause of a station's disagreement in each observable that has one. */
export function diagnose(
  station: string,
  faulty: ReadonlyMap<Observable, readonly Disagreement[]>,
  arc: Arc,
): StationFault[] {
  const faults: StationFault[] = [], ranges = faulty.get("range"), rates = faulty.get("rate");
  if (ranges) {
    const clock = constantOffset(ranges, arc.range.modulus), position = positionOffset(ranges);
    if (position.misfit < POSITION_MISFIT_SHARE * clock.misfit && explains(position.misfit, ranges)) {
      return [{ station, kind: "position", positionOffsetM: position.offsetM }];
    }
    if (explains(clock.misfit, ranges)) {
      faults.push({ station, kind: "clock-offset", clockOffsetS: clock.offset / SPEED_OF_LIGHT_MPS });
    }
  }
  const frequency = rates && constantOffset(rates, 0);
  if (frequency && explains(frequency.misfit, rates)) {
    const carrierHz = arc.rows.find(({ observation }) => observation.station === station && observation.carrierHz)!
      .observation.carrierHz!;
    faults.push({
      station,
      kind: "frequency-offset",
      frequencyOffsetHz: rangeRateToDopplerHz(frequency.offset, carrierHz),
    });
  }
  return faults.length < faulty.size ? [...faults, { station, kind: "inconsistent" }] : faults;
}

/** `misfit` is the median of what a cause leaves unexplained. */
function explains(misfit: number, epochs: readonly Disagreement[]): boolean {
  const sigma = typicalSigma(epochs);
  return misfit <= Math.max(EXPLAINED_SIGMAS * sigma, Math.min(EXPLAINED_SHARE * typicalSize(epochs), 10 * sigma));
}

function typicalSigma(epochs: readonly Disagreement[]): number {
  return median(epochs.map(({ sigma }) => sigma));
}

function typicalSize(epochs: readonly Disagreement[]): number {
  return median(epochs.map(({ value }) => Math.abs(value)));
}

function constantOffset(epochs: readonly Disagreement[], modulus: number): { offset: number; misfit: number } {
  const spreadAbout = (centre: number): number =>
    median(epochs.map(({ value }) => Math.abs(wrapCentred(value - centre, modulus))));
  const pivot = epochs.reduce((best, next) => spreadAbout(next.value) < spreadAbout(best.value) ? next : best).value;
  const offset = wrapCentred(pivot + median(epochs.map(({ value }) => wrapCentred(value - pivot, modulus))), modulus);
  return { offset, misfit: spreadAbout(offset) };
}

/** A station that really stands nearer the transmitter than is thought measures a shorter range. */
function positionOffset(epochs: readonly Disagreement[]): { offsetM: Vector3; misfit: number } {
  // A prior of the disagreement's own size keeps directions in which the transmitter never stood near zero.
  const prior = (typicalSigma(epochs) / (2 * typicalSize(epochs))) ** 2;
  const information = Float64Array.of(prior, 0, 0, 0, prior, 0, 0, 0, prior), offset = new Float64Array(3);
  for (const { value, toward } of epochs) {
    addOuterProduct(information, 3, Float64Array.from(toward), 0, 1);
    toward.forEach((part, axis) => offset[axis]! -= part * value);
  }
  cholesky(information, 3, information);
  solveCholesky(information, 3, offset);
  const left = epochs.map(({ value, toward }) =>
    Math.abs(toward.reduce((sum, part, k) => sum + part * offset[k]!, value))
  );
  // Three coordinates fit any three epochs.
  const overfit = Math.sqrt(epochs.length / Math.max(0, epochs.length - 4));
  return { offsetM: [offset[0]!, offset[1]!, offset[2]!], misfit: median(left) * overfit };
}
