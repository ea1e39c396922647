/**
 * Runs real station processes on loopback through seeded faults, and checks that every acknowledged observation ends up
 * exactly once at every station. The seed fixes the graph and the faults, though not the system's own timing.
 *
 *     deno task faults [--short] [--faults 200] [--stations 5] [--seed N] [--earshot dist/earshot]
 */
import { existsSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { readRecording } from "../hw/recording.ts";
import { messageOf } from "../src/base/input_error.ts";
import { Random } from "../src/base/random.ts";
import type { Observation } from "../src/observation/observation.ts";
import { PAGE_BYTES, storePath } from "../src/station/store/database.ts";
import { run, runScript } from "./release/build.ts";
import { FaultNetwork, HEARTBEAT_S, type Site } from "./stations/fault_network.ts";
import { earshotUnderTest, until, wholeNumberFlag } from "./stations/harness.ts";
import { observationKey } from "./stations/line_source.ts";

const EPOCH_INTERVAL_MS = 100;
/** A longer run is fed more slowly, or checking its stores would take most of its time. */
const FAULTS_AT_FULL_RATE = 200;
const MEAN_FAULT_GAP_MS = 300;
/** Long enough, at times, for a link to be given up. */
const LONGEST_FAULT_MS = 6 * HEARTBEAT_S * 1000;
const MAX_AT_ONCE = 3;
const STOP_LIMIT_MS = 5000;

/** One fault's random choices, drawn before it starts so that timing cannot change them. */
interface Draw {
  readonly site: Site;
  readonly edge: FaultNetwork["edges"][number];
  readonly lastsMs: number;
  readonly coin: number;
}

type Fault = (network: FaultNetwork, draw: Draw) => Promise<void>;

/** Epochs that were on one disk alone when it was harmed. No protocol can save those, so they are not expected. */
let epochsWipedOut = 0;

async function limitFileSize({ process }: Site, limit: string): Promise<void> {
  await run("prlimit", ["--pid", String(process.pid), `--fsize=${limit}:`]);
}

/** Kills a station whose disk is about to be harmed, and stops expecting what no other disk holds. */
async function killBeforeHarm(network: FaultNetwork, site: Site): Promise<void> {
  await network.kill(site);
  const others = new Set<string>(), own = new Set(network.holdingsOf(site));
  for (const other of network.sites) if (other !== site) network.holdingsOf(other).forEach((key) => others.add(key));
  const nowhereElse = network.missingFrom(others);
  const lost = nowhereElse.filter(({ source, index }) => !source.keysOf(index).every((key) => own.has(key)));
  if (lost.length > 0) network.violations.push(`${lost.length} acknowledged epochs are on no disk`);
  for (const { source, index } of nowhereElse) {
    source.acknowledged.delete(index);
    epochsWipedOut++;
  }
}

/** A higher version is rightly refused, and nothing in the file tells it from a flipped bit. */
const VERSION_BYTES = [60, 61, 62, 63];

function flipBits(directory: string, random: Random): void {
  for (let flips = 1 + random.index(3); flips > 0; flips--) {
    const path = storePath(directory) + (random.uniform() < 0.3 ? "-wal" : "");
    const bytes = existsSync(path) ? Deno.readFileSync(path) : new Uint8Array(0);
    // The head of a page says what the rest of it is, so it gets more than its share.
    const anywhere = random.index(bytes.length);
    const at = random.uniform() < 0.3 ? anywhere - anywhere % PAGE_BYTES + random.index(16) : anywhere;
    if (at >= bytes.length || VERSION_BYTES.includes(at)) continue;
    Deno.writeFileSync(path, bytes.with(at, bytes[at]! ^ 1 << random.index(8)));
  }
}

/** These read every store, so they wait until all stations are whole, and the next fault waits for them. */
const HARMS_TO_DISK = ["wiped disk", "flipped bits"];
const YEAR_S = 365 * 86_400;

const STATION_FAULTS: Record<string, Fault> = {
  async "kill -9"(network, { site, lastsMs }) {
    await network.kill(site);
    await delay(lastsMs / 2);
    await network.start(site);
  },
  async "kill -9 while starting"(network, { site, coin }) {
    await network.kill(site);
    const startedMs = performance.now();
    await network.start(site);
    const startUpMs = performance.now() - startedMs;
    await network.kill(site);
    network.start(site).catch(() => {});
    // The store is opened and recovered in the last part of a start.
    await delay(startUpMs * (0.6 + coin / 2));
    await network.kill(site);
    await network.start(site);
  },
  async "SIGTERM"(network, { site }) {
    site.isEndExpected = true;
    const askedMs = performance.now(), status = await site.process.stop();
    if (status !== 0 || performance.now() - askedMs > STOP_LIMIT_MS) {
      network.violations.push(`${site.process.name} did not stop cleanly in time (status ${status})`);
    }
    await network.start(site);
  },
  async "frozen process"(_, { site, lastsMs }) {
    site.process.signal("SIGSTOP");
    await delay(lastsMs);
    site.process.signal("SIGCONT");
  },
  async "full disk"(network, { site, lastsMs, coin }) {
    // At 0 no write succeeds; higher up, one fails half-way.
    await limitFileSize(site, coin < 0.5 ? "0" : String(Math.round(coin * 100_000)));
    await delay(lastsMs);
    if (Math.round(lastsMs) % 3 > 0) return await limitFileSize(site, "unlimited");
    await network.kill(site);
    await network.start(site);
  },
  async "wiped disk"(network, { site }) {
    await killBeforeHarm(network, site);
    Deno.removeSync(site.process.dataDirectory, { recursive: true });
    site.source.repeatLatest(10);
    await network.start(site);
  },
  async "flipped bits"(network, { site, coin }) {
    await killBeforeHarm(network, site);
    flipBits(site.process.dataDirectory, new Random(Math.floor(coin * 1e9)));
    site.isDamageExpected = true;
    await network.start(site);
    site.isDamageExpected = false;
  },
  async "wrong time tags"(_, { site, lastsMs, coin }) {
    site.source.offsetS = coin < 0.5 ? -YEAR_S : YEAR_S;
    await delay(lastsMs);
    site.source.offsetS = 0;
  },
  async "wrong host clock"(network, { site, coin }) {
    await network.kill(site);
    // Until its next start: in the 1970s, a year out either way, or past the last epoch that a TLE can hold.
    await network.start(site, [-50, -1, 1, 40][Math.floor(coin * 4)]! * YEAR_S);
  },
};

const LINK_FAULTS: Record<string, Fault> = {
  async "partition"({ sites, edges }, { lastsMs, coin }) {
    const side = (site: Site) => sites.indexOf(site) <= coin * (sites.length - 1);
    const crossing = edges.filter(({ from, to }) => side(from) !== side(to));
    for (const { link } of crossing) link.cut();
    await delay(lastsMs);
    for (const { link } of crossing) link.mend();
  },
  async "stalled link"(_, { edge, lastsMs }) {
    edge.link.stall();
    await delay(lastsMs);
    edge.link.mend();
  },
  async "half-open link"(_, { edge, lastsMs, coin }) {
    edge.link.abandon(([0, 1, undefined] as const)[Math.floor(coin * 3)]);
    await delay(lastsMs);
  },
};

/** Every kind takes its turn, so that even a short run has them all. A station suffers one fault at a time. */
async function inflict(network: FaultNetwork, count: number, random: Random): Promise<void> {
  const kinds = Object.entries({ ...STATION_FAULTS, ...LINK_FAULTS });
  const active = new Set<Promise<void>>(), lastFaultOf = new Map<Site, Promise<void>>();
  let deck: typeof kinds = [];
  for (let k = 0; k < count && network.violations.length === 0; k++) {
    if (k > 0 && k % 100 === 0) console.log(`${k} faults so far`);
    if (deck.length === 0) deck = [...kinds];
    const [name, fault] = deck.splice(random.index(deck.length), 1)[0]!;
    const site = network.sites[random.index(network.sites.length)]!,
      edge = network.edges[random.index(network.edges.length)]!;
    const draw = { site, edge, lastsMs: random.between(50, LONGEST_FAULT_MS), coin: random.uniform() };
    await delay(random.between(0, 2 * MEAN_FAULT_GAP_MS));
    if (HARMS_TO_DISK.includes(name)) await Promise.all(lastFaultOf.values());
    else if (name in STATION_FAULTS) await lastFaultOf.get(site);
    while (active.size >= MAX_AT_ONCE) await Promise.race(active);
    const running: Promise<void> = fault(network, draw)
      .catch((error) => void network.violations.push(`${name}: ${messageOf(error)}`))
      .finally(() => active.delete(running));
    active.add(running);
    if (name in STATION_FAULTS) lastFaultOf.set(site, running);
    if (HARMS_TO_DISK.includes(name)) await running;
  }
  await Promise.all(active);
}

/** Through `earshot export`, as a user would see it. */
async function exported(site: Site, [program, ...args]: readonly [string, ...string[]]): Promise<Observation[]> {
  const path = `${site.process.folder}/export.csv`;
  await Deno.writeFile(path, await run(program, [...args, "export", "--config", site.process.configPath]));
  return (await Array.fromAsync(readRecording(path, { onPosition() {}, onWarning() {} }))).flat();
}

function faultsIn(network: FaultNetwork, observations: readonly Observation[]): string[] {
  const distinct = new Set(
    observations.map(({ station, signal, time }) => observationKey(station, signal, time.gpsSecond)),
  );
  const altered = observations.filter((it) => {
    const { source } = network.sites.find(({ process }) => process.name === it.station)!;
    return source.epoch(source.indexOf(it)).find(({ signal }) => signal === it.signal)?.pseudorangeM !==
      it.pseudorangeM;
  });
  const counts = {
    "acknowledged epochs missing": network.missingFrom(distinct).length,
    "observations doubled": observations.length - distinct.size,
    "observations altered": altered.length,
  };
  return Object.entries(counts).flatMap(([what, count]) => count > 0 ? [`${count} ${what}`] : []);
}

async function checkEnd(network: FaultNetwork, command: readonly [string, ...string[]]): Promise<void> {
  const { sites, violations } = network;
  await until("every station has stored what it was sent", () => sites.every(({ source }) => !source.isOwed));
  const hasAll = (site: Site) => network.missingFrom(network.holdingsOf(site)).length === 0;
  await until("the stations agree", () => delay(500).then(() => sites.every(hasAll))).catch(() => {});
  for (const site of sites) {
    const { name } = site.process;
    violations.push(...faultsIn(network, await exported(site, command)).map((fault) => `${name}: ${fault}`));
    if (site.source.acknowledged.size === 0) violations.push(`${name} acknowledged nothing`);
  }
}

await runScript(async (scratch) => {
  const { values: flags } = parseArgs({
    options: {
      short: { type: "boolean" },
      faults: { type: "string" },
      stations: { type: "string" },
      seed: { type: "string", default: String(Math.floor(Math.random() * 1e9)) },
      earshot: { type: "string" },
    },
  });
  const count = wholeNumberFlag("faults", flags.faults ?? (flags.short ? "24" : "200"));
  const stations = Math.max(3, wholeNumberFlag("stations", flags.stations ?? (flags.short ? "4" : "5")));
  const seed = wholeNumberFlag("seed", flags.seed), command = earshotUnderTest(flags.earshot);
  console.log(`${count} faults on ${stations} stations, seed ${seed}`);

  const random = new Random(seed), network = new FaultNetwork(scratch, command);
  const feeding = setInterval(
    () => network.sites.forEach(({ source }) => source.sendNext()),
    EPOCH_INTERVAL_MS * Math.max(1, count / FAULTS_AT_FULL_RATE),
  );
  try {
    await network.build(stations, random);
    await inflict(network, count, random);
    await until("every station is fed again", () => network.sites.every(({ source }) => source.acknowledged.size > 0));
    clearInterval(feeding);
    if (network.violations.length === 0) await checkEnd(network, command);
  } catch (error) {
    network.violations.push(messageOf(error));
  } finally {
    clearInterval(feeding);
    await network.close();
  }
  if (network.violations.length > 0) {
    const again = `deno task faults --faults ${count} --stations ${stations} --seed ${seed}`;
    throw new Error(`seed ${seed} failed:\n  ${network.violations.join("\n  ")}\nRun it again with: ${again}`);
  }
  const observations = network.sites.reduce(
    (sum, { source }) => sum + source.acknowledged.size * source.epoch(0).length,
    0,
  );
  const seen = ["started", "peer-linked", "store-unwritable", "store-repaired", "store-damaged", "wrong-time-tags"].map(
    (event) => `${network.events.get(event) ?? 0} ${event}`,
  );
  console.log(`All ${observations} acknowledged observations are at all ${stations} stations exactly once.`);
  console.log(`Logged: ${seen.join(", ")}. ${epochsWipedOut} epochs were on no other disk when theirs was harmed.`);
});
