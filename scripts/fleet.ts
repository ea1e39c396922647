/**
 * Runs a fleet on loopback: three NATS servers, solvers and stations, through cut and slow links, a restore, a wipe and
 * a purge of the stream, and the death of a server, a solver and a station. Then it checks every observation and every
 * orbit, and gives the load and the traffic.
 *
 * With --calm nothing dies, and it also measures the traffic and the cost of an observation.
 *
 *     deno task fleet [--stations 200] [--signals 300] [--solvers 3] [--calm] [--seed N] [--earshot dist/earshot]
 */
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { SECONDS_PER_DAY } from "../src/astro/constants.ts";
import { Random } from "../src/base/random.ts";
import { parseCatalog } from "../src/formats/catalog_file.ts";
import { observationToJson } from "../src/formats/observations_json.ts";
import { newFeedId } from "../src/net/feed.ts";
import { encodeContent } from "../src/net/record.ts";
import { Revolution } from "../src/astro/separation.ts";
import { loadConfig } from "../src/station/config.ts";
import type { StationProcess } from "../src/station/demo/station_process.ts";
import { cutIntoBatches } from "../src/station/fleet/batch.ts";
import { RECORD_STREAM, recordSubject } from "../src/station/fleet/names.ts";
import { readRoster } from "../src/station/fleet/roster_file.ts";
import { readIdentity } from "../src/station/key_file.ts";
import type { StatusJson } from "../src/station/web/api_types.ts";
import { discrepancies, keyOf, keysAtSolver, keysInStream } from "./fleet/audit.ts";
import { FleetRig } from "./fleet/fleet_rig.ts";
import { HealthWatch } from "./fleet/health_watch.ts";
import { LightStation } from "./fleet/light_station.ts";
import { SkyPlan, START } from "./fleet/sky_plan.ts";
import { costOfIntake, dailyBytes } from "./fleet/traffic.ts";
import { runScript } from "./release/build.ts";
import { FaultyLink } from "./stations/faulty_link.ts";
import { earshotUnderTest, until, wholeNumberFlag } from "./stations/harness.ts";
import { cpuS, memoryBytes } from "./stations/process_figures.ts";

const REAL_STATIONS = 5;
/** A day is played in this many parts, with an epoch every half hour. */
const PARTS = 12;
const EPOCH_STEP_S = 1800;
const PART_PAUSE_MS = 5000;
const SLOW_UPLINK_BITS_PER_S = 48_000;
const PATIENCE_S = 1200;
const MAX_SOLVER_BYTES = 300e6;
const LEAST_RESOLVED = 0.95;
/** An orbit is wrong beyond this many of its own sigmas, and this much more. */
const WRONG = { sigmas: 5, floorM: 100 };

type Command = readonly [string, ...string[]];

class Trial {
  /** Every observation that a station was given. Each is on its disk, or in its memory, by the end. */
  readonly owed = new Set<string>();
  readonly violations: string[] = [];
  readonly light = new Map<string, LightStation>();
  readonly links: FaultyLink[] = [];
  /** By signal: how many observations its last solve had. */
  readonly solvedWith = new Map<string, number>();
  readonly peakBytes = new Map<string, number>();
  readonly real: StationProcess[];

  constructor(readonly rig: FleetRig, readonly plan: SkyPlan, readonly command: Command) {
    this.real = [...plan.sites.keys()].slice(0, REAL_STATIONS).map((name) => rig.members.get(name)!);
  }

  get runningSolvers(): StationProcess[] {
    return this.rig.solvers.filter(({ pid }) => pid !== undefined);
  }

  async start(): Promise<void> {
    const { rig, plan } = this;
    await rig.startServers();
    for (const url of rig.cluster.urls) this.links.push(await FaultyLink.open(() => url));
    for (const solver of rig.solvers) {
      const logging = solver.onLog;
      solver.onLog = (line) => {
        if (line.event === "solved") this.solvedWith.set(line.signal as string, line.observations as number);
        if (line.level === "error") this.violations.push(`${solver.name}: ${line.message}`);
        logging(line);
      };
    }
    await Promise.all(rig.solvers.map((solver) => solver.start(this.command)));
    for (const [k, [name, { ecefM }]] of [...plan.sites].entries()) {
      // Every other station goes through the links that will be cut.
      const fleet = {
        interval: 2,
        ...k % 2 === 0 && { servers: this.links.map(({ url }) => url.replace("ws:", "wss:")) },
      };
      const member = rig.members.get(name)!, [x_m, y_m, z_m] = ecefM, isReal = k < REAL_STATIONS;
      const receiver = [{ kind: "stream", protocol: "lines", source: "file:rows.jsonl", silence: "1h" }];
      rig.configure(
        name,
        isReal ? { fleet, receiver, station: { x_m, y_m, z_m } } : { fleet: { ...fleet, fetch: "none" } },
      );
      Deno.writeTextFileSync(join(member.folder, "rows.jsonl"), "");
      if (isReal) await member.start(this.command);
      else this.light.set(name, await LightStation.start(member.configPath, ecefM));
    }
  }

  play(part: number): void {
    const partS = SECONDS_PER_DAY / PARTS;
    for (const name of this.plan.sites.keys()) {
      for (let atS = part * partS; atS < (part + 1) * partS; atS += EPOCH_STEP_S) {
        const rows = this.plan.epoch(name, atS), file = join(this.rig.members.get(name)!.folder, "rows.jsonl");
        for (const row of rows) this.owed.add(keyOf(row));
        if (this.light.has(name)) this.light.get(name)!.measure(rows);
        else {
          Deno.writeTextFileSync(file, rows.map((row) => `${JSON.stringify(observationToJson(row))}\n`).join(""), {
            append: true,
          });
        }
      }
    }
  }

  async kill(member: StationProcess): Promise<void> {
    this.noteMemory();
    member.signal("SIGKILL");
    await member.exited;
  }

  noteMemory(): void {
    for (const { name, pid } of this.runningSolvers) this.peakBytes.set(name, memoryBytes(pid!, "VmHWM"));
  }

  /** One member signs a record in another's name, and puts it straight into the stream. */
  async forge(): Promise<void> {
    const [forger, victim] = [...this.light.keys()].slice(1, 3) as [string, string];
    const [own, other] = await Promise.all(
      [forger, victim].map(async (name) => readIdentity(await loadConfig(this.rig.members.get(name)!.configPath))),
    );
    const body = encodeContent({
      kind: "epoch",
      time: START,
      measurements: [{ signal: "FORGED", pseudorangeM: 1, ambiguityS: 0 }],
    });
    const [batch] = await cutIntoBatches(own!, newFeedId(other!), [{ number: 1, body }]),
      session = await this.rig.sessionAs(forger);
    await session.streams.publish(recordSubject(batch!.partition, own!.id), batch!.bytes).finally(() =>
      session.connection.close()
    );
  }

  /** What befalls the fleet after each part of the day. The server and the solver stay dead. */
  get mishaps(): Record<number, [string, () => unknown]> {
    const { rig, real, links } = this;
    const mendSlowly = (link: FaultyLink): void => {
      link.mend();
      link.throttle(SLOW_UPLINK_BITS_PER_S);
    };
    const purge = (): Promise<unknown> => rig.administer(({ manager }) => manager.streams.purge(RECORD_STREAM));
    return {
      0: ["the servers are backed up", () => rig.cluster.backUp("old")],
      1: ["the links of half the stations are cut", () => links.forEach((link) => link.cut())],
      2: ["a station is killed", () => this.kill(real[1]!)],
      3: ["the links come back with slow uplinks, and the station starts again", async () => {
        links.forEach(mendSlowly);
        await real[1]!.start(this.command);
      }],
      4: ["the servers are restored from the backup", () => this.loseStream(() => rig.cluster.restore("old"))],
      5: ["the servers are wiped", () => this.loseStream(() => rig.cluster.wipe().then(() => rig.setUp()))],
      6: ["the stream is purged", () => this.loseStream(purge).then(() => this.forge())],
      7: ["the links are fast again", () => links.forEach((link) => link.mend())],
      8: ["the server that leads the stream is killed", () => this.killLeader()],
      9: ["a solver is killed", () => rig.solvers.length > 1 && this.loseSolver()],
    };
  }

  async untilAllHaveSent(): Promise<void> {
    const areSent = async (): Promise<boolean> => {
      const statuses = await delay(1000).then(() => Promise.all(this.real.map((it) => this.rig.statusOf(it))));
      const light = this.light.values().map(({ member }) => member.status());
      return statuses.every((status) => status?.fleet?.connected && !status.fleet.behind) &&
        light.every(({ isConnected, isBehind }) => isConnected && !isBehind);
    };
    await until("every station has sent all", areSent, PATIENCE_S);
  }

  /** Nothing is measured meanwhile, so whatever a station has to send is a row that the stream lacks. */
  async loseStream(harm: () => Promise<unknown>): Promise<void> {
    await this.untilAllHaveSent();
    await using _watch = new HealthWatch(this.rig, this, this.real);
    const before = new Map([...this.light].map(([name, { batchesLost }]) => [name, batchesLost]));
    await harm();
    const haveNoticed = (): boolean => [...this.light].every(([name, it]) => it.batchesLost > before.get(name)!);
    await until("every station has noticed", haveNoticed, PATIENCE_S / 4);
    await this.untilAllHaveSent();
    this.audit("in the stream", await this.keysInStream());
  }

  /** Nothing is measured meanwhile, so whatever a solver has to read is a row that it lacks. */
  async loseSolver(): Promise<void> {
    await this.untilAllHaveSent();
    await this.untilSolversHoldAll();
    await this.kill(this.rig.solvers.at(-1)!);
    await using _watch = new HealthWatch(this.rig, { violations: this.violations }, this.runningSolvers);
    await this.untilSolversHoldAll();
  }

  async untilSolversHoldAll(): Promise<void> {
    const holdAll = async (): Promise<boolean> => {
      const statuses = await delay(1000).then(() =>
        Promise.all(this.runningSolvers.map((it) => this.rig.statusOf(it)))
      );
      return statuses.every((status) => status?.fleet?.behind === false) &&
        statuses.reduce((sum, status) => sum + status!.store.observations, 0) === this.owed.size;
    };
    await until("the solvers hold every observation", holdAll, PATIENCE_S);
  }

  async killLeader(): Promise<void> {
    const { manager, connection } = await this.rig.sessionAs(this.rig.solvers[0]!.name);
    const { cluster } = await manager.streams.info(RECORD_STREAM).finally(() => connection.close());
    await this.rig.cluster.kill(Number(cluster!.leader!.slice(-1)));
  }

  async settle(): Promise<void> {
    const isSolved = () =>
      [...this.plan.heard].every(([signal, { observations }]) => this.solvedWith.get(signal) === observations);
    await until("every signal is solved with all its data", () => this.violations.length > 0 || isSolved(), PATIENCE_S)
      .catch((error) => this.violations.push(error.message));
    const verdicts = (status?: StatusJson) =>
      JSON.stringify(status?.signals.map(({ signal, status, omm }) => [signal, status, omm]));
    const agree = async () => {
      await delay(1000);
      const statuses = await Promise.all(this.runningSolvers.map((solver) => this.rig.statusOf(solver)));
      return statuses.every((status) => status?.fleet?.behind === false && verdicts(status) === verdicts(statuses[0]));
    };
    await until("all solvers show the same results", agree, PATIENCE_S / 4);
  }

  async keysInStream(): Promise<string[]> {
    const { members } = await readRoster((await loadConfig(this.rig.solvers[0]!.configPath)).fleet!);
    return await this.rig.administer((session) => keysInStream(session, members));
  }

  audit(where: string, found: readonly string[]): void {
    const faults = discrepancies(this.owed, found);
    this.violations.push(...faults.map((fault) => `observations ${where}: ${fault}`));
    console.log(faults.join(", ") || `All ${this.owed.size} observations are ${where} exactly once.`);
  }

  async auditOrbits(): Promise<void> {
    const statuses = await Promise.all(this.runningSolvers.map(async (solver) => (await this.rig.statusOf(solver))!));
    const resolved = statuses[0]!.signals.filter(({ status }) => status === "resolved"),
      solvable = this.plan.solvable();
    const wrong = resolved.filter(({ signal, omm, orbit_sigma_m }) => {
      const { elements } = parseCatalog(JSON.stringify([omm]), signal)[0]!,
        truth = this.plan.transmitters.find((it) => it.signal === signal)!;
      return !(new Revolution(elements, elements.epoch).distanceM(truth.orbit) <=
        WRONG.sigmas * orbit_sigma_m! + WRONG.floorM);
    });
    const found = solvable.filter((name) => resolved.some(({ signal }) => signal === name)).length;
    console.log(
      `${found} of ${solvable.length} solvable signals are resolved, ${resolved.length} in all, and ${wrong.length} wrongly.`,
    );
    if (found < LEAST_RESOLVED * solvable.length) this.violations.push("too few signals are resolved");
    this.violations.push(...wrong.map(({ signal }) => `${signal} is resolved wrongly`));

    const forgeries = statuses.reduce((sum, { counters }) => sum + (counters.fleet_refused_bad_signature ?? 0), 0);
    const isUsed = statuses.some(({ signals }) => signals.some(({ signal }) => signal === "FORGED"));
    if (forgeries === 0 || isUsed) this.violations.push("the forged record was not counted, or was used");
    else console.log("The forged record was counted, and not used.");
    const shows = async () =>
      (await this.rig.statusOf(this.real[1]!))?.signals.some(({ status }) => status === "resolved");
    await until("a station shows the fleet's orbits", () => delay(500).then(shows));
  }

  async reportLoad(): Promise<void> {
    this.noteMemory();
    for (const solver of this.runningSolvers) {
      const { store, counters, fleet } = (await this.rig.statusOf(solver))!;
      console.log(
        `${solver.name}: ${fleet!.partitions} partitions, ${store.observations} observations in ${
          (store.bytes / 1e6).toFixed(1)
        } MB, ` +
          `${counters.solves} solves, ${cpuS(solver.pid!).toFixed(0)} s of CPU (${
            (counters.solver_ms! / 1000).toFixed(0)
          } s solving), ` +
          `${(fleet!.bytes_received / 1e6).toFixed(1)} MB received`,
      );
    }
    console.log(
      `Peak memory: ${
        [...this.peakBytes].map(([name, bytes]) => `${name} ${(bytes / 1e6).toFixed(0)} MB`).join(", ")
      }.`,
    );
    if (Math.max(...this.peakBytes.values()) >= MAX_SOLVER_BYTES) this.violations.push("a solver took too much memory");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.light.values().map((station) => station[Symbol.asyncDispose]()));
    await Promise.all(this.links.map((link) => link.close()));
  }
}

await runScript(async (scratch) => {
  const { values: flags } = parseArgs({
    options: {
      stations: { type: "string", default: "200" },
      signals: { type: "string", default: "300" },
      solvers: { type: "string", default: "3" },
      calm: { type: "boolean" },
      seed: { type: "string", default: String(Math.floor(Math.random() * 1e9)) },
      earshot: { type: "string" },
    },
  });
  const named = (prefix: string, count: number) => Array.from({ length: count }, (_, k) => `${prefix} ${k + 1}`);
  const stations = named("station", Math.max(REAL_STATIONS + 3, wholeNumberFlag("stations", flags.stations)));
  const solvers = named("solver", Math.max(1, wholeNumberFlag("solvers", flags.solvers))),
    seed = wholeNumberFlag("seed", flags.seed);
  const plan = new SkyPlan(stations, wholeNumberFlag("signals", flags.signals), new Random(seed));
  console.log(
    `${stations.length} stations, ${plan.transmitters.length} signals, ${solvers.length} solvers, seed ${seed}`,
  );

  await using rig = await FleetRig.create(scratch, { servers: 3, solvers, stations, heartbeatS: 2 });
  await using trial = new Trial(rig, plan, earshotUnderTest(flags.earshot));
  // Or the last rows of the day would wait five minutes for their solve.
  if (!flags.calm) { for (const name of solvers) rig.configure(name, { solver: { interval: "20s" } }); }
  await trial.start();
  await trial.forge();
  for (let part = 0; part < PARTS; part++) {
    trial.play(part);
    if (flags.calm) continue;
    // Soon, so that it falls among the batches of this part.
    await delay(PART_PAUSE_MS / 5);
    const [what, befall] = trial.mishaps[part] ?? [];
    if (what) console.log(`Part ${part + 1} of the day: ${what}.`);
    await befall?.();
    await delay(PART_PAUSE_MS);
  }
  await trial.settle();
  await trial.reportLoad();
  trial.audit("in the stream", await trial.keysInStream());
  trial.audit("at the solvers", trial.runningSolvers.flatMap(keysAtSolver));
  await trial.auditOrbits();
  if (flags.calm) {
    const { solversS, serversS, streamBytes } = await costOfIntake(rig, {
      plan,
      stations: trial.light,
      command: trial.command,
    });
    const [solversMs, serversMs] = [solversS, serversS].map((seconds) => (seconds * 1000).toFixed(2));
    console.log(
      `An observation takes ${solversMs} ms of CPU at its solver, ${serversMs} ms at the servers, and ${
        streamBytes.toFixed(0)
      } bytes of the stream.`,
    );
    await trial.light.get(stations.at(-1)!)![Symbol.asyncDispose]();
    const { publishing, fetching } = await dailyBytes(rig, {
      plan,
      name: stations.at(-1)!,
      fromS: SECONDS_PER_DAY + EPOCH_STEP_S,
    });
    console.log(
      `One station's day: ${(publishing / 1e6).toFixed(1)} MB to publish, ${(fetching / 1e6).toFixed(1)} MB to fetch.`,
    );
  }
  if (trial.violations.length > 0) {
    throw new Error(`seed ${seed} failed:\n  ${trial.violations.slice(0, 20).join("\n  ")}`);
  }
});
