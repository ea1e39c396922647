import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { wrapCentred } from "../astro/wrap.ts";
import { epochsInOrder } from "../observation/epochs.ts";
import { sightLine } from "../observation/measurement_model.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { epochKey } from "../observation/selection.ts";
import type { FittedOrbit, Solution } from "./solution.ts";

/** An observation with its cycle count (eq. 8) and whole pseudo-range (eq. 7), where those can be trusted. */
export interface Disambiguated {
  readonly observation: Observation;
  readonly cycles?: number;
  /** It still holds both clocks. A count common to all stations is taken as part of the transmitter's. */
  readonly wholePseudorangeM?: number;
}

/** A range further than this share of a cycle from the orbit's has no trustworthy count. */
const MAX_CYCLE_MISS = 0.1;

/** Whether the orbit speaks for this time: within its data, or as far again on either side where nothing contradicts it. */
export function isWithinReach({ span, isPartial }: FittedOrbit, time: Instant): boolean {
  const slackS = isPartial ? 0.1 : secondsBetween(span.end, span.start);
  return secondsBetween(time, span.start) >= -slackS && secondsBetween(span.end, time) >= -slackS;
}

/** Every observation of the solution's signal, in time order, counted by its orbit. An unresolved one counts none. */
export function* disambiguate(
  solution: Solution,
  observations: Iterable<Observation>,
  stations: Stations,
): Generator<Disambiguated> {
  const own = Iterator.from(observations).filter(({ signal }) => signal === solution.signal).toArray();
  yield* disambiguateInOrder(solution, own.sort((a, b) => epochKey(a.time) - epochKey(b.time)), stations);
}

/** The same for one signal's rows that come in the order of their epochs. It holds one epoch at a time. */
export function* disambiguateInOrder(
  { verdict, orbit }: Solution,
  observations: Iterable<Observation>,
  stations: Stations,
): Generator<Disambiguated> {
  const counter = verdict.status === "resolved" && orbit ? new CycleCounter(orbit, stations) : undefined;
  for (const rows of epochsInOrder(observations)) {
    yield* counter?.count(rows) ?? rows.map((observation) => ({ observation }));
  }
}

class CycleCounter {
  readonly #trajectory: Sgp4Orbit;
  readonly #faulty: ReadonlySet<string>;
  /** What the transmitter's clock added to the ranges at the epoch before. */
  #lastCommonM = 0;

  constructor(private readonly orbit: FittedOrbit, private readonly stations: Stations) {
    this.#trajectory = new Sgp4Orbit(orbit.elements);
    this.#faulty = new Set(orbit.stationFaults.filter(({ kind }) => kind !== "frequency-offset").map((f) => f.station));
  }

  count(rows: readonly Observation[]): Disambiguated[] {
    const excessesM = rows.map((row) => this.#excessM(row)), commonM = this.#commonM(rows, excessesM);
    return rows.map((observation, k) => {
      const cycleM = SPEED_OF_LIGHT_MPS * observation.ambiguityS, { pseudorangeM } = observation;
      if (cycleM === 0 && pseudorangeM !== undefined) {
        return { observation, cycles: 0, wholePseudorangeM: pseudorangeM };
      }
      const shortfall = (commonM - excessesM[k]!) / cycleM, cycles = Math.round(shortfall);
      const isTrusted = Math.abs(shortfall - cycles) <= MAX_CYCLE_MISS;
      return isTrusted ? { observation, cycles, wholePseudorangeM: pseudorangeM! + cycles * cycleM } : { observation };
    });
  }

  /** The measured range over the orbit's, with the station's clock taken out; NaN where that cannot be had. */
  #excessM({ time, station, pseudorangeM = NaN, clockBiasS = 0 }: Observation): number {
    const siteEcefM = this.stations.get(station);
    if (!siteEcefM || this.#faulty.has(station) || !isWithinReach(this.orbit, time)) return NaN;
    const rangeM = sightLine(this.#trajectory, siteEcefM, addSeconds(time, -clockBiasS))?.rangeM ?? NaN;
    return pseudorangeM - SPEED_OF_LIGHT_MPS * clockBiasS - rangeM;
  }

  /** From the transmitter's clock where that is steady; otherwise what most of the epoch's stations agree on. */
  #commonM(rows: readonly Observation[], excessesM: readonly number[]): number {
    const { transmitterClock: { biasS, drift = 0 }, elements: { epoch } } = this.orbit;
    if (biasS !== undefined) return -SPEED_OF_LIGHT_MPS * (biasS + drift * secondsBetween(rows[0]!.time, epoch));
    const cycleM = SPEED_OF_LIGHT_MPS * rows[0]!.ambiguityS;
    const support = (excessM: number): number =>
      excessesM.filter((otherM) => Math.abs(wrapCentred(otherM - excessM, cycleM)) <= MAX_CYCLE_MISS * cycleM).length;
    const agreedM = excessesM.reduce((best, next) => support(next) > support(best) ? next : best);
    if (2 * support(agreedM) <= excessesM.filter(Number.isFinite).length) return NaN;
    return this.#lastCommonM += wrapCentred(agreedM - this.#lastCommonM, cycleM);
  }
}
