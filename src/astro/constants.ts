export const SPEED_OF_LIGHT_MPS = 299_792_458;
export const SECONDS_PER_DAY = 86_400;
export const TWO_PI = 2 * Math.PI;
export const RAD_PER_DEG = Math.PI / 180;
export const EARTH_RATE_RAD_PER_S = 7.292115146706979e-5;

// Gravity is WGS-72, because that is what SGP4 elements mean. Station coordinates are WGS 84 (frames.ts).
export const EARTH_MU_M3_PER_S2 = 3.986008e14;
export const EARTH_RADIUS_M = 6_378_135;
export const EARTH_J2 = 0.001082616;
