import { dirname } from "node:path";
import { setLaterLeapSeconds } from "../../astro/utc.ts";
import { formatDuration } from "../../base/duration.ts";
import type { Identity } from "../../net/identity.ts";
import { formatAge, formatCount } from "../../report/wording.ts";
import type { Config } from "../config.ts";
import { readIdentity } from "../key_file.ts";
import type { ReceiverJson } from "../web/api_types.ts";
import { type Answer, askOwnStation } from "../web/client.ts";
import { withoutLabel } from "../web/health.ts";
import { checkAlert } from "./alert_check.ts";
import { checkCatalog, checkEop, checkReferences } from "./file_check.ts";
import { checkAsStationUser } from "./service_check.ts";
import { checkFolder, checkStore } from "./store_check.ts";
import { examine, type Finding, ok, type Outcome, problem, skipped, warning } from "./finding.ts";
import { checkPeer, checkPort, checkReachability } from "./network_check.ts";
import { checkReceiver, type Patience } from "./receiver_check.ts";

const DIALS_AT_ONCE = 32;

export interface Waiting extends Patience {
  onWait(): void;
}

function checkSettings({ path, name, receivers, peers, gridStepS, status, warnings }: Config): Outcome[] {
  const parts = `${formatCount(receivers.length, "receiver")}, ${formatCount(peers.length, "peer")}`;
  const summary = [ok(`${path}: station ${name}, ${parts}`), ...warnings.map(warning)];
  if (status.staleAfterS > gridStepS) return summary;
  const step = formatDuration(gridStepS);
  return [...summary, warning(`data comes every ${step}, so it will often count as stale; raise status.stale_after`)];
}

async function* checkFiles({ store, outputDirectory, solver }: Config): AsyncGenerator<Finding> {
  const { catalogFile, priorFile, referenceFiles, eopFile } = solver;
  yield* await examine("store", () => checkStore(store));
  yield* await examine("orbit files", () => checkFolder(outputDirectory, "output.directory", store.directory));
  if (catalogFile !== undefined) yield* await examine("catalogue", () => checkCatalog(catalogFile));
  if (priorFile !== undefined) yield* await examine("prior", () => checkCatalog(priorFile));
  if (eopFile !== undefined) yield* await examine("Earth orientation", () => checkEop(eopFile));
  if (referenceFiles.length > 0) yield* await examine("references", () => checkReferences(referenceFiles));
}

async function* checkPorts({ listen, status, fleet }: Config): AsyncGenerator<Finding> {
  if (listen && !fleet?.isSolver) yield* await examine("network.listen", () => checkPort(listen, "network.listen"));
  const page = status.listen;
  if (!page) return;
  const isShared = page.port !== 0 && page.port === listen?.port && page.hostname === listen.hostname;
  yield* await examine(
    "status.listen",
    () => isShared ? problem("network.listen has this port too; choose another") : checkPort(page, "status.listen"),
  );
}

async function* checkPeers(
  config: Config,
  identity: Identity | undefined,
  running: Answer | undefined,
): AsyncGenerator<Finding> {
  const livePeers = running && "status" in running ? running.status.peers : [];
  const isLinked = livePeers.some(({ state }) => state === "connected");
  if (!isLinked) yield* await examine("peers", () => checkReachability(config));
  for (let first = 0; first < config.peers.length; first += DIALS_AT_ONCE) {
    const checks = config.peers.slice(first, first + DIALS_AT_ONCE).map((peer) => {
      const live = livePeers.find(({ name }) => name === peer.name);
      return examine(`peer ${peer.name}`, () => checkPeer(peer, config, { identity, live }));
    });
    yield* (await Promise.all(checks)).flat();
  }
}

function liveReceiver({ label, state, detail, observation_age_s: ageS }: ReceiverJson): Finding {
  const latest = ageS === undefined ? "no observation yet" : `its last observation ${formatAge(ageS)}`;
  const outcome = state === "failing"
    ? problem(withoutLabel(detail ?? state, label))
    : (state === "receiving" || state === "finished" ? ok : warning)(`${state}, with ${latest}`);
  return { level: outcome.level, subject: `receiver ${label}`, message: outcome.message };
}

/** A second reader would take bytes from a running station's receivers, so the station is asked about them. */
async function checkReceivers(
  config: Config,
  running: Answer | undefined,
  waiting: Waiting,
): Promise<Finding[]> {
  if (config.receivers.length === 0) {
    return await examine(
      "receivers",
      () => warning("there is none, so this station only relays and solves; add a [[receiver]] if it has one"),
    );
  }
  if (!running) {
    waiting.onWait();
    return (await Promise.all(config.receivers.map((each) => checkReceiver(each, config, waiting)))).flat();
  }
  if ("status" in running) return running.status.receivers.map(liveReceiver);
  return await examine(
    "receivers",
    () => skipped(`the running station has them, and cannot be asked: ${running.problem}`),
  );
}

/** Tries everything that a station needs, the quickest first. It stores nothing, and disturbs no running station. */
export async function* checkStation(config: Config, waiting: Waiting): AsyncGenerator<Finding> {
  setLaterLeapSeconds(config.leapSeconds);
  let identity: Identity | undefined;
  yield* await examine("config", () => checkSettings(config));
  yield* await examine("key", async () => ok((identity = await readIdentity(config)).key));
  yield* checkFiles(config);
  for (const alert of config.alerts) yield* await examine("alert", () => checkAlert(alert, dirname(config.path)));
  yield* await examine("user", () => checkAsStationUser(config));
  const running = await askOwnStation(config);
  if (running) {
    const message = "it is running, and keeps its ports and receivers; edits to them are tested once it is stopped";
    yield* await examine("station", () => ok(message));
  } else yield* checkPorts(config);
  if (config.fleet && identity) {
    const { checkFleet } = await import("./fleet_check.ts");
    yield* await examine("fleet", () => checkFleet(config, identity!));
  }
  if (config.fleet?.isSolver) return;
  if (!config.fleet || config.peers.length > 0) yield* checkPeers(config, identity, running);
  yield* await checkReceivers(config, running, waiting);
}
