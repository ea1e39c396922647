/** A made-up network and constellation, for loading stations with data that their solvers can resolve. */
import { geodeticToEcef, gmstRad } from "../../src/astro/frames.ts";
import { RAD_PER_DEG } from "../../src/astro/constants.ts";
import type { MeanElements } from "../../src/astro/elements.ts";
import type { Instant } from "../../src/astro/instant.ts";
import { wrapPositive } from "../../src/astro/wrap.ts";
import type { Random } from "../../src/base/random.ts";
import type { SimulatedStation } from "../../src/sim/transmitter.ts";

/** Spread over Europe and Africa, so that they hear the same transmitters. */
export function randomSite(name: string, random: Random): SimulatedStation {
  const place = { latitudeDeg: random.between(-10, 50), longitudeDeg: random.between(-10, 35), heightM: 100 };
  return { name, ecefM: geodeticToEcef(place), rangeNoiseM: 10, dopplerNoiseHz: 10, maskDeg: 0 };
}

/** One in twenty is low and one in twenty medium. The rest are geosynchronous and always in view, for the most data. */
export function randomOrbit(index: number, epoch: Instant, random: Random): MeanElements {
  const isSynchronous = index % 20 > 1;
  const nodeDeg = random.between(0, 360), longitudeDeg = random.between(-10, 35);
  return {
    epoch,
    meanMotionRevPerDay: [13.4, 2.0056][index % 20] ?? 1.0027,
    eccentricity: random.between(0.001, 0.01),
    inclinationDeg: isSynchronous ? random.between(3, 15) : 60,
    ascendingNodeDeg: nodeDeg,
    perigeeArgumentDeg: 0,
    meanAnomalyDeg: wrapPositive(longitudeDeg + gmstRad(epoch) / RAD_PER_DEG - nodeDeg, 360),
    bstar: 0,
  };
}
