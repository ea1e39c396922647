import { join } from "node:path";
import type { SignalResult } from "../../report/signal_result.ts";
import { storedResults, withStore } from "../store/export.ts";
import type { DemoStation, Scenario } from "./scenario.ts";
import { type LogLine, StationProcess, type Tables } from "./station_process.ts";

/** With no line from any station for this long, the network is given up. */
const SILENCE_TIMEOUT_S = 300;

interface Node {
  readonly plan: DemoStation;
  readonly process: StationProcess;
  receiversFinished: number;
  observationsMade: number;
  tracksMade: number;
  tracksSurveyed: number;
  /** Whether its last turn left nothing waiting. */
  isSettled: boolean;
  /** By signal: how many observations its latest solve had. */
  readonly solvedWith: Map<string, number>;
}

/** A ring, with a chord from each station of a large one so that no path is long. */
export function dialledBy(index: number, count: number): number[] {
  const steps = count > 8 ? [1, Math.round(Math.sqrt(count))] : [1];
  return steps.map((step) => (index + step) % count).filter((other) => other !== index);
}

/** A scenario's stations as real processes on loopback, each with its own key, store and solver. */
export class LocalNetwork {
  readonly #nodes: Node[] = [];
  readonly #folder = Deno.makeTempDirSync({ prefix: "earshot-demo-" });
  readonly #settled = Promise.withResolvers<void>();
  #watchdog?: ReturnType<typeof setTimeout>;
  #prepared?: Promise<void>;
  #isClosed = false;

  constructor(private readonly scenario: Scenario, private readonly options: { readonly hasPages?: boolean } = {}) {
    // It may fail while `run` is still waiting for something else.
    this.#settled.promise.catch(() => {});
  }

  get processes(): StationProcess[] {
    return this.#nodes.map(({ process }) => process);
  }

  /** Resolves once every station has solved every signal with all the data of every receiver that ends. */
  async run(): Promise<void> {
    await (this.#prepared = this.#prepareFolders());
    if (this.#isClosed) return;
    // Each takes any free port, so they learn where to dial only once all are running.
    await Promise.all(this.#nodes.map((node, k) => this.#start(node, k)));
    this.#nodes.forEach(({ process }, k) => process.configure(this.#tables(k)));
    await Promise.all(this.processes.map((process) => process.reload()));
    await this.#settled.promise;
  }

  /** Each station's own results, read from its store. */
  results(): { name: string; results: SignalResult[] }[] {
    return this.processes.map(({ name, dataDirectory }) => ({
      name,
      results: withStore(dataDirectory, storedResults),
    }));
  }

  /** Stops every station and removes its folder. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#watchdog);
    await Promise.allSettled([this.#prepared, ...this.processes.map((process) => process.stop())]);
    await Deno.remove(this.#folder, { recursive: true });
  }

  async #prepareFolders(): Promise<void> {
    for (const [k, plan] of this.scenario.stations.entries()) {
      const process = await StationProcess.create(plan.name, join(this.#folder, String(k + 1)));
      for (const [name, text] of Object.entries(plan.files ?? {})) {
        Deno.writeTextFileSync(join(process.folder, name), text);
      }
      this.#nodes.push({
        plan,
        process,
        receiversFinished: 0,
        observationsMade: 0,
        tracksMade: 0,
        tracksSurveyed: 0,
        isSettled: false,
        solvedWith: new Map(),
      });
    }
  }

  #start(node: Node, index: number): Promise<void> {
    const { process } = node;
    process.configure(this.#tables(index));
    process.onLog = (line) => this.#hear(node, line);
    const started = process.start();
    process.exited.then(() => this.#settled.reject(process.failure()));
    return started;
  }

  #tables(index: number): Tables {
    const { positionEcefM: [x_m, y_m, z_m], receivers, liveReceivers = [], catalogFile } = this.#nodes[index]!.plan;
    const dialled = dialledBy(index, this.#nodes.length);
    return {
      station: { x_m, y_m, z_m, grid: this.scenario.gridStepS },
      receiver: [...receivers, ...liveReceivers],
      peer: this.processes.flatMap(({ name, key, url }, k) =>
        k === index ? [] : [{ name, key, url: dialled.includes(k) ? url : undefined }]
      ),
      store: { window: this.scenario.windowS },
      // Without warm starts a result depends on the data alone, so that all stations reach the very same orbit.
      solver: { cpu_share: 1, interval: "10ms", warm_start: false, catalog_file: catalogFile },
      status: this.options.hasPages ? { listen: "127.0.0.1:0", stale_after: this.scenario.silenceS } : {},
    };
  }

  #hear(node: Node, line: LogLine): void {
    if (this.#isClosed) return;
    clearTimeout(this.#watchdog);
    const giveUp = () => this.#settled.reject(new Error(`the stations did nothing for ${SILENCE_TIMEOUT_S} s`));
    this.#watchdog = setTimeout(giveUp, SILENCE_TIMEOUT_S * 1000);
    if (line.level === "error" && line.event !== "output") {
      this.#settled.reject(new Error(`station ${node.plan.name}: ${line.message}`));
    }
    if (line.event === "solved") node.solvedWith.set(line.signal as string, line.observations as number);
    if (line.event === "tracks-stored") node.tracksMade += line.tracks as number;
    if (line.event === "surveyed") node.tracksSurveyed = line.tracks as number;
    node.isSettled = line.settled as boolean | undefined ?? node.isSettled;
    if (line.event === "receiver-finished") {
      node.receiversFinished++;
      node.observationsMade += line.observations as number;
    }
    if (this.#nodes.every((each) => this.#isDone(each))) this.#settled.resolve();
  }

  #isDone({ plan, receiversFinished, solvedWith, tracksSurveyed, isSettled }: Node): boolean {
    const made = (what: "observationsMade" | "tracksMade"): number =>
      this.#nodes.reduce((sum, it) => sum + it[what], 0);
    if (receiversFinished < plan.receivers.length) return false;
    if (made("tracksMade") > 0) return isSettled && tracksSurveyed >= made("tracksMade");
    return solvedWith.values().reduce((a, b) => a + b, 0) >= made("observationsMade");
  }
}
