/** An orbit's place along its track rests on the stations' clocks, and only other stations can show one to be wrong. */
import { formatDuration } from "../../../base/duration.ts";
import { quote } from "../../../base/input_error.ts";
import { clockErrorS } from "../measurements/doppler_model.ts";
import type { Pass } from "../../data/passes.ts";
import { type Estimate, fittedPasses } from "../model/estimate.ts";

/** Clocks that are kept by NTP agree within the first, and differ by more than the second only when one is wrong. */
const AGREEING_S = 1;
const DISAGREEING_S = 3;

/** The slowest first. */
function clocksOf({ model, fit }: Estimate): { station: string; errorS: number }[] {
  return [...new Set(fittedPasses(model).map(({ station }) => station))]
    .map((station) => ({ station, errorS: clockErrorS(fit.values, station) })).sort((a, b) => a.errorS - b.errorS);
}

/** The passes of a station whose clock is outvoted by two or more that agree. */
export function outvotedPasses(estimate: Estimate): Pass[] {
  const clocks = clocksOf(estimate);
  const outvoted = clocks.length < 3 ? undefined : [clocks[0]!, clocks.at(-1)!].find((suspect) => {
    const othersS = clocks.filter((clock) => clock !== suspect).map(({ errorS }) => errorS);
    return othersS.at(-1)! - othersS[0]! < AGREEING_S &&
      othersS.every((errorS) => Math.abs(errorS - suspect.errorS) > DISAGREEING_S);
  });
  return fittedPasses(estimate.model).filter(({ station }) => station === outvoted?.station);
}

/** A sentence, where the clocks of two stations in the fit disagree. */
export function clockDisagreement(estimate: Estimate): string | undefined {
  const clocks = clocksOf(estimate), slowest = clocks[0]!, fastest = clocks.at(-1)!;
  const apartS = fastest.errorS - slowest.errorS;
  if (!(apartS > DISAGREEING_S)) return undefined;
  return `The times of ${quote(fastest.station)} are ${formatDuration(Math.round(apartS))} ahead of those of ` +
    `${quote(slowest.station)}; check both clocks.`;
}
