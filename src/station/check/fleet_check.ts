import { AckPolicy } from "@nats-io/jetstream";
import type { Identity } from "../../net/identity.ts";
import { formatCount } from "../../report/wording.ts";
import type { Config } from "../config.ts";
import { type Access, connect, explain, readAccess, type Session } from "../fleet/broker.ts";
import { readSolverRoster } from "../fleet/fleet_solver.ts";
import { bucketStream, bucketSubject, ORBIT_BUCKET, RECORD_STREAM, SOLVER_BUCKET } from "../fleet/names.ts";
import { probeRecords, probeSubject } from "../fleet/publisher.ts";
import { readRoster } from "../fleet/roster_file.ts";
import { ok, type Outcome, problem, warning } from "./finding.ts";

type Trials = Record<string, (session: Session) => Promise<unknown>>;

async function tryConsumer({ manager }: Session, stream: string): Promise<void> {
  await manager.streams.info(stream);
  const { name } = await manager.consumers.add(stream, {
    ack_policy: AckPolicy.None,
    num_replicas: 1,
    mem_storage: true,
  });
  await manager.consumers.delete(stream, name);
}

function trialsFor({ fleet }: Config, { id }: Identity): Trials {
  if (!fleet!.isSolver) {
    return {
      "publish records": (session) => probeRecords(session, id),
      ...fleet!.fetch !== "none" && { "fetch orbits": ({ orbits }: Session) => orbits.get("probe") },
    };
  }
  return {
    "read records": (session) => tryConsumer(session, RECORD_STREAM),
    "read results": (session) => tryConsumer(session, bucketStream(ORBIT_BUCKET)),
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

/** Tries each server, and each right that this member needs. Nothing is stored. */
export async function checkFleet(config: Config, identity: Identity): Promise<Outcome[]> {
  const fleet = config.fleet!, access = await readAccess(config, identity);
  const { members, solvers, warnings } =
    await (fleet.isSolver ? readSolverRoster(config, identity) : readRoster(fleet));
  const roster = solvers.size === 0 && fleet.fetch !== "none"
    ? warning('no solver is named, so no orbit can be trusted; give fleet.solvers and roster_file, or fetch = "none"')
    : ok(`the roster has ${formatCount(members.size, "member")}, with ${formatCount(solvers.size, "solver")}`);
  return [
    roster,
    ...warnings.map(warning),
    ...await Promise.all(fleet.servers.map((url) => checkServer(url, access, trialsFor(config, identity)))),
  ];
}
