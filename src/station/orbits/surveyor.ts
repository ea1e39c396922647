import { tracksIn } from "../../catalog/survey/object.ts";
import { trackKey } from "../../observation/station_track.ts";
import type { Track } from "../../observation/track.ts";
import { formatCount } from "../../report/wording.ts";
import { hostClock, monotonicS } from "../clocks.ts";
import { middleHzOf, partitionOf, partitionsNear } from "../partitions.ts";
import type { SurveyStatus } from "../status.ts";
import type { TrackShare } from "../store/roster.ts";
import { epochMs } from "../store/rows.ts";
import { type StationObject, trustedResult } from "../store/standing.ts";
import { isObjectName } from "./object_name.ts";
import type { Outcome, Schedule, Tag } from "./schedule.ts";
import type { Surveyed, SurveyJob } from "./store_survey.ts";
import type { Forerunner } from "./succession.ts";
import type { TrackerOptions } from "./tracker_options.ts";
import type { Consult, Turns, Work } from "./turns.ts";

/** A survey takes its turns as a signal does, under a name that no signal can have. */
const SURVEY_PREFIX = "\nsurvey ";
/** A smaller change in a clock's correction moves a low orbit by less than its error. */
const CLOCK_STEP_S = 0.2;

export interface SurveyorOptions extends TrackerOptions {
  readonly schedule: Schedule;
  readonly turns: Pick<Turns, "isPending">;
  /** The objects have changed. */
  onSorted(): void;
}

interface LastSurvey extends Omit<Surveyed, "objects" | "givenUp"> {
  /** What the source had when it began. */
  readonly tracksHeld: number;
  readonly generation: number;
  readonly beganAtS: number;
}

export function isSurveyName(name: string): boolean {
  return name.startsWith(SURVEY_PREFIX);
}

/** A change in this calls for a new solve. */
function fingerprintOf(object?: StationObject): string | undefined {
  if (!object) return undefined;
  const tracks = tracksIn(object).map((it) => [trackKey(it), it.observations, Math.round(it.clockS / CLOCK_STEP_S)]);
  return JSON.stringify([tracks, object.suspect, object.identification?.status, object.listed]);
}

function isIn({ partition }: TrackShare, signal: string): boolean {
  return partition === undefined || partitionOf(signal) === partition;
}

/** Has the tracks of a station, or of a solver's share of a fleet, sorted into objects as they come. */
export class Surveyor {
  /** By signal. Each is stored with its next result. */
  readonly objects = new Map<string, StationObject>();
  /** By name in the schedule. */
  readonly #last = new Map<string, LastSurvey>();

  constructor(private readonly options: SurveyorOptions) {}

  notice(track: Track, tag: Tag): void {
    const { schedule } = this.options;
    const near = partitionsNear(middleHzOf(track));
    for (const [name, { partition }] of this.#shares()) {
      if (partition !== undefined && !near.includes(partition)) continue;
      schedule.follow(name);
      schedule.noteObservation(name, tag, monotonicS());
    }
  }

  /** Takes up the objects that were stored or left by another solver, and asks for a survey where one is due. */
  review(): void {
    const { schedule, source, book } = this.options;
    const shares = this.#shares();
    for (const [signal, { object }] of book.standings) if (object) this.objects.getOrInsert(signal, object);
    for (const signal of this.objects.keys()) {
      if (!shares.values().some((share) => isIn(share, signal))) this.objects.delete(signal);
    }
    for (const signal of [...book.standings.keys()].filter(isObjectName)) {
      const isOrphan = !this.objects.has(signal) && source.hearingOf(signal).observations === 0;
      if (isOrphan) book.giveUp(signal, "no survey here keeps it any longer");
    }
    for (const name of [...schedule.signals().filter(isSurveyName), ...this.#last.keys()]) {
      if (shares.has(name)) continue;
      schedule.forget(name);
      this.#last.delete(name);
    }
    for (const [name, share] of shares) {
      const last = this.#last.get(name);
      const isUpToDate = last
        ? last.tracksHeld === share.tracks && last.generation === source.generation
        : share.tracks === 0 && this.#objectsIn(share).length === 0;
      if (isUpToDate) continue;
      schedule.follow(name);
      schedule.request(name, monotonicS());
    }
  }

  /** Undefined for the name of a signal. */
  workFor(name: string): Work | undefined {
    const share = isSurveyName(name) ? this.#shares().get(name) : undefined;
    if (!share) return undefined;
    const { reporter, turns } = this.options;
    const { tracks, partition } = share;
    const heardBy = this.#last.get(name)?.stations.map(({ station }) => station) ?? [];
    const onDone = (outcome: Outcome, tookS: number): void => {
      reporter.count("survey_ms", Math.round(tookS * 1000));
      if (outcome === "failed") return;
      reporter.count("surveys");
      const message = `surveyed ${formatCount(tracks, "track")} in ${tookS.toFixed(3)} s`;
      reporter.event("debug", "surveyed", message, { tracks, partition, settled: !turns.isPending() });
    };
    return {
      held: { observations: tracks, heardBy },
      perform: (consult) => this.#survey(name, share, consult),
      onDone,
    };
  }

  /** Undefined before the first survey. */
  status(): SurveyStatus | undefined {
    const surveys = [...this.#last.values()];
    if (surveys.length === 0) return undefined;
    const agesS = (some: readonly LastSurvey[]): number[] => some.map(({ beganAtS }) => monotonicS() - beganAtS);
    const pending = [...this.#last].flatMap(([name, last]) => this.options.turns.isPending(name) ? last : []);
    const tracks = surveys.reduce((sum, it) => sum + it.tracks, 0);
    const arcs = [...this.objects.values()].flatMap((object) => object.arcs);
    const placed = arcs.reduce((sum, arc) => sum + arc.tracks.length, 0);
    // Each partition of a fleet reads the clocks for itself, and the surest reading is shown.
    const offsets = surveys.flatMap(({ stations }) => stations)
      .sort((a, b) => (b.clock?.sigmaS ?? Number.MAX_VALUE) - (a.clock?.sigmaS ?? Number.MAX_VALUE));
    return {
      tracks,
      unassociated: Math.max(0, tracks - placed),
      tracksLeftOut: surveys.reduce((sum, it) => sum + it.tracksLeftOut, 0),
      objects: this.objects.size,
      ageS: Math.min(...agesS(surveys)),
      lagS: Math.max(0, ...agesS(pending)),
      stations: [...new Map(offsets.map((it) => [it.station, it])).values()],
    };
  }

  /** By name in the schedule. A station that fetches a fleet's orbits has none, or it would show each object twice. */
  #shares(): Map<string, TrackShare> {
    const { config: { fleet }, source } = this.options;
    const isLeftToFleet = fleet && !fleet.isSolver && fleet.solvers.length > 0 && fleet.fetch !== "none";
    return new Map(isLeftToFleet ? [] : source.trackShares().map((it) => [`${SURVEY_PREFIX}${it.partition}`, it]));
  }

  #objectsIn(share: TrackShare): [string, StationObject][] {
    return [...this.objects].filter(([signal]) => isIn(share, signal));
  }

  async #survey(name: string, share: TrackShare, consult: Consult): Promise<Outcome> {
    const { source: { generation }, schedule, book, onSorted } = this.options;
    if (share.isFilling) return "failed";
    const beganAtS = monotonicS();
    const { surveyed } = await consult({ survey: this.#jobFor(name, share) }, share.store) ?? {};
    if (!surveyed) return "failed";
    const { objects, givenUp, ...rest } = surveyed;
    this.#last.set(name, { ...rest, tracksHeld: share.tracks, generation, beganAtS });
    const changed = [...objects.keys()]
      .filter((signal) => fingerprintOf(objects.get(signal)) !== fingerprintOf(this.objects.get(signal)));
    for (const [signal, object] of objects) this.objects.set(signal, object);
    for (const [signal, cause] of givenUp) {
      this.objects.delete(signal);
      schedule.forget(signal);
      book.giveUp(signal, cause);
    }
    onSorted();
    for (const signal of changed) schedule.hurry(signal, monotonicS());
    if (rest.progress.unsearchedIds.length > 0) schedule.hurry(name, monotonicS());
    return "resolved";
  }

  #jobFor(name: string, share: TrackShare): SurveyJob {
    const { config: { solver }, source, book: { standings, publishedObjects = [] } } = this.options;
    const { partition } = share;
    const last = this.#last.get(name);
    const own = this.#objectsIn(share).map(([signal, object]): [string, Forerunner] => {
      const fitted = trustedResult(standings.get(signal))?.solution.orbit;
      const orbit = fitted && { elements: fitted.elements, sigmaM: fitted.sigmaM, frequencyHz: object.frequencyHz };
      return [signal, { object, orbit }];
    });
    const neighbours = [...publishedObjects, ...this.objects]
      .filter(([signal, { frequencyHz }]) => !isIn(share, signal) && partitionsNear(frequencyHz).includes(partition!));
    return {
      partition,
      own: new Map(own),
      neighbours: new Map(neighbours),
      windowS: solver.arcS,
      hostMs: epochMs(hostClock()),
      budget: solver.options.budget,
      progress: last?.generation === source.generation ? last.progress : undefined,
    };
  }
}
