import type { SignalKind } from "./kind.ts";
import { powerLawCarriers, WHOLE_SHARE } from "./power_law.ts";

/** Smooth pulses leave offset QPSK's lines little more than this share of its power. */
const LEAST_SHARE = 0.1;

/** BPSK, whose square is one line with all its power, and MSK, GMSK and offset QPSK, whose square has a pair. */
export const TWO_PHASE: SignalKind = {
  name: "two-phase",
  carriersOf: (signal, search) => powerLawCarriers(signal, search, { exponent: 2, leastShare: LEAST_SHARE }),
};

/** The pair alone, for a receiver that expects frequency keying: one of its tones would give the single line. */
export const MINIMUM_SHIFT: SignalKind = {
  name: "minimum-shift",
  carriersOf: (signal, search) =>
    powerLawCarriers(signal, search, { exponent: 2, leastShare: LEAST_SHARE, needsPair: true }),
};

/** The single line with nearly all the power, which no set of spurs gives. */
export const PLAIN_BPSK: SignalKind = {
  name: "plain-bpsk",
  carriersOf: (signal, search) => powerLawCarriers(signal, search, { exponent: 2, leastShare: WHOLE_SHARE }),
};
