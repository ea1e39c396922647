/**
 * What `--catalog` costs: reading 26,000 objects in each form, and looking orbits up among them. The baseline is the
 * least that any program would do: satellite.js reading each TLE and running it to one moment.
 *
 *     deno run -A scripts/bench/catalog.ts [CATALOGUE]
 */
import { existsSync } from "node:fs";
import { cpuUsage } from "node:process";
import { fileURLToPath } from "node:url";
import { sgp4, twoline2satrec } from "satellite.js";
import { orbitKind } from "../../src/astro/elements.ts";
import { type Instant, secondsBetween } from "../../src/astro/instant.ts";
import { instantFromUnixMs } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { median } from "../../src/base/statistics.ts";
import { parseCatalog, readCatalogFile } from "../../src/formats/catalog_file.ts";
import type { ElementSet, PublishedOrbit } from "../../src/formats/element_set.ts";
import { toOmmJson } from "../../src/formats/omm.ts";
import { formatOmmJson } from "../../src/formats/omm_json.ts";
import { formatOmmKvn } from "../../src/formats/omm_kvn.ts";
import { formatOmmXml } from "../../src/formats/omm_xml.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { Catalog } from "../../src/catalog/catalog.ts";

const REAL = fileURLToPath(new URL("../../../shared/captures/tle/full-2022-08-09.tle", import.meta.url));
const SIMULATED_COUNT = 26_000;
const RUNS = 3;
const LOOKUPS_PER_KIND = 15;
/** Revolutions a day and inclination, each as often as it is listed. */
const SHELLS = [[15.06, 53], [15.06, 53], [14.3, 98.6], [14.3, 98.6], [14.9, 97.5], [14.1, 74], [2, 55], [1.0027, 1]];

function simulatedSets(): ElementSet[] {
  const random = new Random(1), epoch = instantFromUnixMs(Date.UTC(2026, 0, 1));
  return Array.from({ length: SIMULATED_COUNT }, (_, k) => {
    const [revPerDay, inclinationDeg] = SHELLS[k % SHELLS.length]!;
    const elements = {
      epoch,
      meanMotionRevPerDay: revPerDay! * random.between(0.998, 1.002),
      eccentricity: random.between(0, 0.005),
      inclinationDeg: inclinationDeg! + random.between(0, 1),
      ascendingNodeDeg: random.between(0, 360),
      perigeeArgumentDeg: random.between(0, 360),
      meanAnomalyDeg: random.between(0, 360),
      bstar: 0,
    };
    return { noradId: k + 1, elements };
  });
}

function formatCsv(orbits: readonly PublishedOrbit[]): string {
  const messages = orbits.map(toOmmJson);
  return [Object.keys(messages[0]!), ...messages.map(Object.values)].map((row) => `${row.join(",")}\n`).join("");
}

function cpuMs(work: () => unknown): number {
  const start = cpuUsage();
  work();
  const { user, system } = cpuUsage(start);
  return (user + system) / 1000;
}

function typicalMs(work: () => unknown): number {
  return median(Array.from({ length: RUNS }, () => cpuMs(work)));
}

function baseline(tleText: string): void {
  const lines = tleText.split("\n");
  for (let k = 0; k + 2 < lines.length; k += 3) sgp4(twoline2satrec(lines[k + 1]!, lines[k + 2]!), 1440);
}

const path = Deno.args[0] ?? (existsSync(REAL) ? REAL : undefined);
const sets = path ? await readCatalogFile(path) : simulatedSets();
const byEpoch = sets.map(({ elements }) => elements.epoch).sort(secondsBetween);
const now: Instant = byEpoch[Math.floor(0.9 * byEpoch.length)]!;
const orbits = sets.map((set) => ({ ...set, name: set.name ?? "OBJECT", noradId: set.noradId ?? 0, asOf: now }));
const tleText = formatTleFile(orbits), baselineMs = typicalMs(() => baseline(tleText));

function report(task: string, ms: number): void {
  console.log(`${task.padEnd(44)}${ms.toFixed(0).padStart(6)} ms${(ms / baselineMs).toFixed(2).padStart(8)}×`);
}

console.log(
  `${sets.length} ${path ? "real" : "simulated"} element sets; median CPU time, and its ratio to the baseline`,
);
report("baseline: satellite.js, read and run once", baselineMs);
const writers = { TLE: formatTleFile, JSON: formatOmmJson, CSV: formatCsv, KVN: formatOmmKvn, XML: formatOmmXml };
for (const [form, write] of Object.entries(writers)) {
  const text = write(orbits);
  report(`read ${form} (${(text.length / 1e6).toFixed(0)} MB)`, typicalMs(() => new Catalog(parseCatalog(text, form))));
}
const catalog = new Catalog(sets), span = { start: now, end: now };
for (const kind of ["low", "medium", "geostationary"]) {
  const own = sets.filter(({ elements }) => orbitKind(elements) === kind);
  const timesMs = Array.from({ length: LOOKUPS_PER_KIND }, (_, k) => {
    const { elements } = own[Math.floor((k + 0.5) * own.length / LOOKUPS_PER_KIND)]!;
    return cpuMs(() => catalog.identify({ verdict: { status: "resolved" }, orbit: { elements, span, sigmaM: 200 } }));
  });
  report(`identify a ${kind} orbit`, median(timesMs));
  report(`  slowest of ${LOOKUPS_PER_KIND}`, Math.max(...timesMs));
}
