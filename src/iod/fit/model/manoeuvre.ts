/**
 * A manoeuvre as parameters of a fit. A **burn** may point any way. An engine that pushes along the track is a
 * **switch**, on or off.
 */
import type { Thrust } from "../../../astro/forces/force_model.ts";
import type { Instant } from "../../../astro/instant.ts";
import { scale, type Vector3 } from "../../../astro/vector.ts";
import type { Parameter } from "../../../estimation/problem.ts";

export interface ModelledManoeuvre {
  readonly kind: "burn" | "switch";
  /** Its parameters are named after this, which stays the same when the data's window slides. */
  readonly name: string;
  /** Where its time's prior is centred, from the data's reference. */
  readonly timeS: number;
  /** Of a burn that the data shows to last. It is then fitted too. */
  readonly durationS?: number;
  /** Its size, where it is one of the switches of an engine whose push is known. */
  readonly expected?: number;
  /** Whether its time is not fitted. */
  readonly isPinned?: boolean;
}

/** Most burns take seconds to minutes, and only a long one shows its length. */
const BRIEF_BURN_S = 60;
/** A small trim, in m/s, and a weak electric engine, in m/s². Each manoeuvre has its own estimated scale on these. */
export const USUAL_SIZES = { burn: 0.1, switch: 1e-5 } as const;
/** Tens of m/s are rare, and could turn any satellite into its neighbour, so the data has to pay for such a size. */
export const MAX_SIZE_SCALE = 30;
/** An engine pushes alike to within this share each time that it is lit. */
const ENGINE_SPREAD = 0.03;
/** A fit may move a manoeuvre over about this much of the orbit. To move it further is the scan's job. */
export const TIME_SIGMA_RAD = 0.5;
/** Most burns are brief. An engine that is in use is switched about once a day, a hundred times as often as others. */
const LOG_LASTING_CHANCE = Math.log(0.02);
const LOG_RELIGHT_ODDS = Math.log(100);
/** An engine's first switch is no likelier than a burn, and pays for finding the level that the others expect. */
export const LOG_FIRST_SWITCH_COST = LOG_RELIGHT_ODDS - Math.log(ENGINE_SPREAD);
const PINNED_SIGMA_S = 0.001;
const DURATION_SIGMA_SHARE = 1 / 3;
const SIZE_NAMES = { burn: ["radial", "along", "cross"], switch: ["change"] } as const;

/** ln of how much likelier than a brief burn this kind of manoeuvre is beforehand. */
export function logChanceOf({ durationS, expected }: Pick<ModelledManoeuvre, "durationS" | "expected">): number {
  if (expected !== undefined) return LOG_RELIGHT_ODDS;
  return durationS === undefined ? 0 : LOG_LASTING_CHANCE;
}

export function manoeuvreAt(
  manoeuvre: Omit<ModelledManoeuvre, "name">,
  { gpsSecond }: Instant,
): ModelledManoeuvre {
  return { ...manoeuvre, name: `${manoeuvre.kind} at ${Math.round(gpsSecond + manoeuvre.timeS)}` };
}

/** A burn's change of velocity on each axis, or what a switch adds to the thrust. */
export function sizeNames({ kind, name }: ModelledManoeuvre): string[] {
  return SIZE_NAMES[kind].map((part) => `${name} ${part}`);
}

export function isParameterOf({ name }: ModelledManoeuvre, parameterName: string): boolean {
  return parameterName.startsWith(`${name} `);
}

/** How much later than `timeS` it is. */
export function delayName({ name }: ModelledManoeuvre): string {
  return `${name} delay`;
}

export function durationName({ name }: ModelledManoeuvre): string {
  return `${name} duration`;
}

/** Its delay, its sizes, and its duration where it lasts. */
export function manoeuvreParameters(
  manoeuvre: ModelledManoeuvre,
  { radPerS, linearReachS }: { readonly radPerS: number; readonly linearReachS: number },
): Parameter[] {
  const { kind, name: group, durationS, expected } = manoeuvre;
  const timeSigmaS = TIME_SIGMA_RAD / radPerS;
  const delaySigmaS = manoeuvre.isPinned ? PINNED_SIGMA_S : timeSigmaS;
  const delay = { name: delayName(manoeuvre), mean: 0, sigma: delaySigmaS, linearReach: linearReachS };
  const sizes = sizeNames(manoeuvre).map((name) =>
    expected === undefined
      ? { name, mean: 0, sigma: USUAL_SIZES[kind], group, maxScale: MAX_SIZE_SCALE }
      : { name, mean: expected, sigma: ENGINE_SPREAD * Math.abs(expected) }
  );
  if (durationS === undefined) return [delay, ...sizes];
  const sigma = Math.min(timeSigmaS, DURATION_SIGMA_SHARE * durationS);
  return [delay, ...sizes, { name: durationName(manoeuvre), mean: durationS, sigma, linearReach: linearReachS }];
}

/**
 * The push that its parameters' values give, on the time of an orbit whose epoch is at `epochS`. The steady thrust is
 * that at the epoch, so a switch before then is undone from there back.
 */
export function thrustOf(manoeuvre: ModelledManoeuvre, values: Float64Array, epochS: number): Thrust {
  const { kind } = manoeuvre;
  const timeS = manoeuvre.timeS + values[0]! - epochS;
  if (kind === "switch") {
    return manoeuvre.timeS > epochS
      ? { startS: timeS, accelerationMps2: [0, values[1]!, 0] }
      : { endS: timeS, accelerationMps2: [0, -values[1]!, 0] };
  }
  const fittedS = manoeuvre.durationS === undefined ? 0 : values[1 + SIZE_NAMES[kind].length]!;
  const durationS = Math.max(BRIEF_BURN_S, fittedS);
  const deltaVMps: Vector3 = [values[1]!, values[2]!, values[3]!];
  return {
    startS: timeS - durationS / 2,
    endS: timeS + durationS / 2,
    accelerationMps2: scale(deltaVMps, 1 / durationS),
  };
}

/** For each of its parameters, what one unit adds to the thrust's three axes, its start and its end. */
export function thrustPartials(manoeuvre: ModelledManoeuvre, { startS, endS, accelerationMps2 }: Thrust): number[][] {
  const ofDelay = [0, 0, 0, 1, 1];
  if (manoeuvre.kind === "switch") return [ofDelay, [0, startS === undefined ? -1 : 1, 0, 0, 0]];
  const perS = 1 / (endS! - startS!);
  const ofSizes = [[perS, 0, 0, 0, 0], [0, perS, 0, 0, 0], [0, 0, perS, 0, 0]];
  const ofDuration = [...scale(accelerationMps2, -perS), -0.5, 0.5];
  return manoeuvre.durationS === undefined ? [ofDelay, ...ofSizes] : [ofDelay, ...ofSizes, ofDuration];
}
