import { type ComplexArray, minus, power, scaled } from "../dsp/complex.ts";
import { parabolaPeak } from "../dsp/peak.ts";
import { sumOf } from "../dsp/sum.ts";
import { addSignal, type Signal } from "../waveform/signal_state.ts";
import { type CarrierFit, fitCarrier } from "./carrier_fit.ts";
import { despread, type Period, tapSpacing } from "./despread.ts";
import { retuned, type Strength, strengthOf, sumPeriod, sumTap } from "./period_sums.ts";

const MAX_PASSES = 6;
/** In tap spacings: the longest step, and one that is short whatever the noise. */
const MAX_STEP = 2;
const NEGLIGIBLE_STEP = 0.01;
/** The parabola misjudges a step by under a tenth, so after one of this many sigmas another pass would add nothing. */
const SETTLED_SIGMAS = 3;
/** In cycles per period: segments despread with a carrier further off are despread again, or given up. */
const SETTLED_CARRIER = 0.3;
const MAX_CARRIER_CHANGE = 1.25;

/** A signal fitted to a snapshot. */
export interface Fit extends Signal {
  readonly periods: readonly Period[];
  readonly strength: Strength;
  /** In periods. */
  readonly codePhaseSigma: number;
  readonly dopplerSigmaHzAt: CarrierFit["sigmaHzAt"];
}

/** Climbs from a cell of the search to the top of the correlation. Undefined where there is no top to settle on. */
export function refine(samples: ComplexArray, start: Signal): Fit | undefined {
  const { replica, timebase } = start, spacing = tapSpacing(replica);
  let { state } = start;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const untuned = despread(samples, { replica, timebase, state });
    const { change, sigmaHzAt } = fitCarrier(untuned, timebase, state.dopplerRateHzPerS);
    const periods = retuned(untuned, change), { step, sigma } = fitCodePhase(periods);
    if (!Number.isFinite(step + change.dopplerHz + change.dopplerRateHzPerS)) return undefined;
    const carrierChange = Math.abs(change.dopplerHz) * timebase.periodS;
    if (carrierChange > MAX_CARRIER_CHANGE) return undefined;
    state = {
      codePhase: state.codePhase + step * spacing,
      dopplerHz: state.dopplerHz + change.dopplerHz,
      dopplerRateHzPerS: state.dopplerRateHzPerS + change.dopplerRateHzPerS,
    };
    const isSettled = sigma > 0 && Math.abs(step) < Math.min(1, NEGLIGIBLE_STEP + SETTLED_SIGMAS * sigma);
    if (!isSettled || carrierChange > SETTLED_CARRIER) continue;
    const strength = strengthOf(periods);
    return {
      replica,
      timebase,
      state,
      periods,
      strength,
      codePhaseSigma: sigma * spacing,
      dopplerSigmaHzAt: sigmaHzAt,
    };
  }
  return undefined;
}

/** The way to the top of the correlation power, and its standard deviation, in tap spacings. */
function fitCodePhase(periods: readonly Period[]): { readonly step: number; readonly sigma: number } {
  let behind = 0, prompt = 0, ahead = 0, riseVariance = 0;
  for (const period of periods) {
    const promptPower = power(sumTap(period, "prompt"));
    behind += power(sumTap(period, "behind"));
    prompt += promptPower;
    ahead += power(sumTap(period, "ahead"));
    // At the top, the difference between the outer taps is noise alone.
    riseVariance += 2 * promptPower * sumOf(period, (segment) => power(minus(segment.ahead, segment.behind)));
  }
  const sigma = Math.sqrt(riseVariance) / (2 * (2 * prompt - behind - ahead));
  return { step: parabolaPeak(behind, prompt, ahead, MAX_STEP), sigma };
}

/** Takes a fitted signal out of the samples, so that it can neither hide a weaker one nor pass for one. */
export function subtract(samples: ComplexArray, fit: Fit): void {
  for (const period of fit.periods) {
    const { prompt, energy } = sumPeriod(period);
    addSignal(samples, { from: period[0]!.from, to: period.at(-1)!.to }, fit, scaled(prompt, -1 / energy));
  }
}
