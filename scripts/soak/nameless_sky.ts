/**
 * The nameless tracks of 20 satellites on 8 channels at 3 stations, among 40 strangers a day that are heard once. One
 * satellite falls silent for longer than the window, and has to be known again.
 */
import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../../src/astro/instant.ts";
import { Revolution } from "../../src/astro/separation.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { Random } from "../../src/base/random.ts";
import type { Observation } from "../../src/observation/observation.ts";
import { heardHz } from "../../src/observation/station_track.ts";
import { nameTrack } from "../../src/observation/track.ts";
import type { SignalResult } from "../../src/report/signal_result.ts";
import type { SimulatedTransmitter } from "../../src/sim/transmitter.ts";
import { passesHeard, randomLowOrbit, transmitterOn } from "../stations/low_orbits.ts";
import { untilIdle } from "../stations/process_figures.ts";
import { randomSite } from "../stations/sky.ts";
import { type SoakSky, START } from "./soak_sky.ts";

const STATIONS = 3;
const SATELLITES = 20;
const CHANNELS = 8;
const STRANGERS_A_DAY = 40;
const SILENT_DAYS = { from: 4, to: 8 } as const;
const HOURS_BETWEEN_WAITS = 12;
const SIGMAS_ALLOWED = 5;

function hourOf(pass: readonly Observation[]): number {
  return Math.floor(secondsBetween(pass.at(-1)!.time, START) / 3600);
}

export function namelessSky(dayCount: number): SoakSky {
  const random = new Random(1);
  const sites = Array.from({ length: STATIONS }, (_, k) => randomSite(`S${k + 1}`, random));
  const stations = new Map(sites.map(({ name, ecefM }) => [name, ecefM]));
  const transmitterAt = (start: Instant, name: string): SimulatedTransmitter =>
    transmitterOn(randomLowOrbit(start, random), name, 436e6 + 1e5 * random.index(CHANNELS) + 1500 * random.normal());
  const satellites = Array.from({ length: SATELLITES }, (_, k) => transmitterAt(START, `${k}`));
  const isSilent = (pass: readonly Observation[]): boolean =>
    pass[0]!.signal === "0" && hourOf(pass) >= 24 * SILENT_DAYS.from && hourOf(pass) < 24 * SILENT_DAYS.to;
  const durationS = dayCount * SECONDS_PER_DAY;
  const regulars = satellites.flatMap((each) => passesHeard(each, stations, { start: START, durationS, seed: 1 }));
  const strangers = Array.from({ length: STRANGERS_A_DAY * dayCount }, (_, seed) => {
    const start = addSeconds(START, Math.floor(random.between(0, durationS - SECONDS_PER_DAY / 4)));
    return passesHeard(transmitterAt(start, "stranger"), stations, { start, durationS: SECONDS_PER_DAY / 4, seed })[0];
  }).filter((pass) => pass !== undefined);
  const passesByHour = Map.groupBy([...regulars.filter((pass) => !isSilent(pass)), ...strangers], hourOf);
  const named = new Set<unknown>();

  const isRight = ({ solution: { orbit } }: SignalResult): boolean => {
    const found = new Revolution(orbit!.elements, orbit!.elements.epoch);
    return satellites.some((it) => found.distanceM(new Sgp4Orbit(it.orbit.elements)) < SIGMAS_ALLOWED * orbit!.sigmaM);
  };
  return {
    sites,
    windowDays: 3,
    // As for a survey of files.
    memoryLimitBytes: 200e6,
    solver: { cpu_share: 1 },
    heardAt: ({ name, ecefM }, hour) =>
      (passesByHour.get(hour) ?? []).filter(([first]) => first!.station === name).map((rows) => {
        const points = rows.map((row) => ({ time: row.time, frequencyHz: heardHz(row), sigmaHz: 20, snrDbHz: 40 }));
        const track = { name: nameTrack(points[0]!), widthHz: 100, points };
        return { kind: "track", time: points[0]!.time, positionEcefM: ecefM, track };
      }),
    async afterHour(hour, pid) {
      if ((hour + 1) % HOURS_BETWEEN_WAITS === 0) await untilIdle(pid);
    },
    onLog({ event, signal }) {
      if (event === "signal-heard") named.add(signal);
    },
    checks: (resolved) => [
      [`objects resolved: ${resolved.length} of ${SATELLITES}`, resolved.length >= 0.9 * SATELLITES],
      [`of those, on a satellite's orbit: ${resolved.filter(isRight).length}`, resolved.every(isRight)],
      [`names ever given: ${named.size}`, named.size === SATELLITES],
    ],
  };
}
