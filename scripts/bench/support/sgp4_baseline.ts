/** Bare satellite.js `sgp4` calls on a low orbit, which is its cheapest case. As a program: `sgp4_baseline.ts CALLS`. */
import { sgp4, twoline2satrec } from "satellite.js";

const RECORD = twoline2satrec(
  "1 80001U          24103.00000000  .00000000  00000+0  20000-3 0  9990",
  "2 80001  53.0000  40.0000 0010000 270.0000 100.0000 15.20000000    00",
);

/** The sum is returned so that no call can be optimised away. */
export function callSgp4(calls: number): number {
  let sum = 0;
  for (let call = 0; call < calls; call++) sum += sgp4(RECORD, call * 1440 / calls)!.position.x;
  return sum;
}

if (import.meta.main) console.log(callSgp4(Number(Deno.args[0])));
