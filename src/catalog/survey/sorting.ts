/** Calibrates the stations and sorts their tracks, each in turn with what the other has shown. */
import { EvaluationBudget } from "../../estimation/budget.ts";
import type { Stations } from "../../observation/observation.ts";
import type { StationTrack } from "../../observation/station_track.ts";
import type { Catalog } from "../catalog.ts";
import { associate, type Association, type AssociationOptions, knownArcsOf } from "./association.ts";
import { type ClockReading, readClocks } from "./clocks.ts";
import { MPS_PER_PPM } from "./level.ts";
import type { Listing } from "./listed_search.ts";
import { readOscillators } from "./oscillators.ts";
import { PASS_ERRORS } from "./shape.ts";
import { findSightings } from "./sightings.ts";
import { type Calibration, Sky } from "./sky.ts";

/** What the survey has shown of a station. Each part is absent where nothing shows it. */
export interface StationOffsets {
  readonly station: string;
  /** Only a clock that is shown to be wrong is corrected. */
  readonly clock?: ClockReading;
  /** How much higher it hears a frequency than the median station does. */
  readonly frequencyOffsetPpm?: number;
}

export interface SortingOptions extends Omit<AssociationOptions, "listing"> {
  readonly catalog?: Catalog;
}

interface View {
  readonly sky: Sky;
  readonly listing?: Listing;
}

export interface Sorting extends View, Association {
  readonly offsets: readonly StationOffsets[];
}

export function sortTracks(tracks: readonly StationTrack[], stations: Stations, options: SortingOptions): Sorting {
  const budget = new EvaluationBudget(Infinity);
  const viewWith = (calibration: Calibration): View => {
    const sky = new Sky(tracks, stations, calibration, budget);
    const sets = options.catalog?.setsNear(sky.epoch);
    return { sky, listing: sets && { size: sets.length, sightings: findSightings(sets, sky) } };
  };
  const { clocks, ...timed } = withClocksSet(viewWith);
  let view: View = timed;
  let association = associate(view.sky, { ...options, listing: view.listing });
  const transmitters = [...association.owners.transmitters];
  const oscillatorsMps = readOscillators(transmitters.flatMap(({ arcs }) => arcs));
  if (oscillatorsMps.values().some((offsetMps) => Math.abs(offsetMps) > PASS_ERRORS.offsetMps)) {
    view = viewWith({ ...view.sky.calibration, oscillatorsMps });
    association = associate(view.sky, { ...options, listing: view.listing, known: transmitters.flatMap(knownArcsOf) });
  }
  const offsets = [...new Set(tracks.map(({ station }) => station))].map((station) => {
    const offsetMps = oscillatorsMps.get(station);
    return { station, clock: clocks.get(station), frequencyOffsetPpm: offsetMps && -offsetMps / MPS_PER_PPM };
  });
  return { ...view, ...association, offsets };
}

/** A wrong clock also turns the Earth, which a lead does not. So it is read a second time, once it is nearly right. */
function withClocksSet(viewWith: (calibration: Calibration) => View): View & { clocks: Map<string, ClockReading> } {
  const clocks = new Map<string, ClockReading>();
  const corrected = (): View => {
    const wrong = [...clocks].filter(([, { isWrong }]) => isWrong);
    return viewWith({
      clocksS: new Map(wrong.map(([station, it]) => [station, it.offsetS])),
      oscillatorsMps: new Map(),
    });
  };
  let view = corrected();
  for (let round = 0; round < 2 && view.listing; round++) {
    for (const [station, reading] of readClocks(view.listing, view.sky)) {
      const takenOffS = view.sky.calibration.clocksS.get(station);
      const isWrong = reading.isWrong || takenOffS !== undefined;
      clocks.set(station, { ...reading, offsetS: reading.offsetS + (takenOffS ?? 0), isWrong });
    }
    if (!clocks.values().some(({ isWrong }) => isWrong)) break;
    view = corrected();
  }
  return { ...view, clocks };
}
