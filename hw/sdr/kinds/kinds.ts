import { BARE_CARRIER } from "./bare_carrier.ts";
import { FOUR_PHASE } from "./four_phase.ts";
import type { SignalKind } from "./kind.ts";
import { TWO_PHASE } from "./two_phase.ts";

/** The first that knows a signal measures it. One that none knows is measured by the centre of its spectrum. */
export const SIGNAL_KINDS: readonly SignalKind[] = [BARE_CARRIER, TWO_PHASE, FOUR_PHASE];
