/** An object is believed on its own tracks at odds of 100,000 to one, as an orbit is. */
export const SURE_LOG_ODDS = Math.log(1e5);
/** It is kept down to a thousand to one, since its odds sink a little with each pass that goes unheard. */
export const KEEPING_LOG_ODDS = Math.log(1e3);
/** Its orbit is withheld where the odds are one to a hundred that a later track shows it on another. */
export const SUSPECTING_LOG_ODDS = Math.log(1e-2);

/** ln of the sum of odds that are given as logarithms. */
export function logSum(logOdds: readonly number[]): number {
  const most = Math.max(...logOdds);
  return most === -Infinity ? most : most + Math.log(logOdds.reduce((sum, it) => sum + Math.exp(it - most), 0));
}
