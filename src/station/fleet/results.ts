import type { Bytes } from "../../net/identity.ts";
import { Refusal } from "../../net/refusal.ts";
import type { Reporter } from "../../net/reporter.ts";
import type { FleetRoster } from "./roster_file.ts";
import { openResult, type TrustedResult } from "./signed_result.ts";

/** For all the solvers that a fleet can have, this is some hundreds of signals each. */
export const MAX_FLEET_SIGNALS = 10_000;

/** Counts and logs what failed its check. Any other error is thrown on. */
export function reportRefusal(reporter: Reporter, what: "batch" | "result", error: unknown): void {
  if (!(error instanceof Refusal)) throw error;
  reporter.count(`fleet_refused_${error.kind}`);
  reporter.event("warning", "fleet-refused", `a ${what} from the fleet's servers was not used: ${error.message}`);
}

/** The fleet's results that a member knows of, each checked against its solver's key. */
export class FleetResults {
  readonly bySignal = new Map<string, TrustedResult>();

  constructor(private readonly roster: () => FleetRoster, private readonly reporter: Reporter) {}

  /** Takes the bucket's value for a signal, which is empty once it has been deleted. */
  async accept(signal: string, value: Uint8Array | undefined): Promise<TrustedResult | undefined> {
    if (!value?.length) return void this.bySignal.delete(signal);
    if (!this.bySignal.has(signal) && this.bySignal.size >= MAX_FLEET_SIGNALS) {
      return void this.reporter.count("signals_over_limit");
    }
    try {
      const result = await openResult(value as Bytes, { signal, solvers: this.roster().solvers });
      this.bySignal.set(signal, result);
      return result;
    } catch (error) {
      return void reportRefusal(this.reporter, "result", error);
    }
  }
}
