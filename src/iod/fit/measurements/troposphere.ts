import { EARTH_RATE_RAD_PER_S } from "../../../astro/constants.ts";
import { ecefToGeodetic } from "../../../astro/frames.ts";
import { norm } from "../../../astro/vector.ts";
import { type ErrorParameter, type ErrorSource, oncePerKey, type Sight } from "./sight.ts";

/** At the zenith and at sea level: 2.3 m of dry air, and 0.05 to 0.35 m of water vapour. Its scale is free, in case it was taken out. */
const ZENITH_DELAY: ErrorParameter = {
  name: "troposphere",
  mean: 2.45,
  sigma: 0.15,
  group: "troposphere",
  isMinor: true,
};
const SCALE_HEIGHT_M = 8000;

/** A standard troposphere, with Black and Eisner's mapping to the elevation (RTCA DO-229). */
export function troposphere(sights: readonly Sight[]): ErrorSource {
  const heightShare = oncePerKey((station: string) => {
    const { heightM } = ecefToGeodetic(sights.find((sight) => sight.station === station)!.row.siteTemeM);
    return Math.exp(-Math.max(0, heightM) / SCALE_HEIGHT_M);
  });
  return ({ station, line, row: { siteTemeM: site } }) => {
    const sine = Math.max(0, line.sinElevation), square = 0.002001 + sine ** 2;
    const rangeM = heightShare(station) * 1.001 / Math.sqrt(square);
    const sineRatePerS = (line.turnXPerS * site[0] + line.turnYPerS * site[1] + line.turnZPerS * site[2] +
      EARTH_RATE_RAD_PER_S * (line.towardY * site[0] - line.towardX * site[1])) / norm(site);
    return [{ parameter: ZENITH_DELAY, rangeM, rateMps: -rangeM * sine * sineRatePerS / square }];
  };
}
