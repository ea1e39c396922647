import { spawnSync } from "node:child_process";
import { FleetRig } from "../../scripts/fleet/fleet_rig.ts";
import { loadConfig } from "../../src/station/config.ts";
import { Station } from "../../src/station/daemon/station.ts";
import { FleetSolver } from "../../src/station/fleet/fleet_solver.ts";
import { Log } from "../../src/station/log.ts";
import { withFolder } from "./cli.ts";

export const NEEDS_NATS = { ignore: spawnSync("nats-server", ["--version"]).status !== 0 };

/** One server, with its members in this process. `start` runs one, and gives it with its receiver's sink. */
export function withFleet(names, body) {
  return withFolder(async (folder) => {
    await using rig = await FleetRig.create(folder, { servers: 1, heartbeatS: 0.2, ...names });
    const running = [], configOf = (name) => loadConfig(rig.members.get(name).configPath);
    const start = async (name, tables) => {
      rig.configure(name, { ...tables, fleet: { interval: 0.1, ...tables?.fleet } });
      const config = await configOf(name), member = { log: new Log(config.log, () => {}) };
      const receivers = [{ label: "by hand", run: (sink) => Promise.resolve(void (member.sink = sink)) }];
      const daemon = await (config.fleet.isSolver ? FleetSolver : Station).start(config, {
        log: member.log,
        receivers,
      });
      running.push(daemon);
      const stop = () => (running.splice(running.indexOf(daemon), 1), daemon.stop());
      return Object.assign(member, { daemon, stop, snapshot: () => daemon.status.snapshot() });
    };
    try {
      await body({ rig, start, configOf });
    } finally {
      await Promise.all(running.map((daemon) => daemon.stop()));
    }
  });
}
