import { bandAround } from "../dsp/band.ts";
import { countEquals } from "../dsp/comb.ts";
import { LineFinder } from "../dsp/lines.ts";
import type { SignalKind } from "./kind.ts";

/** A carrier that is keyed, or a little modulated, keeps at least this share of its power. A sideband of FM has less. */
const LEAST_SHARE = 0.35;
const MAX_LINES = 2;

/** A carrier, or Morse. */
export const BARE_CARRIER: SignalKind = {
  name: "carrier",
  carriersOf(signal, { maxRateHzPerS, chance }) {
    const leastAmplitude = Math.sqrt(LEAST_SHARE * signal.power);
    const sampled = bandAround(signal.centerHz, signal.sampleRateHz / 2);
    return new LineFinder(signal, { band: signal.band, maxRateHzPerS, leastAmplitude })
      .find(MAX_LINES, chance)
      .filter((line) => line.amplitude > leastAmplitude && countEquals(signal, line, sampled) === 0);
  },
};
