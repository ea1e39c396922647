/** Names the object behind a solved orbit. It runs after the solver, which never sees the catalogue. */
import { EARTH_J2, EARTH_RADIUS_M, RAD_PER_DEG, SECONDS_PER_DAY, TWO_PI } from "../astro/constants.ts";
import { elementAllowance } from "../astro/element_allowance.ts";
import { apogeeHeightM, type MeanElements, perigeeHeightM, periodS, semiMajorAxisM } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { formatDuration } from "../base/duration.ts";
import { median } from "../base/statistics.ts";
import { historiesOf } from "../formats/catalog_objects.ts";
import type { ElementSet } from "../formats/element_set.ts";
import { readPasses } from "../iod/data/passes.ts";
import { comparerOf, describeContradiction } from "../iod/publish/contradiction.ts";
import type { Solution, Verdict } from "../iod/solution.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { SignalSample } from "../observation/selection.ts";
import { type DopplerIdentification, identifyByDoppler } from "./doppler_identification.ts";
import { type Candidate, candidatesOf, type Match, objectName } from "./match.ts";
import { findNearMatch } from "./near_match.ts";
import { misfitOf, Revolution, SIGMAS_ALLOWED, widened } from "../astro/separation.ts";
import { middleOf, type OrbitEstimate } from "./separation.ts";
import type { Label, SignalResult } from "./signal_result.ts";

/** Elements further than this from the data are not compared. */
export const MAX_ELEMENT_AGE_S = 30 * SECONDS_PER_DAY;
/** A catalogue whose typical set is older than this draws a warning. */
const STALE_AGE_S = 7 * SECONDS_PER_DAY;
/** Another object must be this many times further than the best, by distance and by misfit, to be ruled out. */
const CLEAR_MARGIN = 2;
const MAX_CANDIDATES = 20;
/** The runner-up of a lonely orbit is looked for among this many of the most similar. Any that might fit is tried. */
const MAX_RUNNER_UP_TRIALS = 3000;
const FIRST_RING_M = 1e4;
const LAST_RING_M = 1e9;

/** The RMS of a sine is 0.71; this leaves room for uneven motion. */
const OUT_OF_PLANE_SHARE = 0.6;
/** What an outline leaves out (drag, the Moon, short-period terms), as a share of the orbit's radius. */
const OUTLINE_SLACK = 0.01;
const OUTLINE_SLACK_PER_DAY = 0.003;

/** The size and plane of an orbit: all that is needed to rule most objects out without running SGP4. */
class Outline {
  readonly lowestM: number;
  readonly highestM: number;
  readonly #cosInclination: number;
  readonly #sinInclination: number;
  readonly #nodeRadPerS: number;

  constructor(readonly elements: MeanElements) {
    this.lowestM = perigeeHeightM(elements) + EARTH_RADIUS_M;
    this.highestM = apogeeHeightM(elements) + EARTH_RADIUS_M;
    this.#cosInclination = Math.cos(elements.inclinationDeg * RAD_PER_DEG);
    this.#sinInclination = Math.sin(elements.inclinationDeg * RAD_PER_DEG);
    const semiLatusM = semiMajorAxisM(elements) * (1 - elements.eccentricity ** 2);
    const bulge = 1.5 * EARTH_J2 * (EARTH_RADIUS_M / semiLatusM) ** 2;
    this.#nodeRadPerS = -bulge * this.#cosInclination * TWO_PI / periodS(elements);
  }

  #nodeRad(time: Instant): number {
    return this.elements.ascendingNodeDeg * RAD_PER_DEG + this.#nodeRadPerS * secondsBetween(time, this.elements.epoch);
  }

  /** A lower bound on the RMS distance of this orbit from the other's path. */
  leastDistanceM(other: Outline, time: Instant): number {
    const ageDays = Math.abs(secondsBetween(time, other.elements.epoch)) / SECONDS_PER_DAY;
    const cosTilt = this.#cosInclination * other.#cosInclination +
      this.#sinInclination * other.#sinInclination * Math.cos(this.#nodeRad(time) - other.#nodeRad(time));
    const sinTilt = cosTilt < 0 ? 1 : Math.sqrt(Math.max(0, 1 - cosTilt ** 2));
    const outOfPlaneM = this.lowestM * sinTilt * OUT_OF_PLANE_SHARE;
    const betweenHeightsM = Math.max(this.lowestM - other.highestM, other.lowestM - this.highestM);
    return Math.max(outOfPlaneM, betweenHeightsM) - this.lowestM * (OUTLINE_SLACK + OUTLINE_SLACK_PER_DAY * ageDays);
  }
}

interface Entry {
  readonly set: ElementSet;
  readonly outline: Outline;
}

function ageS({ set }: Entry, time: Instant): number {
  return secondsBetween(time, set.elements.epoch);
}

/** A catalogue may hold an object's history; the set that counts is the one nearest in time. */
function nearestInTime(history: readonly Entry[], time: Instant): Entry {
  if (history.length === 1) return history[0]!;
  return history.reduce((best, entry) => Math.abs(ageS(entry, time)) < Math.abs(ageS(best, time)) ? entry : best);
}

/**
 * The indices of the distances that are within a limit which shrinks as they are visited. They come in rings of
 * doubling radius, which shrinks it nearly as fast as sorting would and costs far less.
 */
function* smallestFirst(distancesM: readonly number[], limitM: () => number): Generator<number> {
  let innerM = -Infinity;
  for (let outerM = FIRST_RING_M; innerM < Math.min(limitM(), LAST_RING_M); innerM = outerM, outerM *= 2) {
    for (let index = 0; index < distancesM.length; index++) {
      const distanceM = distancesM[index]!;
      if (distanceM > innerM && distanceM <= outerM && distanceM <= limitM()) yield index;
    }
  }
}

function judge(compared: readonly Candidate[]): Match | null {
  const nearestFirst = compared.toSorted((a, b) => a.distanceM - b.distanceM);
  const best = nearestFirst.find(({ misfit }) => misfit <= 1);
  if (!best) return null;
  const candidates = nearestFirst.filter(({ misfit, distanceM }) =>
    misfit <= Math.max(1, CLEAR_MARGIN * best.misfit) || distanceM <= CLEAR_MARGIN * best.distanceM
  );
  if (candidates.length > 1) return { status: "ambiguous", candidates: candidates.slice(0, MAX_CANDIDATES) };
  return { status: "identified", object: best, runnerUp: nearestFirst[1] };
}

export interface PriorClues {
  readonly rows: readonly Observation[];
  readonly stations: Stations;
  readonly label?: Label;
  /** Where the rows were chosen by a survey, whose word on their object then stands. */
  readonly identification?: DopplerIdentification;
}

function isSameObject(a: Label, b: Label): boolean {
  return a.noradId === b.noradId && a.name === b.name && a.objectId === b.objectId;
}

/**
 * Neighbours from one launch may all lie within an orbit's errors. The Doppler weighs each on the measurements
 * themselves, and so can still name one of them.
 */
function narrowed(match: Match, identification: DopplerIdentification | undefined): Match {
  const named = identification?.status === "identified" ? identification.candidates[0] : undefined;
  const object = named && candidatesOf(match).find((candidate) => isSameObject(candidate, named));
  return object ? { status: "identified", object, runnerUp: candidatesOf(match).find((it) => it !== object) } : match;
}

export class Catalog {
  /** The sets of each object. */
  readonly #histories: readonly (readonly Entry[])[];

  constructor(sets: readonly ElementSet[]) {
    this.#histories = historiesOf(sets).map((own) => own.map((set) => ({ set, outline: new Outline(set.elements) })));
  }

  /** Null where no listed object fits, and for a signal that is not resolved. */
  identify({ verdict, orbit }: { readonly verdict: Verdict; readonly orbit?: OrbitEstimate }): Match | null {
    if (verdict.status !== "resolved" || !orbit) return null;
    return judge(this.#compare(new Revolution(orbit.elements, middleOf(orbit.span)), SIGMAS_ALLOWED * orbit.sigmaM));
  }

  /** A solution with what its orbit and its Doppler together say of the object. */
  lookUp(solution: Solution, rows: readonly Observation[], stations: Stations): SignalResult {
    const byOrbit = this.identify(solution);
    const isOpen = solution.verdict.status === "unresolved" || byOrbit?.status === "ambiguous";
    const identification = solution.doppler && isOpen ? this.rankByDoppler(solution.signal, rows, stations) : undefined;
    return this.withNearMatch(
      { solution, match: byOrbit && narrowed(byOrbit, identification), identification },
      stations,
    );
  }

  /** Where nothing matches: the object that would, but for an error of clock or longitude. */
  withNearMatch(result: SignalResult, stations: Stations): SignalResult {
    const { solution, match } = result;
    const comparer = match ? undefined : comparerOf(solution, stations);
    const nearMatch = comparer && findNearMatch(comparer, this.setsNear(middleOf(solution.orbit!.span)));
    if (!nearMatch) return result;
    const note = describeContradiction(`the listed ${objectName(nearMatch)}`, nearMatch);
    return { solution: { ...solution, notes: [...solution.notes, note] }, match, nearMatch };
  }

  /** The objects that best follow a signal's Doppler, whether or not it gives an orbit. Undefined without a pass. */
  rankByDoppler(signal: string, rows: readonly Observation[], stations: Stations): DopplerIdentification | undefined {
    const data = readPasses(SignalSample.of(signal, rows).rows(), stations);
    return data && identifyByDoppler(this.setsNear(data.epoch), data);
  }

  /** The elements of the object that the Doppler names. */
  setOf(identification: DopplerIdentification | undefined, time: Instant): ElementSet | undefined {
    const named = identification?.status === "identified" ? identification.candidates[0] : undefined;
    return named && this.#nearest((set) => isSameObject(set, named), time);
  }

  /** The elements to improve for a signal: those of its name or number, or else of the object that its Doppler names. */
  priorFor(signal: string, { rows, stations, label, identification }: PriorClues): ElementSet | undefined {
    if (rows.length === 0) return undefined;
    const latest = rows.map(({ time }) => time).reduce((a, b) => secondsBetween(b, a) > 0 ? b : a);
    const isCalledSo = ({ name, noradId }: ElementSet): boolean =>
      label?.noradId === undefined
        ? name === (label?.name ?? signal) || name === signal || String(noradId) === signal
        : noradId === label.noradId;
    return this.#nearest(isCalledSo, latest) ??
      this.setOf(identification ?? this.rankByDoppler(signal, rows, stations), latest);
  }

  #nearest(isWanted: (set: ElementSet) => boolean, time: Instant): ElementSet | undefined {
    const entries = this.#histories.flat().filter(({ set }) => isWanted(set));
    return entries.length === 0 ? undefined : nearestInTime(entries, time).set;
  }

  /** Says so if the catalogue is too far in time from data taken at `time` for a missing match to mean much. */
  ageWarning(time: Instant): string | undefined {
    const typicalS = median(this.#histories.map((history) => Math.abs(ageS(nearestInTime(history, time), time))));
    if (!(typicalS > STALE_AGE_S)) return undefined;
    return `the catalogue's elements are typically ${formatDuration(typicalS)} from the data, so listed objects may ` +
      "go unmatched; use a catalogue from within a few days of it";
  }

  /** Of each object, the set that is nearest in time, unless it is too far. */
  setsNear(time: Instant): ElementSet[] {
    return this.#histories.map((history) => nearestInTime(history, time))
      .filter((entry) => Math.abs(ageS(entry, time)) <= MAX_ELEMENT_AGE_S)
      .map(({ set }) => set);
  }

  /** The two nearest objects, and every other that comes close to fitting. */
  #compare(revolution: Revolution, ownErrorM: number): Candidate[] {
    const { middle } = revolution, outline = new Outline(revolution.elements);
    const allowanceAt = (ageS: number) => widened(elementAllowance(revolution.elements, ageS), ownErrorM);
    const entries = this.#histories.map((history) => nearestInTime(history, middle));
    const leastsM = entries.map((entry) =>
      Math.abs(ageS(entry, middle)) <= MAX_ELEMENT_AGE_S ? outline.leastDistanceM(entry.outline, middle) : Infinity
    );
    // Running early or late keeps an object on its path, so only the other part of the allowance can bridge this gap.
    const widestGapM = CLEAR_MARGIN * allowanceAt(MAX_ELEMENT_AGE_S).offTrackM;
    const compared: Candidate[] = [];
    let nearestM = Infinity, secondM = Infinity, tried = 0;
    const limitM = (): number => tried < MAX_RUNNER_UP_TRIALS ? Math.max(secondM, widestGapM) : widestGapM;
    for (const index of smallestFirst(leastsM, limitM)) {
      tried++;
      const { noradId, name, objectId, elements } = entries[index]!.set;
      const elementAgeS = ageS(entries[index]!, middle), allowance = allowanceAt(elementAgeS);
      const reachM = Math.max(secondM, CLEAR_MARGIN * Math.max(allowance.alongTrackM, allowance.offTrackM));
      const other = new Sgp4Orbit(elements), distanceM = revolution.distanceM(other, reachM);
      if (distanceM === Infinity) continue;
      [nearestM, secondM] = [Math.min(nearestM, distanceM), Math.min(secondM, Math.max(nearestM, distanceM))];
      const misfit = misfitOf(revolution.separation(other), allowance);
      compared.push({ noradId, name, objectId, distanceM, misfit, elementAgeS });
    }
    return compared;
  }
}
