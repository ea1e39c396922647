/** The constellations with an open first-band signal, by RINEX letter: GPS, GLONASS, Galileo, BeiDou, QZSS, SBAS. */
export type GnssSystem = "G" | "R" | "E" | "C" | "J" | "S";

/** How RINEX 3 and RTCM spell each constellation's open first-band signal (L1 C/A, E1, B1I), the best first. */
export const FIRST_BAND_CODES: Readonly<Record<GnssSystem, readonly string[]>> = {
  G: ["1C"],
  R: ["1C"],
  E: ["1C", "1X", "1B"],
  C: ["2I", "2X"],
  J: ["1C", "1E", "1L", "1X"],
  S: ["1C"],
};

/** BeiDou's newer signal, on the carrier of L1. It is taken where a satellite has no B1I. */
export const B1C_CODES = ["1P", "1X", "1D"] as const;

export function isGnssSystem(letter: string): letter is GnssSystem {
  return Object.hasOwn(FIRST_BAND_CODES, letter);
}

/** GPS time minus BeiDou time. Galileo, QZSS and SBAS keep GPS time. */
export const BEIDOU_BEHIND_GPS_S = 14;
/** GLONASS time minus UTC. RINEX files leave these three hours out. */
export const GLONASS_AHEAD_OF_UTC_S = 10_800;

const L1_HZ = 1_575_420_000;
export const B1C_HZ = L1_HZ;
const B1I_HZ = 1_561_098_000;
export const GLONASS_CENTRE_HZ = 1_602_000_000;
export const GLONASS_CHANNEL_SPACING_HZ = 562_500;
/** UBX and RTCM add this to a channel, so that none is negative. */
export const GLONASS_CHANNEL_OFFSET = 7;
const LOWEST_GLONASS_CHANNEL = -GLONASS_CHANNEL_OFFSET;
// Channels above 6 were in use until 2005.
const HIGHEST_GLONASS_CHANNEL = 13;

/** The nominal first-band carrier. A GLONASS satellite has one only with its frequency channel. */
export function firstBandCarrierHz(system: GnssSystem, glonassChannel = NaN): number | undefined {
  if (system !== "R") return system === "C" ? B1I_HZ : L1_HZ;
  const isChannel = glonassChannel >= LOWEST_GLONASS_CHANNEL && glonassChannel <= HIGHEST_GLONASS_CHANNEL;
  return isChannel ? GLONASS_CENTRE_HZ + glonassChannel * GLONASS_CHANNEL_SPACING_HZ : undefined;
}

const signalNames: Record<GnssSystem, string[]> = { G: [], R: [], E: [], C: [], J: [], S: [] };

/** `G05`, from the number as RINEX has it: PRN - 100 for SBAS, PRN - 192 for QZSS. Undefined outside 1 to 99. */
export function gnssSignalName(system: GnssSystem, number: number): string | undefined {
  if (!(number >= 1 && number <= 99)) return undefined;
  return signalNames[system][number] ??= system + String(number).padStart(2, "0");
}
