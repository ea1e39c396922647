/** The library's functions, where they differ from the program's own: they check what they are given. */
import { type State, temeStateToItrf } from "../astro/celestial_frame.ts";
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import type { Vector3 } from "../astro/vector.ts";
import { Catalog } from "../catalog/catalog.ts";
import { type DopplerIdentification, NO_PASS } from "../catalog/doppler_identification.ts";
import type { Label, SignalResult } from "../catalog/signal_result.ts";
import { STATE_FRAMES, type StateFrame } from "../formats/ccsds.ts";
import { parseCatalog } from "../formats/catalog_file.ts";
import type { ElementSet } from "../formats/element_set.ts";
import type { SolveOptions } from "../iod/options.ts";
import type { Solution } from "../iod/solution.ts";
import { solveSignal as solveUnchecked } from "../iod/solve.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { SignalSample } from "../observation/selection.ts";
import {
  check,
  checkChoice,
  checkEarthOrientation,
  checkedHearing,
  checkElements,
  checkInstant,
  checkLabel,
  checkSite,
  checkSolution,
  checkSolveOptions,
} from "./library_arguments.ts";
import { type Pass, type PassWindow, SkyView } from "./passes.ts";
import { RESULT_FORMATS } from "./result_formats.ts";

const ORBIT_FORMATS = ["tle", "omm-json", "omm-kvn", "omm-xml", "opm", "oem"] as const;
const MAX_WINDOW_S = 366 * SECONDS_PER_DAY;

export type OrbitFormat = typeof ORBIT_FORMATS[number];

/** What a signal is identified by. Observations of other signals are passed over. */
export interface IdentifyOptions {
  readonly observations: Iterable<Observation>;
  readonly stations: Stations;
  readonly catalog: readonly ElementSet[];
}

export interface FormatOptions extends Label {
  /** Of an OEM, where the default is `teme`, or of an OPM, where it is `eme2000`. */
  readonly frame?: StateFrame;
  readonly earthOrientation?: EarthOrientationTable;
}

/**
 * Finds the orbit of one signal with no prior knowledge of it, or says why it cannot. Observations of other signals
 * are passed over. The result depends only on the set of observations and the options, not on their order.
 */
export function solveSignal(
  signal: string,
  observations: Iterable<Observation>,
  stations: Stations,
  options: SolveOptions = {},
): Solution {
  const rows = checkedHearing(signal, observations, stations);
  checkSolveOptions(options);
  return solveUnchecked(signal, rows, stations, options);
}

/** The element sets in a text: TLEs, or OMMs in any form. A damaged set is an InputError, or else goes to `onWarning`. */
export function parseElementSets(text: string, onWarning?: (message: string) => void): ElementSet[] {
  check(typeof text === "string", "text must be a string; join the lines of a TLE with line ends");
  return parseCatalog(text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n"), "the text", onWarning);
}

/** By SGP4, in metres and metres a second. Undefined once the orbit has decayed. */
export function propagate(elements: MeanElements, time: Instant, frame: "teme" | "itrf" = "teme"): State | undefined {
  checkElements("elements", elements);
  checkInstant("time", time);
  checkChoice("frame", frame, ["teme", "itrf"]);
  const state = new Sgp4Orbit(elements).stateAt(time);
  return state && frame === "itrf" ? temeStateToItrf(state, time) : state;
}

/** The passes over a place, by default for a day and down to the horizon. */
export function listPasses(
  elements: MeanElements,
  siteEcefM: Vector3,
  window: Pick<PassWindow, "start"> & Partial<PassWindow>,
): Pass[] {
  checkElements("elements", elements);
  checkSite(siteEcefM);
  checkInstant("start", window?.start);
  const { start, durationS = SECONDS_PER_DAY, maskDeg = 0 } = window;
  check(
    Number.isFinite(durationS) && durationS > 0 && durationS <= MAX_WINDOW_S,
    "durationS must be above 0, and at most 366 days",
  );
  check(Number.isFinite(maskDeg) && Math.abs(maskDeg) < 90, "maskDeg must be between -90 and 90");
  return new SkyView(elements, siteEcefM).passes({ start, durationS, maskDeg });
}

function evidenceOf(signal: string, options: IdentifyOptions): [Catalog, Observation[]] {
  const rows = checkedHearing(signal, options?.observations, options?.stations);
  check(Array.isArray(options.catalog), "catalog must be a list of element sets, as readElementSets gives");
  options.catalog.forEach((set, k) => checkElements(`catalog[${k}].elements`, set?.elements));
  return [new Catalog(options.catalog), SignalSample.of(signal, rows).rows()];
}

/** Ranks a catalogue on a signal's Doppler, from as little as one pass, as `earshot identify` does. */
export function identifySignal(signal: string, options: IdentifyOptions): DopplerIdentification {
  const [catalog, rows] = evidenceOf(signal, options);
  return catalog.rankByDoppler(signal, rows, options.stations) ?? NO_PASS;
}

/** Which object a solution is, by its orbit and its Doppler together, as `earshot solve --catalog` says. */
export function identifySolution(
  solution: Solution,
  options: IdentifyOptions,
): Pick<SignalResult, "match" | "identification"> {
  checkSolution(solution);
  const [catalog, rows] = evidenceOf(solution.signal, options);
  const { match, identification } = catalog.lookUp(solution, rows, options.stations);
  return { match, identification };
}

/** The text of a file. Undefined unless the orbit is resolved, since no such file can say "best guess". */
export function formatOrbit(solution: Solution, format: OrbitFormat, options: FormatOptions = {}): string | undefined {
  checkSolution(solution);
  checkChoice("format", format, ORBIT_FORMATS);
  checkLabel(options);
  const { frame, earthOrientation, name, noradId, objectId } = options;
  checkEarthOrientation(earthOrientation);
  const writer = RESULT_FORMATS[format];
  if (frame !== undefined) checkChoice("frame", frame, Object.keys(STATE_FRAMES));
  check(!frame || writer.usualFrame, "only an OEM or an OPM has a frame to choose");
  const results = [{ solution, label: { name, noradId, objectId } }];
  return [...writer.write(results, { signal: solution.signal, frame, earthOrientation, isPrecise: true })].join("") ||
    undefined;
}
