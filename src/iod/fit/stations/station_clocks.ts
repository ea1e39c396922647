/** An orbit's place along its track rests on the stations' clocks, and only other stations can show one to be wrong. */
import { formatDuration } from "../../../base/duration.ts";
import { quote } from "../../../base/input_error.ts";
import type { Fit } from "../../../estimation/least_squares.ts";
import { clockErrorS } from "../measurements/doppler_model.ts";
import type { Pass } from "../../data/passes.ts";

/** Clocks that are kept by NTP agree within the first, and differ by more than the second only when one is wrong. */
const AGREEING_S = 1;
const DISAGREEING_S = 3;

interface Fitted {
  readonly passes: readonly Pass[];
  readonly fit: Fit;
}

/** The slowest first. */
function clocksOf({ passes, fit }: Fitted): { station: string; errorS: number }[] {
  return [...new Set(passes.map(({ station }) => station))]
    .map((station) => ({ station, errorS: clockErrorS(fit.values, station) })).sort((a, b) => a.errorS - b.errorS);
}

/** The indices of the passes of a station whose clock is outvoted by two or more that agree. */
export function outvotedPasses(fitted: Fitted): number[] {
  const clocks = clocksOf(fitted);
  const outvoted = clocks.length < 3 ? undefined : [clocks[0]!, clocks.at(-1)!].find((suspect) => {
    const othersS = clocks.filter((clock) => clock !== suspect).map(({ errorS }) => errorS);
    return othersS.at(-1)! - othersS[0]! < AGREEING_S &&
      othersS.every((errorS) => Math.abs(errorS - suspect.errorS) > DISAGREEING_S);
  });
  return fitted.passes.flatMap(({ station }, k) => station === outvoted?.station ? k : []);
}

/** A sentence, where the clocks of two stations in the fit disagree. */
export function clockDisagreement(fitted: Fitted): string | undefined {
  const clocks = clocksOf(fitted), slowest = clocks[0]!, fastest = clocks.at(-1)!;
  const apartS = fastest.errorS - slowest.errorS;
  if (!(apartS > DISAGREEING_S)) return undefined;
  return `The times of ${quote(fastest.station)} are ${formatDuration(Math.round(apartS))} ahead of those of ` +
    `${quote(slowest.station)}; check both clocks.`;
}
