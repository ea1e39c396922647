/** A rotator and a radio, each as something that can be set for a point of a pass. */
import type { LookAngles } from "../../astro/frames.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import type { SkyPoint } from "../../report/passes.ts";
import type { HamlibLink } from "./hamlib.ts";
import { parseLimits, planPath, type RotatorPath } from "./rotator_path.ts";

/** Smaller moves only wear the relays and gears. */
const LEAST_MOVE_DEG = 1;
/** A position is sent again this often, which shows a lost rotator and brings back one that was moved. */
const REPEAT_S = 60;

/** Where to point and what to tune to now. Before a pass, that is where it will rise. */
export interface Aim {
  readonly point: SkyPoint;
  /** The whole pass. It is the same list for as long as the pass and the orbit stay the same. */
  readonly path: readonly LookAngles[];
  readonly carrierHz?: number;
}

/** Rejects where the device could not be set. */
export type Device = (aim: Aim) => Promise<void>;

export function rotator(link: HamlibLink, warn: (message: string) => void): Device {
  let plan: { readonly path: Aim["path"]; readonly route: RotatorPath; sent?: SkyPoint } | undefined;
  let warnedOf: Aim["path"] | undefined;
  return async ({ point, path }) => {
    // After a failure it is planned anew, since the daemon may have been restarted with other limits.
    const kept = plan?.path === path ? plan : undefined;
    plan = undefined;
    const { route, sent } = kept ?? { route: planPath(path, parseLimits(await link.send("\\dump_state"))) };
    if (route.mustSwing && warnedOf !== path) {
      warnedOf = path;
      warn("this pass crosses the rotator's stop, so it will swing right round there");
    }
    const position = { ...point, ...route.positionFor(point) };
    const isStill = sent && secondsBetween(point.time, sent.time) < REPEAT_S &&
      Math.abs(position.elevationDeg - sent.elevationDeg) < LEAST_MOVE_DEG &&
      Math.abs(wrapCentred(position.azimuthDeg - sent.azimuthDeg, 360)) < LEAST_MOVE_DEG;
    if (!isStill) await link.send(`P ${position.azimuthDeg.toFixed(2)} ${position.elevationDeg.toFixed(2)}`);
    plan = { path, route, sent: isStill ? sent : position };
  };
}

export function radio(link: HamlibLink): Device {
  return async ({ point, carrierHz }) => {
    if (carrierHz === undefined) throw new Error("the signal's frequency is not known; give it with --carrier");
    await link.send(`F ${Math.round(carrierHz + rangeRateToDopplerHz(point.rateMps, carrierHz))}`);
  };
}
