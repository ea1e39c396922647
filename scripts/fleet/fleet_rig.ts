import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { loadConfig } from "../../src/station/config.ts";
import { peerLines } from "../../src/station/config_template.ts";
import { type LogLine, StationProcess, type Tables } from "../../src/station/demo/station_process.ts";
import { formatUsers } from "../../src/station/fleet/administration.ts";
import { connect, readAccess, type Session } from "../../src/station/fleet/broker.ts";
import { readRoster } from "../../src/station/fleet/roster_file.ts";
import { setUpStreams } from "../../src/station/fleet/stream_setup.ts";
import { readIdentity } from "../../src/station/key_file.ts";
import type { StatusJson } from "../../src/station/web/api_types.ts";
import { askStation } from "../../src/station/web/client.ts";
import { until } from "../stations/harness.ts";
import { NatsCluster } from "./nats_cluster.ts";

export interface RigOptions {
  readonly servers: number;
  readonly solvers: readonly string[];
  readonly stations: readonly string[];
  readonly heartbeatS: number;
}

/** A fleet's servers, and a folder with a key and a config for each member. No member is started. */
export class FleetRig {
  readonly members = new Map<string, StationProcess>();
  /** What each member that runs as a process has logged above the debug level. */
  readonly logs = new Map<string, LogLine[]>();

  private constructor(readonly folder: string, readonly cluster: NatsCluster, private readonly options: RigOptions) {}

  static async create(folder: string, options: RigOptions): Promise<FleetRig> {
    const rig = new FleetRig(folder, await NatsCluster.create(join(folder, "nats"), options.servers), options);
    for (const [k, name] of [...options.solvers, ...options.stations].entries()) {
      const member = await StationProcess.create(name, join(folder, String(k))), log: LogLine[] = [];
      member.onLog = (line) => line.level !== "debug" && log.push(line);
      rig.members.set(name, member);
      rig.logs.set(name, log);
    }
    rig.writeRoster([...rig.members.keys()]);
    Deno.writeTextFileSync(join(folder, "solvers.toml"), rig.solvers.map(peerLines).join(""));
    for (const name of rig.members.keys()) rig.configure(name);
    const config = await loadConfig(rig.solvers[0]!.configPath);
    const users = formatUsers(await readRoster(config.fleet!), await readIdentity(config));
    Deno.writeTextFileSync(join(rig.cluster.folder, "users.conf"), users);
    return rig;
  }

  get solvers(): StationProcess[] {
    return this.options.solvers.map((name) => this.members.get(name)!);
  }

  writeRoster(names: readonly string[]): void {
    Deno.writeTextFileSync(
      join(this.folder, "roster.toml"),
      names.map((name) => peerLines(this.members.get(name)!)).join(""),
    );
  }

  configure(name: string, tables: Tables = {}): void {
    const { solvers, heartbeatS } = this.options, isSolver = solvers.includes(name);
    const roster_file = join(this.folder, isSolver ? "roster.toml" : "solvers.toml");
    this.members.get(name)!.configure({
      ...tables,
      network: { listen: false, heartbeat: heartbeatS },
      solver: { cpu_share: isSolver ? 1 : 0, ...tables.solver },
      status: { listen: "127.0.0.1:0" },
      fleet: {
        servers: this.cluster.urls,
        ca_file: this.cluster.caFile,
        roster_file,
        solvers,
        interval: 1,
        ...tables.fleet,
      },
    });
  }

  async sessionAs(name: string): Promise<Session> {
    const config = await loadConfig(this.members.get(name)!.configPath);
    return await connect(await readAccess(config, await readIdentity(config)));
  }

  async startServers(): Promise<void> {
    await Promise.all(this.cluster.urls.map((_, k) => this.cluster.start(k)));
    await this.setUp();
  }

  /** A cluster takes some seconds to choose its leader. */
  async setUp(): Promise<void> {
    const { servers, solvers } = this.options;
    const session = await this.sessionAs(solvers[0]!);
    const trySetUp = () =>
      setUpStreams(session, { windowS: 86_400, replicas: servers, wantedBytes: 1e9 }).then(
        () => true,
        () => delay(500, false),
      );
    await until("the streams are set up", trySetUp, 60).finally(() => session.connection.close());
  }

  /** Runs `work` with the rights of the fleet's operator. */
  async administer<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const session = await this.sessionAs(this.options.solvers[0]!);
    return await work(session).finally(() => session.connection.close());
  }

  async statusOf({ statusUrl }: StationProcess): Promise<StatusJson | undefined> {
    const answer = await askStation(statusUrl!);
    return "status" in answer ? answer.status : undefined;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.members.values().map((member) => member.stop()));
    await this.cluster[Symbol.asyncDispose]();
  }
}
