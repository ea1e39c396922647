/** An object of the survey, and its way to the one solver and back. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { elementAllowance } from "../../astro/element_allowance.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { misfitOf, Revolution, SIGMAS_ALLOWED, widened } from "../../astro/separation.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { quote } from "../../base/input_error.ts";
import type { ElementSet } from "../../formats/element_set.ts";
import { unresolved } from "../../iod/data/shortage.ts";
import type { Solution } from "../../iod/solution.ts";
import type { Observation } from "../../observation/observation.ts";
import { heardHz, type TrackName } from "../../observation/station_track.ts";
import type { DopplerIdentification } from "../doppler_identification.ts";
import type { Match } from "../match.ts";
import type { SignalResult } from "../signal_result.ts";
import type { KnownArc, PlacedTrack } from "./association.ts";

/** One transmitter. It is plain data, so it can be stored, and a later survey can start from it. */
export interface HeardObject {
  readonly frequencyHz: number;
  /** One, and another across each manoeuvre. */
  readonly arcs: readonly KnownArc[];
  /** A later track that may be its own, after a manoeuvre. */
  readonly suspect?: TrackName;
  /** Those of its stations whose clocks the listed objects have shown, be they right or wrong. */
  readonly checkedClocks: readonly string[];
  /** Undefined without a catalogue. */
  readonly identification?: DopplerIdentification;
  /** Only where it is identified. */
  readonly listed?: ElementSet;
}

/** In time order. */
export function tracksIn({ arcs }: Pick<HeardObject, "arcs">): PlacedTrack[] {
  return arcs.flatMap(({ tracks }) => tracks).sort((a, b) => secondsBetween(a.end, b.end));
}

/** The orbit that the solver starts from. */
export function longestArcOf({ arcs }: HeardObject): KnownArc | undefined {
  return arcs.toSorted((a, b) => b.tracks.length - a.tracks.length)[0];
}

export function nameByFrequency(frequencyHz: number): string {
  return `${(frequencyHz / 1e6).toFixed(3)}MHz`;
}

/** A signal that the survey has made. */
export interface NamedObject {
  readonly signal: string;
  readonly object: HeardObject;
}

/** Copies, all against one carrier, with the station's offsets as its clock's bias and drift. Rows never change. */
export function calibratedRows(
  rows: readonly Observation[],
  track: PlacedTrack,
  { signal, object }: NamedObject,
): Observation[] {
  const carrierHz = Math.round(object.frequencyHz);
  return rows.map((row) => ({
    ...row,
    signal,
    pseudorangeM: undefined,
    carrierHz,
    dopplerHz: heardHz(row) - carrierHz,
    clockBiasS: (row.clockBiasS ?? 0) + track.clockS,
    clockDrift: track.oscillatorMps / SPEED_OF_LIGHT_MPS,
  }));
}

/** The survey's own word on the name stands, since only that has paid for the choice of the tracks. */
export function resultOf(object: HeardObject, solved: Solution): SignalResult {
  const { identification, listed, suspect } = object;
  const solution = suspect ? withheld(solved, suspect) : solved;
  const arc = longestArcOf(object);
  if (listed && arc) return { solution, identification, match: matchOf(listed, solution, arc) };
  return { solution, identification, match: identification?.status === "none" ? null : undefined };
}

/** The solver is not given that track, or it might fit a burn to a stranger. */
function withheld(solution: Solution, { station, track }: TrackName): Solution {
  const reason = `The later track ${quote(track)} of ${quote(station)} does not fit its orbit, but would after a ` +
    "manoeuvre. The next passes will show whose it is.";
  return { ...solution, verdict: unresolved("inconsistent-data", reason) };
}

function matchOf(
  { noradId, name, objectId, elements }: ElementSet,
  { verdict, orbit }: Solution,
  arc: KnownArc,
): Match {
  const resolved = verdict.status === "resolved" ? orbit : undefined;
  const found: MeanElements = resolved?.elements ?? arc.elements;
  const middle = resolved?.elements.epoch ?? arc.tracks[0]!.end;
  const revolution = new Revolution(found, middle);
  const listed = new Sgp4Orbit(elements);
  const elementAgeS = secondsBetween(middle, elements.epoch);
  const allowance = widened(elementAllowance(elements, elementAgeS), SIGMAS_ALLOWED * (resolved?.sigmaM ?? 0));
  const misfit = misfitOf(revolution.separation(listed), allowance);
  const distanceM = revolution.distanceM(listed);
  return { status: "identified", object: { noradId, name, objectId, distanceM, misfit, elementAgeS } };
}
