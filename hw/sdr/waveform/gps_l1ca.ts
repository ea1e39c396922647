import { firstBandCarrierHz, gnssSignalName } from "../../../src/formats/gnss.ts";
import type { Waveform, WaveformSet } from "./waveform.ts";

export const GPS_L1CA = "gps-l1ca";

const CHIPS = 1023;

/** The chips by which the G2 sequence is delayed: GPS PRN 1 to 32 (IS-GPS-200), QZSS PRN 193 to 202 (IS-QZSS-PNT). */
// deno-fmt-ignore
const G2_DELAYS = {
  G: [
    5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258,
    469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862,
  ],
  J: [339, 208, 711, 189, 263, 537, 663, 942, 173, 900],
};

/** The output, as ±1, of a ten-stage shift register that starts full and feeds back the given stages. */
function registerSequence(stages: readonly number[]): number[] {
  const sequence = new Array<number>(10).fill(-1);
  while (sequence.length < CHIPS) sequence.push(stages.reduce((product, stage) => product * sequence.at(-stage)!, 1));
  return sequence;
}

/** The L1 C/A codes of GPS and QZSS. */
export function gpsL1ca(): WaveformSet {
  const g1 = registerSequence([3, 10]), g2 = registerSequence([2, 3, 6, 8, 9, 10]);
  const waveforms = (["G", "J"] as const).flatMap((system) =>
    G2_DELAYS[system].map((delay, index): Waveform => {
      const values = new Float32Array(2 * CHIPS);
      for (let chip = 0; chip < CHIPS; chip++) values[2 * chip] = g1[chip]! * g2.at(chip - delay)!;
      return { signal: gnssSignalName(system, index + 1)!, values, shape: "chips" };
    })
  );
  return { source: GPS_L1CA, carrierHz: firstBandCarrierHz("G")!, periodS: 1e-3, waveforms };
}
