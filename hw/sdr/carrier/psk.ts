import { middleOf, widthOf } from "../dsp/band.ts";
import { power } from "../dsp/complex.ts";
import { withScratch } from "../dsp/scratch.ts";
import { blockMeans, type Sweep } from "../dsp/sweep_fit.ts";
import { FOUR_PHASE } from "../kinds/four_phase.ts";
import type { CarrierSearch, Isolated, SignalKind } from "../kinds/kind.ts";
import { TWO_PHASE } from "../kinds/two_phase.ts";

/** A signal with more of its power in the carrier itself may be a tone, and with that share of its square it is one. */
const MAX_TONE_SHARE = 0.3;
const MAX_IDLE_TONE_SHARE = 0.75;
/** Where nothing more is known, the middle of a signal's band is its carrier to about this share of the width. */
const MIDDLE_SIGMA_SHARE = 0.03;

export interface KeyedCarrier extends Sweep {
  /** It is mostly lines, as spurs are, so only its motion can show that it is a satellite. */
  readonly mayBeSpur?: boolean;
}

/** The carrier of the strongest transmitter of one kind. A bare tone, whose square is a line too, has none. */
export function keyedCarrier(signal: Isolated, kind: SignalKind, search: CarrierSearch): KeyedCarrier | undefined {
  const [sweep] = withScratch(() => kind.carriersOf(signal, search));
  if (!sweep) return undefined;
  const tonePower = power(blockMeans(signal, sweep, 1)[0]!);
  const mayBeSpur = tonePower > MAX_TONE_SHARE * signal.power;
  return mayBeSpur && tonePower > MAX_IDLE_TONE_SHARE * sweep.amplitude ? undefined : { ...sweep, mayBeSpur };
}

/** The carrier of any signal whose square or fourth power shows it. */
export function anyPowerLawCarrier(
  signal: Omit<Isolated, "centreHz" | "centreSigmaHz">,
  search: CarrierSearch,
): KeyedCarrier | undefined {
  const centre = { centreHz: middleOf(signal.band), centreSigmaHz: MIDDLE_SIGMA_SHARE * widthOf(signal.band) };
  const centred = { ...centre, ...signal };
  const each = { ...search, chance: search.chance / 2 };
  return keyedCarrier(centred, TWO_PHASE, each) ?? keyedCarrier(centred, FOUR_PHASE, each);
}
