import { pause } from "../../hw/transport/backoff.ts";
import type { StationProcess } from "../../src/station/demo/station_process.ts";
import type { FleetRig } from "./fleet_rig.ts";
import type { LightStation } from "./light_station.ts";

const LOOK_INTERVAL_S = 0.25;

interface Watched {
  readonly violations: string[];
  readonly light?: ReadonlyMap<string, LightStation>;
}

/** For a time in which records wait only because they are missing: a member with any waiting must say what is wrong. */
export class HealthWatch {
  #looks = 0;
  readonly #silent = new Set<string>();
  readonly #stopping = new AbortController();
  readonly #watching: Promise<void>;

  constructor(private readonly rig: FleetRig, private readonly watched: Watched, processes: readonly StationProcess[]) {
    this.#watching = this.#watch(processes);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping.abort();
    await this.#watching;
    console.log(`Members were seen ${this.#looks} times with rows missing, and ${this.#silent.size} did not say so.`);
    this.watched.violations.push(...[...this.#silent].map((name) => `${name} did not say that rows were missing`));
  }

  async #watch(processes: readonly StationProcess[]): Promise<void> {
    while (!this.#stopping.signal.aborted) {
      for (const member of processes) {
        const status = await this.rig.statusOf(member);
        if (!status?.fleet?.behind) continue;
        // Any other problem would make it unhealthy too, and show nothing.
        this.#note(
          member.name,
          status.health.state !== "healthy" && /fleet\b(?!\.)/.test(status.health.problems.join()),
        );
      }
      for (const [name, { member }] of this.watched.light ?? []) {
        const { isBehind, problem, shortfalls } = member.status();
        if (isBehind) this.#note(name, problem !== undefined || shortfalls.length > 0);
      }
      await pause(LOOK_INTERVAL_S, this.#stopping.signal);
    }
  }

  #note(name: string, saysSo: boolean): void {
    this.#looks++;
    if (!saysSo) this.#silent.add(name);
  }
}
