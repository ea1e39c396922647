import { SECONDS_PER_DAY } from "../astro/constants.ts";

/** One station needs passes on two or three days to tell an orbit from its rivals by Doppler alone. */
export const DOPPLER_ARC_S = 3 * SECONDS_PER_DAY;
