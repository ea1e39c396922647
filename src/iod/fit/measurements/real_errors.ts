import type { Arc, Observable } from "../../data/arc.ts";
import { ionosphere } from "./ionosphere.ts";
import { type Sight, sightsOf } from "./sight.ts";
import { HEALTHY, smallStationErrors, stationDelays } from "./station_errors.ts";
import type { TdoaModelOptions } from "./tdoa_model.ts";
import { troposphere } from "./troposphere.ts";

/** What the atmosphere adds near the horizon, in metres and metres per second. A rough fit takes it for noise. */
export const ATMOSPHERE = { range: 30, rate: 0.1 } as const;

/** A transmitter at rest is seen through the same air all day, and only the ionosphere's daily change is left. */
const STEADY_ATMOSPHERE = { range: 3, rate: 0.01 } as const;
const STEADY_SINE_OF_ELEVATION = 0.1;

export function atmosphereIn(sights: readonly Sight[]): Readonly<Record<Observable, number>> {
  const firsts = new Map(sights.toReversed().map(({ station, line }) => [station, line.sinElevation]));
  const isAtRest = sights.every(({ station, line }) =>
    Math.abs(line.sinElevation - firsts.get(station)!) < STEADY_SINE_OF_ELEVATION
  );
  return isAtRest ? STEADY_ATMOSPHERE : ATMOSPHERE;
}

/** All that lies between the geometry and a real network's measurements, for a transmitter near these states. */
export function realErrors(arc: Arc, states: Float64Array): Pick<TdoaModelOptions, "sights" | "errorSources"> {
  const sights = sightsOf(arc, states);
  const errorSources = [
    stationDelays(sights, HEALTHY.delayM),
    smallStationErrors(sights),
    troposphere(sights),
    ionosphere(sights),
  ];
  return { sights, errorSources };
}
