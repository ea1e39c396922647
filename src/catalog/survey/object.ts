/** From a transmitter's curves to an object: its name, its orbit from the one solver, and its place in the catalogue. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { elementAllowance } from "../../astro/element_allowance.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { misfitOf, Revolution, SIGMAS_ALLOWED, widened } from "../../astro/separation.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { listNames } from "../../base/phrases.ts";
import type { ElementSet } from "../../formats/element_set.ts";
import type { SolveOptions } from "../../iod/options.ts";
import type { Solution } from "../../iod/solution.ts";
import { solveSignal } from "../../iod/solve.ts";
import { MAX_NAME_LENGTH, type Observation, type Stations } from "../../observation/observation.ts";
import { heardHz, nameOf, trackKey, type TrackName } from "../../observation/station_track.ts";
import { type Match, objectName } from "../match.ts";
import type { SignalResult } from "../signal_result.ts";
import type { Arc } from "./arc.ts";
import { type KnownArc, knownArcsOf } from "./association.ts";
import { hzOfLevel } from "./level.ts";
import type { Namer, Naming } from "./naming.ts";
import type { Curve, Sky } from "./sky.ts";
import { curvesOf, type Transmitter } from "./transmitter.ts";

/** One transmitter. It is plain data, so it can be stored, and a later survey can start from it. */
export interface SurveyedObject extends SignalResult {
  /** Only an identified object has one. It does not need a resolved orbit. */
  readonly match: Match | null;
  readonly frequencyHz: number;
  /** In time order. */
  readonly tracks: readonly TrackName[];
  /** False where listed elements brought its tracks together, and started its fit. */
  readonly isBlind: boolean;
  /** Neither the catalogue nor the previous survey has it. */
  readonly isNew: boolean;
  readonly arcs: readonly KnownArc[];
  /** Of the rows that were solved, as calibrated. While it stays the same, so does the solution. */
  readonly fingerprint: number;
}

export interface ObjectOptions extends Pick<SolveOptions, "budget" | "seed"> {
  readonly namer?: Namer;
  readonly previous: readonly SurveyedObject[];
}

export class ObjectMaker {
  readonly #earlier: ReadonlyMap<string, SurveyedObject>;
  readonly #inherited = new Set<SurveyedObject>();
  readonly #names: Set<string>;

  constructor(private readonly stations: Stations, private readonly options: ObjectOptions) {
    const { previous } = options;
    this.#earlier = new Map(previous.flatMap((object) => object.tracks.map((track) => [trackKey(track), object])));
    this.#names = new Set(previous.map(({ solution }) => solution.signal));
  }

  make(transmitter: Transmitter): SurveyedObject {
    const { namer, budget, seed } = this.options;
    const curves = curvesOf(transmitter);
    const longest = transmitter.arcs.reduce((a, b) => b.curves.length > a.curves.length ? b : a);
    const frequencyHz = hzOfLevel(longest.levelMps);
    const naming = namer && nameByAnyArc(transmitter, longest, namer);
    const earlier = this.#predecessorOf(curves);
    const signal = earlier?.solution.signal ??
      this.#unusedName(naming?.set?.name || `${(frequencyHz / 1e6).toFixed(3)}MHz`);
    const rows = curves.flatMap((curve) => calibratedRows(curve, signal, longest.sky));
    const fingerprint = rows.reduce((sum, row) => sum + row.time.gpsSecond + row.clockBiasS! + heardHz(row), 0);
    const solution = earlier?.fingerprint === fingerprint
      ? earlier.solution
      : solveSignal(signal, rows, this.stations, { budget, seed, warmStart: longest.elements });
    return {
      solution,
      match: naming?.set ? matchOf(naming.set, solution, longest) : null,
      identification: naming?.identification,
      frequencyHz,
      tracks: curves.map(({ track }) => nameOf(track)),
      isBlind: transmitter.isBlind,
      isNew: !earlier && (naming?.identification.status ?? "none") === "none",
      arcs: knownArcsOf(transmitter),
      fingerprint,
    };
  }

  /** The earlier object that held most of these curves. Each has one heir. */
  #predecessorOf(curves: readonly Curve[]): SurveyedObject | undefined {
    const owners = curves.flatMap(({ track }) => this.#earlier.get(trackKey(track)) ?? []);
    const votes = Map.groupBy(owners.filter((it) => !this.#inherited.has(it)), (owner) => owner);
    const earlier = [...votes.values()].sort((a, b) => b.length - a.length)[0]?.[0];
    if (earlier) this.#inherited.add(earlier);
    return earlier;
  }

  #unusedName(wanted: string): string {
    let name = wanted.slice(0, MAX_NAME_LENGTH);
    for (let count = 2; this.#names.has(name); count++) {
      name = `${wanted.slice(0, MAX_NAME_LENGTH - `-${count}`.length)}-${count}`;
    }
    this.#names.add(name);
    return name;
  }
}

/** Listed elements hold on one side of a manoeuvre only. */
function nameByAnyArc({ arcs }: Transmitter, longest: Arc, namer: Namer): Naming {
  const namings = [longest, ...arcs.filter((arc) => arc !== longest)].map((arc) => namer.name(arc.curves, arc));
  const named = namings.filter(({ set }) => set);
  if (named.every(({ set }) => set === named[0]!.set)) return named[0] ?? namings[0]!;
  const summary = `Its passes fit ${listNames(named.map(({ set }) => objectName(set!)))} in turn.`;
  return { identification: { ...named[0]!.identification, status: "ambiguous", summary } };
}

/** Copies, with the station's offsets stated as its clock's bias and drift. The rows themselves never change. */
function calibratedRows({ track }: Curve, signal: string, { calibration }: Sky): Observation[] {
  const offsetS = calibration.clocksS.get(track.station) ?? 0;
  const offsetMps = calibration.oscillatorsMps.get(track.station) ?? 0;
  const drift = offsetMps / SPEED_OF_LIGHT_MPS;
  return track.rows.map((row) => ({
    ...row,
    signal,
    pseudorangeM: undefined,
    clockBiasS: (row.clockBiasS ?? 0) + offsetS,
    clockDrift: (row.clockDrift ?? 0) + drift,
  }));
}

function matchOf({ noradId, name, objectId, elements }: ElementSet, { verdict, orbit }: Solution, arc: Arc): Match {
  const resolved = verdict.status === "resolved" ? orbit : undefined;
  const found: MeanElements = resolved?.elements ?? arc.elements;
  const middle: Instant = resolved?.elements.epoch ?? addSeconds(arc.sky.epoch, arc.curves[0]!.middleS);
  const revolution = new Revolution(found, middle);
  const listed = new Sgp4Orbit(elements);
  const elementAgeS = secondsBetween(middle, elements.epoch);
  const allowance = widened(elementAllowance(elements, elementAgeS), SIGMAS_ALLOWED * (resolved?.sigmaM ?? 0));
  const misfit = misfitOf(revolution.separation(listed), allowance);
  const distanceM = revolution.distanceM(listed);
  return { status: "identified", object: { noradId, name, objectId, distanceM, misfit, elementAgeS } };
}
