/** A fit's manoeuvres as people are told of them: each burn, and each arc of thrust between two switches. */
import { addSeconds } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import type { Combination } from "../../estimation/factorisation.ts";
import { OUTLIER_SIGMAS } from "../../estimation/outlier_filter.ts";
import { PROMISED_SIGMAS, rivalTimesOf } from "../fit/manoeuvres/doubt.ts";
import { type Estimate, manoeuvresOf, numericalOf, referenceOf } from "../fit/model/estimate.ts";
import { THRUST } from "../fit/model/force_priors.ts";
import { delayName, durationName, type ModelledManoeuvre, sizeNames } from "../fit/model/manoeuvre.ts";
import type { Manoeuvre } from "../solution.ts";

export interface FoundManoeuvres {
  readonly manoeuvres: readonly Manoeuvre[];
  /** When the last of them changed the orbit's course, from the reference. */
  readonly lastChangeS?: number;
}

/** A moment and the bounds of its doubt, from the reference. */
interface Moment {
  readonly timeS: number;
  readonly earliestS: number;
  readonly latestS: number;
}

/** `covariance` is of all the fit's parameters, and `spanS` is the data that the orbit runs through. */
export function foundManoeuvres(
  estimate: Estimate,
  covariance: Float64Array,
  spanS: readonly [number, number],
): FoundManoeuvres {
  const reader = new Reader(estimate, covariance);
  const { burns = [], switches = [] } = Object.groupBy(
    manoeuvresOf(estimate.model),
    ({ kind }) => kind === "burn" ? "burns" : "switches",
  );
  const found = [...burns.map((it) => reader.burn(it)), ...reader.arcs(switches, spanS)];
  const changesS = found.flatMap(({ changesS }) => changesS);
  return {
    manoeuvres: found.sort((a, b) => a.timeS - b.timeS).map(({ manoeuvre }) => manoeuvre),
    lastChangeS: changesS.length > 0 ? Math.max(...changesS) : undefined,
  };
}

interface Found {
  readonly manoeuvre: Manoeuvre;
  readonly timeS: number;
  readonly changesS: readonly number[];
}

class Reader {
  constructor(private readonly estimate: Estimate, private readonly covariance: Float64Array) {}

  burn(burn: ModelledManoeuvre): Found {
    const { values } = this.estimate.fit;
    const deltaVMps = sizeNames(burn).map((name) => values.get(name)!) as unknown as Vector3;
    const own = sizeNames(burn).reduce((sum, name) => sum + this.#varianceOf([[this.#indexOf(name), 1]]), 0);
    const variance = rivalTimesOf(this.estimate, burn).reduce((sum, { probability, scan, trial }) => {
      const sizes = scan.additionOf(trial).sizes;
      return sum + probability * deltaVMps.reduce((square, part, k) => square + (sizes[k]! - part) ** 2, 0);
    }, own);
    const [from, to = from] = this.#edgesOf(burn) as [Moment, Moment?];
    const manoeuvre = { ...this.#timesOf(from, to), deltaVMps, deltaVSigmaMps: Math.sqrt(variance) };
    return { manoeuvre, timeS: from.timeS, changesS: [to.timeS] };
  }

  /** Between switches the thrust is steady. It is an arc where it stands out from what the air could do. */
  arcs(switches: readonly ModelledManoeuvre[], spanS: readonly [number, number]): Found[] {
    if (switches.length === 0) return [];
    const [first, last] = spanS.map((timeS) => ({ timeS, earliestS: timeS, latestS: timeS })) as [Moment, Moment];
    const moments = new Map(switches.map((it) => [it, this.#momentOf(it)]));
    const edges = [first, ...[...moments.values()].sort((a, b) => a.timeS - b.timeS), last];
    const { epochS } = numericalOf(this.estimate.model)!.dynamics;
    const levelAt = (timeS: number): Combination => [
      [this.#indexOf(THRUST), 1],
      ...[...moments].map(([it, moment]) =>
        [this.#indexOf(sizeNames(it)[0]!), Number(timeS > moment.timeS) - Number(it.timeS <= epochS)] as const
      ),
    ];
    return edges.slice(1).flatMap((to, arc) => {
      const from = edges[arc]!;
      const level = levelAt((from.timeS + to.timeS) / 2);
      const levelMps2 = level.reduce((sum, [index, weight]) => sum + weight * this.estimate.fit.vector[index]!, 0);
      const sigmaMps2 = Math.sqrt(this.#varianceOf(level));
      const durationS = to.timeS - from.timeS;
      if (!(Math.abs(levelMps2) > OUTLIER_SIGMAS * sigmaMps2 && durationS > 0)) return [];
      const doubtsS = [from, to].map(({ earliestS, latestS }) => (latestS - earliestS) / (2 * PROMISED_SIGMAS));
      const manoeuvre: Manoeuvre = {
        ...this.#timesOf(from, to),
        deltaVMps: [0, levelMps2 * durationS, 0],
        deltaVSigmaMps: Math.hypot(sigmaMps2 * durationS, ...doubtsS.map((it) => it * levelMps2)),
      };
      const changesS = [from, to].filter((it) => it !== first && it !== last).map(({ timeS }) => timeS);
      return { manoeuvre, timeS: from.timeS, changesS };
    });
  }

  /** Its moment, or its start and its end where it lasts. */
  #edgesOf(manoeuvre: ModelledManoeuvre): Moment[] {
    const moment = this.#momentOf(manoeuvre);
    const durationS = this.estimate.fit.values.get(durationName(manoeuvre));
    return durationS === undefined ? [moment] : [shifted(moment, -durationS / 2), shifted(moment, durationS / 2)];
  }

  #momentOf(manoeuvre: ModelledManoeuvre): Moment {
    const delay = this.#indexOf(delayName(manoeuvre));
    const timeS = manoeuvre.timeS + this.estimate.fit.vector[delay]!;
    const doubtS = PROMISED_SIGMAS * Math.sqrt(this.#varianceOf([[delay, 1]]));
    const rivalsS = rivalTimesOf(this.estimate, manoeuvre).map(({ trial }) => trial.shape.timeS);
    return { timeS, earliestS: Math.min(timeS - doubtS, ...rivalsS), latestS: Math.max(timeS + doubtS, ...rivalsS) };
  }

  #timesOf(from: Moment, to: Moment): Omit<Manoeuvre, "deltaVMps" | "deltaVSigmaMps"> {
    const at = (timeS: number): Manoeuvre["time"] => addSeconds(referenceOf(this.estimate.model), timeS);
    return {
      time: at(Math.round((from.timeS + to.timeS) / 2)),
      earliest: at(Math.floor(from.earliestS)),
      latest: at(Math.ceil(to.latestS)),
      ...to.timeS > from.timeS && { start: at(Math.round(from.timeS)), end: at(Math.round(to.timeS)) },
    };
  }

  #indexOf(name: string): number {
    return this.estimate.fit.parameters.findIndex((parameter) => parameter.name === name);
  }

  #varianceOf(combination: Combination): number {
    const size = this.estimate.fit.parameters.length;
    return combination.reduce(
      (sum, [a, ofA]) =>
        combination.reduce((inner, [b, ofB]) => inner + ofA * ofB * this.covariance[a * size + b]!, sum),
      0,
    );
  }
}

function shifted({ timeS, earliestS, latestS }: Moment, laterS: number): Moment {
  return { timeS: timeS + laterS, earliestS: earliestS + laterS, latestS: latestS + laterS };
}
