/** 40 named signals at 20 stations, on a 30 s grid. Four of them burn every third day. */
import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import type { MeanElements } from "../../src/astro/elements.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { Random } from "../../src/base/random.ts";
import { type SimulatedTransmitter, simulateObservation } from "../../src/sim/transmitter.ts";
import { until } from "../stations/harness.ts";
import { type Change, realOrbit } from "../stations/real_orbit.ts";
import { randomOrbit, randomSite } from "../stations/sky.ts";
import { GRID_STEP_S, type SoakSky, START } from "./soak_sky.ts";

const STATIONS = 20;
const SIGNALS = 40;
const BURNING_SIGNALS = [2, 3, 4, 5];
const HOURS_TO_SHOW_BURN = 8;
const TURN_TIMEOUT_S = 1800;

export function namedSky(dayCount: number): SoakSky {
  const random = new Random(1);
  const burns: { readonly index: number; readonly atS: number }[] = [];
  /** The signals that have been solved since this was last cleared. */
  const solved = new Set<unknown>();
  let burnsTold = 0;

  /** No burn comes in the last half day, so that each can be found. */
  const orbitOf = (index: number, elements: MeanElements): SimulatedTransmitter["orbit"] => {
    if (!BURNING_SIGNALS.includes(index)) return new Sgp4Orbit(elements);
    const changes: Change[] = [];
    for (let day = index / 2; day <= dayCount - 0.5; day += 3) {
      changes.push({ atS: day * SECONDS_PER_DAY, burnMps: [0, changes.length % 2 ? -0.3 : 0.3, 0] });
    }
    burns.push(...changes.map(({ atS }) => ({ index, atS })));
    return realOrbit(elements, { changes, days: dayCount + 1 });
  };
  const transmitters: SimulatedTransmitter[] = Array.from({ length: SIGNALS }, (_, k) => ({
    signal: `X${String(k + 1).padStart(2, "0")}`,
    orbit: orbitOf(k, randomOrbit(k, START, random)),
    carrierHz: 1_575_420_000,
    ambiguityS: 0.001,
    clockBiasS: random.between(0, 1e-3),
    clockDrift: 0,
  }));

  return {
    sites: Array.from({ length: STATIONS }, (_, k) => randomSite(`S${k + 1}`, random)),
    windowDays: 1,
    memoryLimitBytes: 150e6,
    solver: { cpu_share: 0.5 },
    heardAt: (site, hour) =>
      Array.from({ length: 3600 / GRID_STEP_S }, (_, k) => {
        const time = addSeconds(START, hour * 3600 + k * GRID_STEP_S);
        const measurements = transmitters.flatMap((each) => simulateObservation(each, site, { time, random }) ?? []);
        return { kind: "epoch", time, positionEcefM: site.ecefM, measurements };
      }),
    // A burn could leave the window between two turns of its signal.
    async afterHour(hour) {
      for (const { index } of burns.filter(({ atS }) => atS / 3600 + HOURS_TO_SHOW_BURN === hour)) {
        solved.clear();
        await until("it has its turn", () => solved.has(transmitters[index]!.signal), TURN_TIMEOUT_S);
      }
    },
    onLog({ event, signal }) {
      if (event === "solved") solved.add(signal);
      if (event === "manoeuvre") burnsTold++;
    },
    checks: (resolved) => [
      [`signals resolved: ${resolved.length} of ${SIGNALS}`, resolved.length >= 0.9 * SIGNALS],
      [`manoeuvres told: ${burnsTold} of ${burns.length}`, burnsTold === burns.length],
    ],
  };
}
