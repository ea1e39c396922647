import { eme2000ToTeme } from "./celestial_frame.ts";
import { type EarthOrientationTable, orientationAt } from "./earth_orientation.ts";
import { GMST_RATE_RAD_PER_S, gmstRad } from "./frames.ts";
import { type Instant, instantFromGps } from "./instant.ts";
import { axesTurned, inverse, product, rotate, type Rotation } from "./rotation.ts";
import { sunAndMoon } from "./sun_and_moon.ts";
import { gpsMinusUtcS } from "./utc.ts";
import type { Vector3 } from "./vector.ts";

/** Where the parts of an `Environment` begin. */
export const SUN = 0;
export const MOON = 3;
/** A rotation, row by row, from the inertial axes to those that turn with the Earth about its true pole. */
export const TO_EARTH = 6;
export const POLE = 15;
export const ENVIRONMENT_SIZE = 17;

/** The Sun, the Moon and the Earth's attitude at one moment, in a buffer that is reused. */
export type Environment = Float64Array;

/** A cubic through nodes this far apart follows the Moon to a few parts in a million. */
const NODE_STEP_S = 43_200;
/** The series are slow, and every signal of a day needs the same nodes. This holds a month of them. */
const MAX_REMEMBERED_NODES = 64;
const skyAtNode = new Map<number, { toTeme: Rotation; sunM: Vector3; moonM: Vector3 }>();

function skyAt(node: number): { toTeme: Rotation; sunM: Vector3; moonM: Vector3 } {
  if (!skyAtNode.has(node)) {
    if (skyAtNode.size === MAX_REMEMBERED_NODES) skyAtNode.delete(skyAtNode.keys().next().value!);
    const time = instantFromGps(node * NODE_STEP_S);
    skyAtNode.set(node, { toTeme: eme2000ToTeme(time), ...sunAndMoon(time) });
  }
  return skyAtNode.get(node)!;
}

/** The axes in which an orbit is integrated: those of TEME at its epoch, held still. Times are seconds from then. */
export class InertialFrame {
  readonly #fromEme2000: Rotation;
  readonly #epochSiderealRad: number;
  readonly #nodes = new Map<number, readonly number[]>();
  #cubicFrom = NaN;
  #cubic: (readonly number[])[] = [];

  constructor(readonly epoch: Instant, private readonly orientation: EarthOrientationTable) {
    this.#epochSiderealRad = gmstRad(epoch);
    this.#fromEme2000 = product(axesTurned("z", this.#leadRad(epoch)), eme2000ToTeme(epoch));
  }

  /** From these axes to another frame's. */
  turnTo(other: InertialFrame): Rotation {
    return product(other.#fromEme2000, inverse(this.#fromEme2000));
  }

  writeEnvironment(timeS: number, out: Environment): void {
    const position = (this.epoch.gpsSecond + timeS) / NODE_STEP_S, first = Math.floor(position) - 1;
    if (first !== this.#cubicFrom) this.#cubic = [0, 1, 2, 3].map((k) => this.#node(first + k));
    this.#cubicFrom = first;
    const u = position - first - 1, a = this.#cubic[0]!, b = this.#cubic[1]!, c = this.#cubic[2]!, d = this.#cubic[3]!;
    const wa = -u * (u - 1) * (u - 2) / 6, wb = (u * u - 1) * (u - 2) / 2;
    const wc = -u * (u + 1) * (u - 2) / 2, wd = u * (u * u - 1) / 6;
    for (let k = 0; k < ENVIRONMENT_SIZE; k++) out[k] = wa * a[k]! + wb * b[k]! + wc * c[k]! + wd * d[k]!;
    const turnRad = this.#epochSiderealRad + GMST_RATE_RAD_PER_S * timeS;
    const cos = Math.cos(turnRad), sin = Math.sin(turnRad);
    for (let k = TO_EARTH; k < TO_EARTH + 3; k++) {
      const x = out[k]!, y = out[k + 3]!;
      out[k] = cos * x + sin * y;
      out[k + 3] = cos * y - sin * x;
    }
  }

  /** How far the Earth is ahead of a steady turn that agrees with UTC at the epoch. */
  #leadRad(time: Instant): number {
    return GMST_RATE_RAD_PER_S * (orientationAt(this.orientation, time).ut1MinusGpsS + gpsMinusUtcS(this.epoch));
  }

  /** An environment without that steady turn, so that all of it changes slowly. */
  #node(index: number): readonly number[] {
    if (!this.#nodes.has(index)) {
      const time = instantFromGps(index * NODE_STEP_S), { toTeme, sunM, moonM } = skyAt(index);
      const { poleXRad, poleYRad } = orientationAt(this.orientation, time), frame = this.#fromEme2000;
      const toEarth = product(axesTurned("z", this.#leadRad(time)), toTeme, inverse(frame));
      this.#nodes.set(index, [...rotate(frame, sunM), ...rotate(frame, moonM), ...toEarth.flat(), poleXRad, poleYRad]);
    }
    return this.#nodes.get(index)!;
  }
}
