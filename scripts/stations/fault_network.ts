import { globSync } from "node:fs";
import { join } from "node:path";
import type { Random } from "../../src/base/random.ts";
import { type LogLine, StationProcess } from "../../src/station/demo/station_process.ts";
import { withStore } from "../../src/station/store/export.ts";
import { signalsOf } from "../../src/station/store/rows.ts";
import { FaultyLink } from "./faulty_link.ts";
import { LineSource, observationKey } from "./line_source.ts";

export interface Site {
  readonly process: StationProcess;
  readonly source: LineSource;
  isEndExpected: boolean;
  isDamageExpected?: boolean;
}

export interface Edge {
  readonly from: Site;
  readonly to: Site;
  readonly link: FaultyLink;
}

/** Short, so that a run has time for dead links to be noticed. */
export const HEARTBEAT_S = 0.3;
/** No fault of the network or the disk may look like an attack, damage or a bug. */
const FORBIDDEN = /malformed|did not sign|not sealed|could not verify|could not read|messages a second|damage|internal/;

/** The command, with a calendar clock that is out by so much. */
function withWrongClock(command: readonly string[], offsetS: number): [string, ...string[]] {
  const [library] = globSync("/usr/lib/*/faketime/libfaketimeMT.so.1");
  if (!library) throw new Error("setting a clock wrong needs libfaketime; install it");
  const offset = `${offsetS > 0 ? "+" : ""}${offsetS}`;
  return ["env", `LD_PRELOAD=${library}`, `FAKETIME=${offset}`, "FAKETIME_DONT_FAKE_MONOTONIC=1", ...command];
}

/** Stations in a random connected graph, with every link and receiver in this process's hands. */
export class FaultNetwork {
  readonly sites: Site[] = [];
  readonly edges: Edge[] = [];
  /** Things that must never happen. */
  readonly violations: string[] = [];
  /** How often each event was logged. */
  readonly events = new Map<string, number>();

  constructor(private readonly folder: string, private readonly command: readonly [string, ...string[]]) {}

  async build(stations: number, random: Random): Promise<void> {
    for (let k = 0; k < stations; k++) {
      const name = `S${k + 1}`, process = await StationProcess.create(name, join(this.folder, name));
      this.sites.push({ process, source: await LineSource.open(name), isEndExpected: false });
    }
    // A tree, in which the last station can only dial out; then two that dial each other, and a loop.
    for (let k = 1; k < stations; k++) await this.#connect(k, random.index(k));
    await this.#connect(0, 1);
    await this.#connect(stations - 1, random.index(stations - 1));
    for (const site of this.sites) this.#configure(site);
    await Promise.all(this.sites.map((site) => this.start(site)));
  }

  start(site: Site, clockOffsetS = 0): Promise<void> {
    const { process, source } = site;
    site.isEndExpected = false;
    process.onLog = (line) => {
      const missS = (Date.parse(line.time as string) - Date.now()) / 1000 - clockOffsetS;
      if (line.event === "started" && !(Math.abs(missS) < 3600)) {
        this.violations.push("the host's clock was not as set");
      }
      this.#hear(site, line);
    };
    const started = process.start(clockOffsetS === 0 ? this.command : withWrongClock(this.command, clockOffsetS));
    process.exited.then(() => {
      process.url = undefined;
      source.forgetRun();
      if (!site.isEndExpected) this.violations.push(process.failure().message);
    });
    return started;
  }

  async kill(site: Site): Promise<void> {
    site.isEndExpected = true;
    site.process.signal("SIGKILL");
    await site.process.exited;
  }

  /** Each observation as a key. It decodes no record, for it runs before every harm to a disk. */
  holdingsOf({ process }: Site): string[] {
    const sql = "SELECT name, time_ms, signals FROM record JOIN member USING (origin) WHERE time_ms IS NOT NULL";
    type Row = { name: string; time_ms: number; signals: string };
    return withStore(process.dataDirectory, (database) => database.all<Row>(sql))
      .flatMap((row) => signalsOf(row).map((signal) => observationKey(row.name, signal, row.time_ms / 1000)));
  }

  /** The acknowledged epochs, by source, that are not whole among these observations. */
  missingFrom(keys: Iterable<string>): { source: LineSource; index: number }[] {
    const held = new Set(keys);
    return this.sites.flatMap(({ source }) =>
      [...source.acknowledged].filter((index) => !source.keysOf(index).every((key) => held.has(key)))
        .map((index) => ({ source, index }))
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.sites.map((site) => this.kill(site)));
    await Promise.all([
      ...this.sites.map(({ source }) => source.close()),
      ...this.edges.map(({ link }) => link.close()),
    ]);
  }

  async #connect(fromIndex: number, toIndex: number): Promise<void> {
    const from = this.sites[fromIndex]!, to = this.sites[toIndex]!;
    if (this.edges.some((edge) => edge.from === from && edge.to === to)) return;
    this.edges.push({ from, to, link: await FaultyLink.open(() => to.process.url) });
  }

  #configure(site: Site): void {
    const urlOf = (other: Site) => this.edges.find(({ from, to }) => from === site && to === other)?.link.url;
    site.process.configure({
      station: { latitude_deg: 50, longitude_deg: 5 * this.sites.indexOf(site), height_m: 0, grid: 1 },
      network: { heartbeat: HEARTBEAT_S, ...site === this.sites.at(-1) && { listen: false } },
      receiver: [site.source.receiver],
      peer: this.sites.filter((other) => other !== site)
        .map((other) => ({ name: other.process.name, key: other.process.key, url: urlOf(other) })),
      solver: { cpu_share: 0.02, max_evaluations: 10_000 },
    });
  }

  #hear({ process, source, isDamageExpected }: Site, { event, level, message, epoch }: LogLine): void {
    this.events.set(event, (this.events.get(event) ?? 0) + 1);
    if (event === "stored") source.acknowledge(epoch as string);
    if (isDamageExpected && /^store-(damaged|repaired)$/.test(event)) return;
    if (level !== "debug" && FORBIDDEN.test(message)) this.violations.push(`${process.name}: ${message}`);
  }
}
