/** A frequency as a level, −c ln f, in which a range rate and each oscillator's error simply add. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";

/** No low satellite approaches or recedes faster. */
export const MAX_RATE_MPS = 8000;
export const MPS_PER_PPM = SPEED_OF_LIGHT_MPS * 1e-6;

export function levelOfHz(frequencyHz: number): number {
  return -SPEED_OF_LIGHT_MPS * Math.log(frequencyHz);
}

export function hzOfLevel(levelMps: number): number {
  return Math.exp(-levelMps / SPEED_OF_LIGHT_MPS);
}
