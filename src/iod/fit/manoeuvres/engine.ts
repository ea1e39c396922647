/**
 * The history of an engine that is switched on and off. One gap may hide two switches, and each switch moves all that
 * follows, so they cannot be found one at a time. A beam of histories takes the sessions in turn, in a linear problem.
 */
import { TWO_PI } from "../../../astro/constants.ts";
import { cholesky, logDeterminantCholesky, solveCholesky } from "../../../base/matrix.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { STRONG_THRUST_MPS2 } from "../model/force_priors.ts";
import { TIME_SIGMA_RAD, USUAL_SIZES } from "../model/manoeuvre.ts";
import { JUMP_SIZE } from "./cuts.ts";
import type { Jumps } from "./jumps.ts";
import type { Products, Session } from "./sessions.ts";

export interface History {
  readonly isOnAtFirst: boolean;
  readonly levelMps2: number;
  /** In time order, each with the session that follows it. */
  readonly switches: readonly { readonly timeS: number; readonly session: number }[];
  /** ln of the density of the looks so far, with the level and the times integrated out, up to a constant. */
  readonly logEvidence: number;
}

export interface EngineSetting {
  readonly sessions: readonly Session[];
  readonly products: readonly Products[];
  readonly jumps: Jumps;
  readonly periodS: number;
  readonly budget: EvaluationBudget;
  /** A history whose evidence falls below this is dropped. */
  readonly leastLogEvidence: number;
}

const BEAM_WIDTH = 12;
/** Switches a revolution apart are rivals, so two starts to each find them all. */
const STARTS_PER_TURN = 2;
/** Every start gets the first of these counts of iterations, and ever fewer of the best get the others. */
const ROUNDS = [{ iterations: 2, kept: 4 * BEAM_WIDTH }, { iterations: 6, kept: BEAM_WIDTH }] as const;
const MAX_STARTS_PER_GAP = 24;
/** An engine that is in use is switched about three times a day. */
export const SWITCHES_PER_S = 3 / 86_400;
/** A history this much less likely than the best, in ln, will not recover. */
const HOPELESS_LOG_ODDS = 20;

const LEVEL_SIGMAS = 3;
/** An iteration takes the time of about so many SGP4 states for each unknown. */
const COST_PER_UNKNOWN = 3;

/** The likeliest first. */
export function findHistories(setting: EngineSetting): History[] {
  const { sessions, products, periodS, leastLogEvidence } = setting;
  const timeSigmaS = TIME_SIGMA_RAD * periodS / TWO_PI;
  const meritOf = ({ logEvidence, switches }: History): number =>
    logEvidence + switches.length * Math.log(SWITCHES_PER_S * timeSigmaS * Math.sqrt(TWO_PI));
  let beam: History[] = [false, true].map((isOnAtFirst) => (
    { isOnAtFirst, levelMps2: 0, switches: [], logEvidence: 0 }
  ));
  for (let session = 1; session < sessions.length; session++) {
    const fitter = new HistoryFitter(setting, products[session]!, timeSigmaS);
    const additions = switchesToTry(setting, session);
    beam = beam.flatMap((it) => additions.map((added) => ({ ...it, switches: [...it.switches, ...added] })));
    for (const { iterations, kept } of ROUNDS) {
      const fitted = beam.flatMap((it) => fitter.fit(it, iterations) ?? []).sort((a, b) => meritOf(b) - meritOf(a));
      beam = [];
      for (const history of fitted) {
        if (beam.length < kept && !beam.some((it) => areAlike(it, history, timeSigmaS))) beam.push(history);
      }
    }
    const leastMerit = beam[0] ? meritOf(beam[0]) - HOPELESS_LOG_ODDS : 0;
    beam = beam.filter((it) => it.logEvidence > leastLogEvidence && meritOf(it) > leastMerit);
  }
  return beam;
}

/** None, one or two, in the gap before a session. */
function switchesToTry({ sessions, periodS }: EngineSetting, session: number): History["switches"][] {
  const fromS = sessions[session - 1]!.toS;
  const gapS = sessions[session]!.fromS - fromS;
  const count = Math.min(MAX_STARTS_PER_GAP, Math.ceil(STARTS_PER_TURN * gapS / periodS));
  const starts = Array.from({ length: count }, (_, k) => ({ timeS: fromS + gapS * (k + 0.5) / count, session }));
  return [[], ...starts.flatMap((first, k) => [[first], ...starts.slice(k + 1).map((second) => [first, second])])];
}

function areAlike(a: History, b: History, withinS: number): boolean {
  return a.isOnAtFirst === b.isOnAtFirst && a.switches.length === b.switches.length &&
    a.switches.every(({ timeS }, k) => Math.abs(timeS - b.switches[k]!.timeS) < withinS);
}

/** Whether the engine is on after so many switches. */
export function isOnAfter({ isOnAtFirst }: History, switches: number): boolean {
  return isOnAtFirst === (switches % 2 === 0);
}

/** A mixture of one session's seven signals. */
interface Signal {
  readonly session: number;
  readonly shares: ArrayLike<number>;
}

const RESIDUALS: Signal = { session: 0, shares: new Float64Array(JUMP_SIZE).with(0, 1) };
const STEADY_PUSH: Signal = { session: 0, shares: new Float64Array(JUMP_SIZE).with(-1, 1) };

/** Gauss-Newton in a history's level and times. */
class HistoryFitter {
  constructor(
    private readonly setting: EngineSetting,
    private readonly products: Products,
    private readonly timeSigmaS: number,
  ) {}

  /** Undefined where its switches come to overtake each other, or to switch next to nothing. */
  fit(start: History, iterations: number): History | undefined {
    let history: History | undefined = start;
    for (let iteration = 0; history && iteration < iterations; iteration++) history = this.#step(history);
    return history;
  }

  #step(history: History): History | undefined {
    const { isOnAtFirst, levelMps2, switches } = history;
    const { jumps, sessions } = this.setting;
    const pushes = isOnAtFirst ? [STEADY_PUSH] : [];
    const delays = switches.map(({ timeS, session }, k): Signal => {
      const { jump, ratePerS } = jumps.switchAt(timeS, isOnAfter(history, k) ? -1 : 1);
      pushes.push({ session, shares: jump });
      return { session, shares: ratePerS };
    });
    // Each unknown is in units of its prior's sigma.
    const columns = [pushes, ...delays.map((it) => [it])];
    const units = [STRONG_THRUST_MPS2, ...delays.map(() => levelMps2 * this.timeSigmaS)];
    const size = columns.length;
    this.setting.budget.spend(0, COST_PER_UNKNOWN * size);
    const information = new Float64Array(size * size);
    const gradient = new Float64Array(size);
    let squares = this.#product([RESIDUALS], [RESIDUALS]) + (levelMps2 / STRONG_THRUST_MPS2) ** 2;
    columns.forEach((column, a) => {
      const withResiduals = this.#product(column, [RESIDUALS]);
      const withPushes = this.#product(column, pushes);
      if (a === 0) squares += levelMps2 * (levelMps2 * withPushes - 2 * withResiduals);
      gradient[a] = units[a]! * (withResiduals - levelMps2 * withPushes);
      for (let b = 0; b <= a; b++) {
        const product = b === 0 ? withPushes : this.#product(column, columns[b]!);
        information[a * size + b] = units[a]! * units[b]! * product + Number(a === b);
      }
    });
    gradient[0]! -= levelMps2 / STRONG_THRUST_MPS2;
    if (!cholesky(information, size, information)) return undefined;
    const step = gradient.slice();
    solveCholesky(information, size, step);
    squares -= step.reduce((sum, part, k) => sum + part * gradient[k]!, 0);

    const nextLevelMps2 = levelMps2 + step[0]! * STRONG_THRUST_MPS2;
    const ofLevel = new Float64Array(size).fill(1, 0, 1);
    solveCholesky(information, size, ofLevel);
    const mostMps2 = Math.abs(nextLevelMps2) + LEVEL_SIGMAS * Math.sqrt(ofLevel[0]!) * STRONG_THRUST_MPS2;
    if (size > 1 && mostMps2 < USUAL_SIZES.switch) return undefined;

    const moved = switches.map(({ timeS, session }, k) => {
      // A switch just before a session hardly shows in it.
      const earliestS = sessions[session - 1]!.fromS - (session > 1 ? this.timeSigmaS : -1);
      const latestS = sessions[session]!.toS - 1;
      return { timeS: Math.max(earliestS, Math.min(latestS, timeS + step[k + 1]! * this.timeSigmaS)), session };
    });
    if (moved.some(({ timeS }, k) => timeS < moved[k - 1]?.timeS! + 1)) return undefined;
    return {
      isOnAtFirst,
      levelMps2: nextLevelMps2,
      switches: moved,
      logEvidence: -0.5 * (squares + logDeterminantCholesky(information, size)),
    };
  }

  /** Of two sums of signals. */
  #product(some: readonly Signal[], others: readonly Signal[]): number {
    const { size, values } = this.products;
    let sum = 0;
    for (const one of some) {
      for (const other of others) {
        const later = one.session > other.session ? one : other;
        const earlier = later === one ? other : one;
        for (let a = 0; a < JUMP_SIZE; a++) {
          const at = (later.session * JUMP_SIZE + a) * size + earlier.session * JUMP_SIZE;
          let line = 0;
          for (let b = 0; b < JUMP_SIZE; b++) line += values[at + b]! * earlier.shares[b]!;
          sum += later.shares[a]! * line;
        }
      }
    }
    return sum;
  }
}
