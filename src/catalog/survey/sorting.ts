/** Calibrates the stations and sorts their tracks, each in turn with what the other has shown. */
import { EvaluationBudget } from "../../estimation/budget.ts";
import type { Stations } from "../../observation/observation.ts";
import type { Catalog } from "../catalog.ts";
import { associate, type Association, type AssociationOptions, knownArcsOf } from "./association.ts";
import type { Calibration, ClockReading } from "./calibration.ts";
import { readClocks, rereadClocks } from "./clocks.ts";
import { MPS_PER_PPM } from "./level.ts";
import type { Listing } from "./listed_search.ts";
import { readOscillators } from "./oscillators.ts";
import { PASS_ERRORS, type ShapedTrack } from "./shape.ts";
import { findSightings } from "./sightings.ts";
import { Sky } from "./sky.ts";

/** What the survey has shown of a station. Each part is absent where nothing shows it. */
export interface StationOffsets {
  readonly station: string;
  /** As it was last. */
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
  /** Sound ones too, which the sky has no need of. */
  readonly clocks: Calibration["clocks"];
}

export interface Sorting extends View, Association {
  readonly offsets: readonly StationOffsets[];
}

export function sortTracks(tracks: readonly ShapedTrack[], stations: Stations, options: SortingOptions): Sorting {
  const budget = new EvaluationBudget(Infinity);
  const viewWith = (calibration: Calibration): View => {
    const sky = new Sky(tracks, stations, calibration, budget);
    const sets = options.catalog?.setsNear(sky.epoch);
    return {
      sky,
      clocks: calibration.clocks,
      listing: sets && { size: sets.length, sightings: findSightings(sets, sky) },
    };
  };
  let view = withClocksSet(viewWith);
  let association = associate(view.sky, { ...options, listing: view.listing });
  const transmitters = [...association.owners.transmitters];
  const oscillatorsMps = readOscillators(transmitters.flatMap(({ arcs }) => arcs));
  if (oscillatorsMps.values().some((offsetMps) => Math.abs(offsetMps) > PASS_ERRORS.offsetMps)) {
    view = viewWith({ clocks: view.clocks, oscillatorsMps });
    const known = [...transmitters.flatMap(knownArcsOf), ...options.known];
    const again = associate(view.sky, { ...options, listing: view.listing, known });
    association = {
      owners: again.owners,
      recalled: new Map([...association.recalled, ...again.recalled]),
      unsearched: [...new Set(again.unsearched).intersection(new Set(association.unsearched))],
    };
  }
  const offsets = [...new Set(tracks.map(({ station }) => station))].map((station) => {
    const offsetMps = oscillatorsMps.get(station);
    const clock = view.clocks.get(station)?.at(-1);
    return { station, clock, frequencyOffsetPpm: offsetMps && -offsetMps / MPS_PER_PPM };
  });
  return { ...view, ...association, offsets };
}

/** A wrong clock also turns the Earth, which a lead does not. So it is read a second time, once it is nearly right. */
function withClocksSet(viewWith: (calibration: Calibration) => View): View {
  const viewAt = (clocks: Calibration["clocks"]): View => viewWith({ clocks, oscillatorsMps: new Map() });
  const tagged = viewAt(new Map());
  const clocks = tagged.listing ? readClocks(tagged.listing, tagged.sky) : tagged.clocks;
  if (![...clocks.values()].flat().some(({ isWrong }) => isWrong)) return { ...tagged, clocks };
  const nearlyRight = viewAt(clocks);
  return viewAt(rereadClocks(nearlyRight.listing!, nearlyRight.sky));
}
