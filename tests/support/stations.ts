import { join } from "node:path";
import { stringify } from "smol-toml";
import { until } from "../../scripts/stations/harness.ts";
import { instantFromGps } from "../../src/astro/instant.ts";
import { loadConfig } from "../../src/station/config.ts";
import { ensureKeyFile, readIdentity } from "../../src/station/key_file.ts";
import { Log } from "../../src/station/log.ts";
import { Station } from "../../src/station/daemon/station.ts";
import { storedObservations, withStore } from "../../src/station/store/export.ts";
import { withFolder } from "./cli.ts";

export { until };

export const FIRST_GPS_SECOND = 1_400_000_010;

/** One epoch of made-up observations, `index` steps of 30 s after the first. */
export function epoch(station, index, signals = ["A", "B"]) {
  const time = instantFromGps(FIRST_GPS_SECOND + 30 * index);
  return signals.map((signal, k) => ({
    time,
    station,
    signal,
    pseudorangeM: 1000 * k + index % 1000,
    ambiguityS: 0.001,
  }));
}

/** A real station in this process, with a receiver that the test works by hand. */
export class TestStation {
  /** Every line of its log. */
  lines = [];

  static async create(name, folder) {
    const keyFile = join(folder, "station.key");
    await ensureKeyFile(keyFile);
    const identity = await readIdentity({ name, keyFile, peers: [] });
    return Object.assign(new TestStation(), { name, folder, identity, key: identity.key, data: join(folder, "data") });
  }

  /** Its `[[peer]]` table, for a station that does not dial it. */
  get known() {
    return { name: this.name, key: this.key };
  }

  /** The same, for one that does. */
  get dialled() {
    return { ...this.known, url: this.station.url };
  }

  get snapshot() {
    return this.station.status.snapshot();
  }

  async start(tables = {}, options = {}) {
    const path = join(this.folder, "station.toml");
    const position = tables.station?.x_m === undefined && { latitude_deg: 50, longitude_deg: 10, height_m: 0 };
    const text = stringify({
      ...tables,
      station: { name: this.name, ...position, ...tables.station },
      network: { listen: "127.0.0.1:0", ...tables.network },
      solver: { cpu_share: 0, ...tables.solver },
      status: { listen: false, ...tables.status },
    });
    Deno.writeTextFileSync(path, text);
    this.log = new Log({ level: "debug", format: "json" }, (line) => this.lines.push(JSON.parse(line)));
    const receivers = [{ label: "by hand", run: (sink) => Promise.resolve(void (this.sink = sink)) }];
    this.station = await Station.start(await loadConfig(path), { log: this.log, receivers, ...options });
    return this;
  }

  /** For a station that was given a `status.listen`. */
  get(path, options) {
    return fetch(this.pageUrl + path, options);
  }

  get pageUrl() {
    return this.events("started").at(-1).status_url;
  }

  async stop() {
    await this.station?.stop();
    this.station = undefined;
  }

  /** Measures the epochs from `first` up to, and not including, `end`. */
  async measure(first, end, signals) {
    for (let index = first; index < end; index++) await this.sink.observe(epoch(this.name, index, signals));
  }

  observations() {
    return withStore(this.data, (database) => [...storedObservations(database)].flat());
  }

  untilHolds(count) {
    return until(`${this.name} holds ${count} observations`, () => this.snapshot.store.observations >= count);
  }

  events(kind) {
    return this.lines.filter(({ event }) => event === kind);
  }

  async untilEvent(kind, pattern = /./) {
    const find = () => this.events(kind).find(({ message }) => pattern.test(message));
    await until(`${this.name} logs ${kind}`, find);
    return find();
  }
}

/** Runs `body` with a station for each name, not yet started, and stops them all afterwards. */
export function withStations(names, body) {
  return withFolder(async (folder) => {
    const stations = await Promise.all([...names].map((name, k) => TestStation.create(name, join(folder, String(k)))));
    try {
      return await body(...stations);
    } finally {
      await Promise.all(stations.map((station) => station.stop()));
    }
  });
}

/** Makes every station know every other, and dial those that `dials` pairs it with. */
export function connect(stations, dials) {
  for (const from of stations) {
    const isDialled = (to) => dials.some(([a, b]) => a === from && b === to);
    from.station.setPeers(stations.filter((to) => to !== from).map((to) => isDialled(to) ? to.dialled : to.known));
  }
}
