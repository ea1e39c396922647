import { dirname } from "node:path";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { passJson } from "../../report/pass_formats.ts";
import { formatTime } from "../../report/wording.ts";
import type { Config } from "../config.ts";
import { alertTarget } from "../journal/alert_target.ts";
import { Courier, type CourierOptions } from "../journal/courier.ts";
import type { SignalStatus, StationSnapshot } from "../status.ts";
import { assessHealth } from "../web/health.ts";
import { servedElements } from "../web/signals.ts";
import { missedPass } from "./overdue.ts";

const LOOK_INTERVAL_S = 5;
/** By the host's clock, as passes are. */
const OVERDUE_INTERVAL_S = 300;
/** From the high part of a pass to the end of its track. */
const REST_OF_PASS_S = 600;
const HEALTH_LEVELS = { healthy: "info", degraded: "warning", failing: "error" } as const;

export interface LookoutOptions extends CourierOptions {
  readonly config: Config;
  snapshot(): StationSnapshot;
}

/** Finds the events that no solve brings, a change of health and a missed pass, and has every event delivered. */
export class Lookout {
  readonly #couriers: readonly Courier[];
  #toldHealth: unknown;
  #passesCheckedAt?: Instant;

  constructor(private readonly options: LookoutOptions) {
    const { config, journal } = options;
    this.#couriers = config.alerts.map((alert) => new Courier(alertTarget(alert, dirname(config.path)), options));
    this.#toldHealth = journal.lastEvent("health")?.data?.state;
    journal.onDropped = (event) => this.#couriers.forEach((courier) => courier.noteDropped(event));
  }

  problems(): string[] {
    return this.#couriers.flatMap((courier) => courier.problem(this.options.config.status.staleAfterS) ?? []);
  }

  async run(stop: AbortSignal): Promise<void> {
    const timer = setInterval(() => this.#look(), LOOK_INTERVAL_S * 1000);
    stop.addEventListener("abort", () => clearInterval(timer));
    await Promise.all(this.#couriers.map((courier) => courier.run(stop)));
  }

  #look(): void {
    const snapshot = this.options.snapshot();
    this.#checkHealth(snapshot);
    const checkedAt = this.#passesCheckedAt;
    if (checkedAt && Math.abs(secondsBetween(snapshot.now, checkedAt)) < OVERDUE_INTERVAL_S) return;
    this.#passesCheckedAt = snapshot.now;
    for (const signal of snapshot.signals) this.#checkPasses(signal, snapshot);
  }

  #checkHealth(snapshot: StationSnapshot): void {
    const { state, summary, problems } = assessHealth(snapshot);
    if (state === "starting" || state === this.#toldHealth) return;
    const [problem] = problems;
    this.options.journal.tell({
      level: HEALTH_LEVELS[state],
      kind: "health",
      message: `${snapshot.name} is ${state}. ${summary}${problem === undefined ? "" : ` ${problem}`}`,
      data: { state, previous_state: this.#toldHealth, problem },
    });
    this.#toldHealth = state;
  }

  /** A silence is told once, however many passes it lasts. */
  #checkPasses(signal: SignalStatus, snapshot: StationSnapshot): void {
    const { name, now, uptimeS, stations, receivers, survey } = snapshot;
    const { journal } = this.options;
    // An object is heard of only once its track has ended and been sorted. When a fleet has done that is not known.
    if (signal.object && !survey) return;
    const knownUntil = signal.object ? addSeconds(now, -REST_OF_PASS_S - survey!.lagS) : now;
    const elements = servedElements(signal);
    const siteEcefM = stations.get(name);
    const { data, orbit } = signal.earlier?.solution ?? signal.solution ?? {};
    const lastHeard = signal.lastHeard ?? orbit?.span.end;
    const isListening = receivers.some(({ state }) => state !== "finished" && state !== "failing") &&
      data?.stations.includes(name);
    if (!elements || !siteEcefM || !lastHeard || !isListening) return;
    const pass = missedPass(elements, {
      siteEcefM,
      lastHeard,
      listeningSince: addSeconds(now, -uptimeS),
      now: knownUntil,
    });
    if (!pass) return;
    const toldAt = journal.lastEvent("overdue", signal.name)?.time;
    if (toldAt !== undefined && toldAt > formatIsoUtc(lastHeard)) return;
    journal.tell({
      level: "warning",
      kind: "overdue",
      signal: signal.name,
      message: `${signal.name} was not heard at ${formatTime(pass.peak.time)} UTC, when it should have stood ` +
        `${Math.round(pass.peak.elevationDeg)}° high. It was last heard at ${formatTime(lastHeard)} UTC`,
      data: { last_heard: formatIsoUtc(lastHeard), pass: passJson(pass) },
    });
  }
}
