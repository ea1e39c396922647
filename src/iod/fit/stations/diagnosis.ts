/** A first guess at what is wrong with a station, for a fit to try. */
import type { Vector3 } from "../../../astro/vector.ts";
import { wrapCentred } from "../../../astro/wrap.ts";
import { addOuterProduct, cholesky, solveCholesky } from "../../../base/matrix.ts";
import { median } from "../../../base/statistics.ts";
import type { Observable } from "../../data/arc.ts";
import type { ModelledFault } from "../measurements/station_errors.ts";

/** One epoch of a station against the others, in metres or metres per second. */
export interface Disagreement {
  readonly value: number;
  /** Earth-fixed, towards the transmitter. */
  readonly toward: Vector3;
}

export interface Diagnosis {
  readonly kind: ModelledFault["kind"];
  /** One for each of the fault's parameters. */
  readonly sizes: readonly number[];
  /** The median of what it leaves unexplained. */
  readonly misfit: number;
}

/** Three coordinates fit any three epochs. */
const MIN_EPOCHS_FOR_POSITION = 5;

/** The causes that take away at least half of the disagreement, or of what the simpler cause leaves. */
export function diagnose(epochs: readonly Disagreement[], observable: Observable, modulus: number): Diagnosis[] {
  const size = median(epochs.map(({ value }) => Math.abs(value)));
  const constant = {
    kind: observable === "range" ? "clock-offset" : "frequency-offset",
    ...constantOffset(epochs, modulus),
  } as const;
  const causes: Diagnosis[] = constant.misfit < size / 2 ? [constant] : [];
  if (observable === "rate" || epochs.length < MIN_EPOCHS_FOR_POSITION) return causes;
  const position = positionOffset(epochs);
  return position.misfit < Math.min(size, constant.misfit) / 2 ? [...causes, position] : causes;
}

function constantOffset(epochs: readonly Disagreement[], modulus: number): Omit<Diagnosis, "kind"> {
  const spreadAbout = (centre: number): number =>
    median(epochs.map(({ value }) => Math.abs(wrapCentred(value - centre, modulus))));
  // A plain median fails for an offset near half a cycle, so it is taken about two centres.
  const [offset] = [0, modulus / 2]
    .map((pivot) =>
      wrapCentred(pivot + median(epochs.map(({ value }) => wrapCentred(value - pivot, modulus))), modulus)
    )
    .sort((a, b) => spreadAbout(a) - spreadAbout(b));
  return { sizes: [offset!], misfit: spreadAbout(offset!) };
}

function positionOffset(epochs: readonly Disagreement[]): Diagnosis {
  // A slight prior keeps directions in which the transmitter never stood near zero.
  const prior = 1e-4,
    information = Float64Array.of(prior, 0, 0, 0, prior, 0, 0, 0, prior),
    offset = new Float64Array(3);
  for (const { value, toward } of epochs) {
    addOuterProduct(information, 3, Float64Array.from(toward), 0, 1);
    toward.forEach((part, axis) => offset[axis]! -= part * value);
  }
  cholesky(information, 3, information);
  solveCholesky(information, 3, offset);
  const left = epochs.map(({ value, toward }) => Math.abs(toward.reduce((sum, it, k) => sum + it * offset[k]!, value)));
  return {
    kind: "position",
    sizes: [...offset],
    misfit: median(left) * Math.sqrt(epochs.length / (epochs.length - 3)),
  };
}
