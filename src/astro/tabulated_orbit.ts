import { EARTH_MU_M3_PER_S2, EARTH_RATE_RAD_PER_S, SPEED_OF_LIGHT_MPS } from "./constants.ts";
import { ecefToTeme } from "./frames.ts";
import { addSeconds, type Instant, secondsBetween } from "./instant.ts";
import type { TemeState, Trajectory } from "./sgp4.ts";
import { addScaled, dot, norm, turnAboutZ, type Vector3 } from "./vector.ts";

/** One row of a precise ephemeris. */
export interface OrbitSample {
  readonly time: Instant;
  /** The spacing of the table that it comes from. A longer step than this is a gap. */
  readonly intervalS: number;
  readonly ecefM: Vector3;
  /** The transmitter's clock minus true time, without the periodic term of relativity. */
  readonly clockBiasS?: number;
}

/** A clock minus true time, and the rate of that. */
export interface ClockState {
  readonly biasS: number;
  readonly drift: number;
}

/** Ten points hold a GNSS orbit that is sampled every 15 minutes to about a millimetre. */
const INTERPOLATION_POINTS = 10;

/** An orbit from a table of positions. It reaches one interval past each end, so that a daily file covers its day. */
export class TabulatedOrbit implements Trajectory {
  /** Runs of samples without a gap, each long enough to interpolate. */
  readonly #arcs: readonly (readonly OrbitSample[])[];

  /** The samples may come in any order. Of two at one time, the first is kept. */
  constructor(samples: readonly OrbitSample[]) {
    const arcs: OrbitSample[][] = [];
    for (const sample of samples.toSorted((a, b) => secondsBetween(a.time, b.time))) {
      const last = arcs.at(-1)?.at(-1);
      const stepS = last ? secondsBetween(sample.time, last.time) : Infinity;
      if (stepS > 1.5 * Math.max(sample.intervalS, last?.intervalS ?? 0)) arcs.push([sample]);
      else if (stepS > 0) arcs.at(-1)!.push(sample);
    }
    this.#arcs = arcs.filter((arc) => arc.length >= INTERPOLATION_POINTS);
  }

  covers(time: Instant): boolean {
    return this.#arcAt(time) !== undefined;
  }

  stateAt(time: Instant, offsetS = 0): TemeState | undefined {
    const at = addSeconds(time, offsetS), nodes = this.#around(at, INTERPOLATION_POINTS);
    if (!nodes) return undefined;
    const sinceS = nodes.map((node) => secondsBetween(node.time, at));
    // Each node is turned into the Earth-fixed axes of this moment, in which the orbit is smoothest.
    const values = nodes.map(({ ecefM }, k) => turnAboutZ(ecefM, EARTH_RATE_RAD_PER_S * sinceS[k]!));
    const { value, slope } = interpolateAtZero(sinceS, values);
    return { positionM: ecefToTeme(value, at), velocityMps: ecefToTeme(slope, at) };
  }

  /** The transmitter's clock as a receiver sees it: linear between samples, plus the periodic term of relativity. */
  clockAt(time: Instant, { positionM, velocityMps }: TemeState): ClockState | undefined {
    const [before, after] = this.#around(time, 2) ?? [];
    if (before?.clockBiasS === undefined || after?.clockBiasS === undefined) return undefined;
    const drift = (after.clockBiasS - before.clockBiasS) / secondsBetween(after.time, before.time);
    const relativity = -2 / SPEED_OF_LIGHT_MPS ** 2;
    return {
      biasS: before.clockBiasS + drift * secondsBetween(time, before.time) + relativity * dot(positionM, velocityMps),
      drift: drift + relativity * (dot(velocityMps, velocityMps) - EARTH_MU_M3_PER_S2 / norm(positionM)),
    };
  }

  #arcAt(time: Instant): readonly OrbitSample[] | undefined {
    return this.#arcs.find((arc) => {
      const first = arc[0]!, last = arc.at(-1)!;
      return secondsBetween(first.time, time) <= first.intervalS && secondsBetween(time, last.time) <= last.intervalS;
    });
  }

  /** `count` consecutive samples, as nearly centred on `time` as its arc allows. */
  #around(time: Instant, count: number): OrbitSample[] | undefined {
    const arc = this.#arcAt(time);
    if (!arc) return undefined;
    let low = 0, high = arc.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (secondsBetween(arc[middle]!.time, time) <= 0) low = middle + 1;
      else high = middle;
    }
    const start = Math.max(0, Math.min(arc.length - count, low - count / 2));
    return arc.slice(start, start + count);
  }
}

/** The value and the slope at 0 of the polynomial through the points, from Lagrange's weights. */
function interpolateAtZero(xs: readonly number[], values: readonly Vector3[]): { value: Vector3; slope: Vector3 } {
  let value: Vector3 = [0, 0, 0], slope: Vector3 = [0, 0, 0];
  for (let j = 0; j < xs.length; j++) {
    let weight = 1, weightSlope = 0;
    for (let k = 0; k < xs.length; k++) {
      if (k === j) continue;
      const perSpan = 1 / (xs[j]! - xs[k]!);
      weightSlope = (weight - weightSlope * xs[k]!) * perSpan;
      weight *= -xs[k]! * perSpan;
    }
    value = addScaled(value, values[j]!, weight);
    slope = addScaled(slope, values[j]!, weightSlope);
  }
  return { value, slope };
}
