/** When an orbit stands in a station's sky, and where. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import type { MeanElements } from "../astro/elements.ts";
import { type LookAngles, lookAngles, temeToEcef } from "../astro/frames.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import type { Vector3 } from "../astro/vector.ts";
import { sightLine } from "../observation/measurement_model.ts";
import { usualStepS } from "./ephemeris_times.ts";

/** The sky is searched this often, or less for a slow orbit; a pass shorter than that is found by its peak. */
const SEARCH_STEP_S = 60;
/** The search for the next passes goes ever further, until it has enough. */
const LOOK_AHEAD_DAYS = [0.125, 0.5, 1, 3, 10];
const TIME_TOLERANCE_S = 0.01;
const BELOW_ANY_MASK_DEG = -90;

export interface SkyPoint {
  readonly time: Instant;
  readonly azimuthDeg: number;
  /** Geometric: refraction is left out. */
  readonly elevationDeg: number;
  readonly rangeM: number;
  /** Positive when receding. */
  readonly rateMps: number;
}

export interface Pass {
  readonly start: SkyPoint;
  readonly peak: SkyPoint;
  readonly end: SkyPoint;
  /** False where the window, not the mask, bounds the pass. */
  readonly rises: boolean;
  readonly sets: boolean;
}

export interface PassWindow {
  readonly start: Instant;
  readonly durationS: number;
  readonly maskDeg: number;
}

type Elevation = (offsetS: number) => number;

/** The top of the one hump between two times. */
function peakBetween(elevation: Elevation, earlyS: number, lateS: number): number {
  while (lateS - earlyS > TIME_TOLERANCE_S) {
    const thirdS = (lateS - earlyS) / 3;
    if (elevation(earlyS + thirdS) < elevation(lateS - thirdS)) earlyS += thirdS;
    else lateS -= thirdS;
  }
  return (earlyS + lateS) / 2;
}

/** The last moment above the mask, going from a time above it towards one below. */
function crossing(isUp: (offsetS: number) => boolean, upS: number, downS: number): number {
  while (Math.abs(downS - upS) > TIME_TOLERANCE_S) {
    const middleS = (upS + downS) / 2;
    if (isUp(middleS)) upS = middleS;
    else downS = middleS;
  }
  return upS;
}

/** Even steps, and every peak between them, in time order. */
function samplesWithPeaks(
  elevation: Elevation,
  durationS: number,
  stepS: number,
): { atS: number; elevationDeg: number }[] {
  const sampleAt = (atS: number) => ({ atS, elevationDeg: elevation(atS) });
  const steps = Math.ceil(durationS / stepS);
  const even = Array.from({ length: steps + 1 }, (_, k) => sampleAt(durationS * k / steps));
  const peaks = even.flatMap((sample, k) => {
    const before = even[k - 1] ?? sample, after = even[k + 1] ?? sample;
    const isPeak = sample.elevationDeg >= Math.max(before.elevationDeg, after.elevationDeg);
    return isPeak && sample.elevationDeg > BELOW_ANY_MASK_DEG
      ? sampleAt(peakBetween(elevation, before.atS, after.atS))
      : [];
  });
  return [...even, ...peaks].sort((a, b) => a.atS - b.atS);
}

/** One orbit as one station sees it. */
export class SkyView {
  readonly #orbit: Sgp4Orbit;

  constructor(elements: MeanElements, readonly siteEcefM: Vector3) {
    this.#orbit = new Sgp4Orbit(elements);
  }

  /** Undefined once the orbit has decayed. */
  pointAt(time: Instant): SkyPoint | undefined {
    const angles = this.#anglesAt(time), line = sightLine(this.#orbit, this.siteEcefM, time);
    return angles && line && { time, ...angles, rangeM: line.rangeM, rateMps: line.rateMps };
  }

  passes({ start, durationS, maskDeg }: PassWindow): Pass[] {
    const elevation: Elevation = (atS) => this.#anglesAt(addSeconds(start, atS))?.elevationDeg ?? BELOW_ANY_MASK_DEG;
    const isUp = (atS: number): boolean => elevation(atS) > maskDeg;
    const pointAt = (atS: number): SkyPoint => this.pointAt(addSeconds(start, atS))!;
    const stepS = Math.max(SEARCH_STEP_S, usualStepS(this.#orbit.elements));
    const samples = samplesWithPeaks(elevation, durationS, stepS), passes: Pass[] = [];
    for (let first = 0, next = 0; first < samples.length; first = next + 1) {
      for (next = first; next < samples.length && samples[next]!.elevationDeg > maskDeg;) next++;
      const above = samples.slice(first, next), before = samples[first - 1], after = samples[next];
      if (above.length === 0) continue;
      passes.push({
        start: pointAt(before ? crossing(isUp, above[0]!.atS, before.atS) : 0),
        peak: pointAt(above.reduce((best, sample) => sample.elevationDeg > best.elevationDeg ? sample : best).atS),
        end: pointAt(after ? crossing(isUp, above.at(-1)!.atS, after.atS) : above.at(-1)!.atS),
        rises: before !== undefined,
        sets: after !== undefined,
      });
    }
    return passes;
  }

  /** One that is under way counts. An orbit that stays up for a day has just that one, and a day with none ends it too. */
  nextPasses({ start, count, maskDeg }: Omit<PassWindow, "durationS"> & { readonly count: number }): Pass[] {
    let found: Pass[] = [];
    for (const days of LOOK_AHEAD_DAYS) {
      found = this.passes({ start, durationS: days * SECONDS_PER_DAY, maskDeg });
      if (found[count - 1]?.sets || (days >= 1 && !found.some(({ rises, sets }) => rises || sets))) break;
    }
    return found.slice(0, count);
  }

  /** The pass at whole multiples of `stepS` after `origin`. */
  *track(pass: Pass, origin: Instant, stepS: number): Generator<SkyPoint> {
    const endS = secondsBetween(pass.end.time, origin);
    for (let k = Math.ceil(secondsBetween(pass.start.time, origin) / stepS); k * stepS <= endS; k++) {
      const point = this.pointAt(addSeconds(origin, k * stepS));
      if (point) yield point;
    }
  }

  #anglesAt(time: Instant): LookAngles | undefined {
    const state = this.#orbit.stateAt(time);
    return state && lookAngles(this.siteEcefM, temeToEcef(state.positionM, time));
  }
}
