import { pause } from "../../../hw/transport/backoff.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { messageOf } from "../../base/input_error.ts";
import { type Pass, SkyView } from "../../report/passes.ts";
import type { Aim, Device } from "./devices.ts";

/** The devices are left to their owner until this long before a pass, which lets a slow rotator get there. */
const LEAD_S = 120;
const POINTS_PER_PATH = 100;
/** Where no pass is found, or it is still far off. */
const SEARCH_AGAIN_S = 3600;

export interface Target {
  readonly elements: MeanElements;
  readonly siteEcefM: Vector3;
  readonly carrierHz?: number;
}

export interface FollowerOptions {
  readonly maskDeg: number;
  readonly stepS: number;
  now(): Instant;
  /** Told of each pass once it is the next, and of there being none. */
  onPass(pass: Pass | undefined): void;
  warn(message: string): void;
}

interface Plan extends Pick<Aim, "path"> {
  readonly target: Target;
  readonly view: SkyView;
  readonly madeAt: Instant;
  readonly pass?: Pass;
}

/** Keeps devices on a satellite, pass after pass. */
export class Follower {
  #plan?: Plan;

  constructor(public target: Target, private readonly options: FollowerOptions) {}

  /** Undefined between passes. */
  aim(): Aim | undefined {
    const now = this.options.now();
    const { view, pass, path } = this.#planFor(this.target, now);
    const untilRiseS = pass ? secondsBetween(pass.start.time, now) : Infinity;
    const point = untilRiseS > LEAD_S ? undefined : untilRiseS > 0 ? pass!.start : view.pointAt(now);
    return point && { point, path, carrierHz: this.target.carrierHz };
  }

  /** Each device has a loop of its own, so that one that is slow or lost does not hold up another. */
  async drive(name: string, device: Device, stop: AbortSignal): Promise<void> {
    const { stepS, warn } = this.options;
    let problem: string | undefined;
    while (!stop.aborted) {
      const aim = this.aim();
      if (aim) {
        const failure = await device(aim).then(() => undefined, messageOf);
        if (failure !== problem) warn(`${name}: ${failure ? `${failure}; still trying` : "it answers again"}`);
        problem = failure;
      }
      await pause(stepS, stop);
    }
  }

  #planFor(target: Target, now: Instant): Plan {
    const kept = this.#plan;
    const isOver = kept?.pass !== undefined && secondsBetween(now, kept.pass.end.time) > 0;
    const isUnderWay = kept?.pass && !isOver && secondsBetween(now, kept.pass.start.time) > -LEAD_S;
    // A new orbit in mid-pass must not choose another way round for the rotator. One that never sets is planned by the day.
    if (isUnderWay && kept!.target !== target) {
      return this.#plan = { ...kept!, target, view: new SkyView(target.elements, target.siteEcefM) };
    }
    const isFresh = kept?.target === target && Math.abs(secondsBetween(now, kept.madeAt)) < SEARCH_AGAIN_S;
    if (isUnderWay || (isFresh && !isOver)) return kept!;

    const view = new SkyView(target.elements, target.siteEcefM);
    const [pass] = view.nextPasses({ start: now, count: 1, maskDeg: this.options.maskDeg });
    const stepS = pass ? Math.max(1, secondsBetween(pass.end.time, pass.start.time) / POINTS_PER_PATH) : 0;
    const path = pass ? [pass.start, ...view.track(pass, pass.start.time, stepS), pass.end] : [];
    if (!kept || isOver || Boolean(pass) !== Boolean(kept.pass)) this.options.onPass(pass);
    return this.#plan = { target, view, madeAt: now, pass, path };
  }
}
