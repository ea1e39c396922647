import type { Arc } from "../../data/arc.ts";
import { ionosphere } from "./ionosphere.ts";
import { sightsOf } from "./sight.ts";
import { HEALTHY, smallStationErrors, stationDelays } from "./station_errors.ts";
import type { TdoaModelOptions } from "./tdoa_model.ts";
import { troposphere } from "./troposphere.ts";

/** What the atmosphere adds near the horizon, in metres and metres per second. A rough fit takes it for noise. */
export const ATMOSPHERE = { range: 30, rate: 0.1 } as const;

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
