import { firstBandCarrierHz, gnssSignalName } from "../../../src/formats/gnss.ts";
import type { Waveform, WaveformSet } from "./waveform.ts";

export const GPS_L1CA = "gps-l1ca";
export const SBAS_L1 = "sbas-l1";

const CHIPS = 1023;

/**
 * The chips by which the G2 sequence is delayed: GPS PRN 1 to 32 (IS-GPS-200), QZSS PRN 193 to 202 (IS-QZSS-PNT), and
 * SBAS PRN 120 to 158 (IS-GPS-200, table 6-I).
 */
// deno-fmt-ignore
const G2_DELAYS = {
  G: [
    5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258,
    469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862,
  ],
  J: [339, 208, 711, 189, 263, 537, 663, 942, 173, 900],
  S: [
    145, 175, 52, 21, 237, 235, 886, 657, 634, 762, 355, 1012, 176, 603, 130, 359, 595, 68, 386, 797,
    456, 499, 883, 307, 127, 211, 121, 118, 163, 628, 853, 484, 289, 811, 202, 1021, 463, 568, 904,
  ],
};
/** RINEX's number for the first code of each. */
const FIRST_NUMBERS = { G: 1, J: 1, S: 20 };

/** The output, as ±1, of a ten-stage shift register that starts full and feeds back the given stages. */
function registerSequence(stages: readonly number[]): number[] {
  const sequence = new Array<number>(10).fill(-1);
  while (sequence.length < CHIPS) sequence.push(stages.reduce((product, stage) => product * sequence.at(-stage)!, 1));
  return sequence;
}

/** The L1 C/A codes of GPS and QZSS. */
export function gpsL1ca(): WaveformSet {
  return goldCodes(GPS_L1CA, ["G", "J"]);
}

/** The L1 codes of the geostationary augmentation satellites: WAAS, EGNOS, MSAS, GAGAN and others. */
export function sbasL1(): WaveformSet {
  return goldCodes(SBAS_L1, ["S"]);
}

function goldCodes(source: string, systems: readonly (keyof typeof G2_DELAYS)[]): WaveformSet {
  const g1 = registerSequence([3, 10]), g2 = registerSequence([2, 3, 6, 8, 9, 10]);
  const waveforms = systems.flatMap((system) =>
    G2_DELAYS[system].map((delay, index): Waveform => {
      const values = new Float32Array(2 * CHIPS);
      for (let chip = 0; chip < CHIPS; chip++) values[2 * chip] = g1[chip]! * g2.at(chip - delay)!;
      return { signal: gnssSignalName(system, index + FIRST_NUMBERS[system])!, values, shape: "chips" };
    })
  );
  return { kind: "periodic", source, carrierHz: firstBandCarrierHz("G")!, periodS: 1e-3, waveforms };
}
