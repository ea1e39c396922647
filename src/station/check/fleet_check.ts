import type { Identity } from "../../net/identity.ts";
import { formatCount } from "../../report/wording.ts";
import type { Config } from "../config.ts";
import { type Access, connect, explain, readAccess, type Session } from "../fleet/broker.ts";
import { readSolverRoster } from "../fleet/fleet_solver.ts";
import { CONSUMER_SETTINGS } from "../fleet/follow.ts";
import { bucketStream, bucketSubject, ORBIT_BUCKET, RECORD_STREAM, SOLVER_BUCKET } from "../fleet/names.ts";
import { readNotices } from "../fleet/notices.ts";
import { probeRecords, probeSubject } from "../fleet/probe.ts";
import { type FleetRoster, readRoster } from "../fleet/roster_file.ts";
import { PARTITIONS } from "../partitions.ts";
import { ok, type Outcome, problem, warning } from "./finding.ts";

type Trials = Record<string, (session: Session) => Promise<unknown>>;

/** Makes consumers until the stream has this many, and at least one. Only a try shows an account's limit to any login. */
async function tryConsumers({ manager }: Session, stream: string, count = 1): Promise<void> {
  const { state } = await manager.streams.info(stream);
  const lacking = Math.max(1, count - state.consumer_count);
  const names: string[] = [];
  try {
    while (names.length < lacking) {
      const { name } = await manager.consumers.add(stream, { ...CONSUMER_SETTINGS, deliver_policy: "new" });
      names.push(name);
    }
  } finally {
    await Promise.all(names.map((name) => manager.consumers.delete(stream, name)));
  }
}

async function tryLookingUp({ manager }: Session): Promise<void> {
  await manager.streams.info(RECORD_STREAM);
  await manager.streams.getMessage(RECORD_STREAM, { seq: 1 });
}

function trialsFor({ fleet }: Config, { id }: Identity): Trials {
  if (!fleet!.isSolver) {
    return {
      "publish records": (session) => probeRecords(session, id),
      "see that they are kept": tryLookingUp,
      ...fleet!.fetch !== "none" && { "fetch orbits": ({ orbits }: Session) => orbits.get("probe") },
    };
  }
  return {
    "read records": (session) => tryConsumers(session, RECORD_STREAM),
    "read results": (session) => tryConsumers(session, bucketStream(ORBIT_BUCKET)),
    "publish results": (session) => probeSubject(session, bucketSubject(ORBIT_BUCKET, "probe")),
    "say that it is alive": (session) => probeSubject(session, bucketSubject(SOLVER_BUCKET, id)),
    "see the other solvers": ({ solvers }) => solvers.get(id),
  };
}

async function checkServer(url: string, access: Access, trials: Trials): Promise<Outcome> {
  let session: Session | undefined, doing = "log in";
  try {
    session = await connect({ ...access, servers: [url] });
    for (const [what, trial] of Object.entries(trials)) {
      doing = what;
      await trial(session);
    }
    const isExposed = url.startsWith("ws:") && !/^(127\.|localhost$|\[::1\]$)/.test(new URL(url).hostname);
    return isExposed
      ? warning(`${url} works, but is not encrypted; use wss://`)
      : ok(`${url} lets it ${Object.keys(trials).join(", ")}`);
  } catch (error) {
    return problem(`${url}: cannot ${doing}: ${explain(error)}`);
  } finally {
    await session?.connection.close();
  }
}

/** What holds for the whole fleet, and so is asked of one server. */
async function checkStanding(access: Access, { fleet }: Config, roster: FleetRoster): Promise<Outcome[]> {
  let session: Session | undefined;
  try {
    session = await connect(access);
    if (!fleet!.isSolver) return (await readNotices(session, access.originId, roster).catch(() => [])).map(problem);
    await tryConsumers(session, RECORD_STREAM, PARTITIONS);
    await tryConsumers(session, bucketStream(ORBIT_BUCKET), roster.solvers.size);
    return [];
  } catch (error) {
    return [problem(`the fleet cannot run: ${explain(error)}`)];
  } finally {
    await session?.connection.close();
  }
}

/** Tries each server, and each right that this member needs. Nothing is stored. */
export async function checkFleet(config: Config, identity: Identity): Promise<Outcome[]> {
  const fleet = config.fleet!;
  const access = await readAccess(config, identity);
  const roster = await (fleet.isSolver ? readSolverRoster(config, identity) : readRoster(fleet));
  const { members, solvers, warnings } = roster;
  const servers = await Promise.all(fleet.servers.map((url) => checkServer(url, access, trialsFor(config, identity))));
  return [
    solvers.size === 0 && fleet.fetch !== "none"
      ? warning('no solver is named, so no orbit can be trusted; give fleet.solvers and roster_file, or fetch = "none"')
      : ok(`the roster has ${formatCount(members.size, "member")}, with ${formatCount(solvers.size, "solver")}`),
    ...warnings.map(warning),
    ...servers,
    ...servers.some(({ level }) => level === "problem") ? [] : await checkStanding(access, config, roster),
  ];
}
