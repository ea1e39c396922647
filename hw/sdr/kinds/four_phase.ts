import type { SignalKind } from "./kind.ts";
import { powerLawCarriers } from "./power_law.ts";

/** QPSK. Noise takes much of the line out of a fourth power, so a weak one counts too. */
export const FOUR_PHASE: SignalKind = {
  name: "four-phase",
  carriersOf: (signal, search) => powerLawCarriers(signal, search, { exponent: 4, leastShare: 0.05 }),
};
