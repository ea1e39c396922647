/** One transmitter can leave several curves: its sidebands, and the features of its spectrum. One must stand for all. */
import { secondsBetween } from "../../../src/astro/instant.ts";
import { median, rms } from "../../../src/base/statistics.ts";
import type { Track } from "../../../src/observation/track.ts";
import { sumOf } from "../dsp/sum.ts";
import { curveAt } from "./scatter.ts";

/** Subcarriers and the tones of wide keying lie within this of their carrier. */
const MAX_SIDEBAND_HZ = 100_000;
/** Curves run side by side where they keep their distance to so many sigmas. */
const PARALLEL_SIGMAS = 2;
/** Curves that are apart must also keep it to this share of their fall, as two satellites could by chance. */
const PARALLEL_SHARE = 0.01;
/** A track that is heard with another for this share of its points has little of its own. */
const SHARED_POINTS = 0.8;

/** How a track lies to another: beside it at a fixed distance, or wandering within its band. */
type Relation = "parallel" | "inside";

/** How far a point at some frequency lies from another track's curve. */
interface Offset {
  readonly atHz: number;
  readonly hz: number;
  readonly sigmaHz: number;
}

/** The tracks that are not just other views of a better one, be that among them, `given` out or still `open`. */
export function distinctTracks(
  tracks: readonly Track[],
  { given, open }: { readonly given: readonly Track[]; readonly open: readonly Track[] },
): Track[] {
  const kept = new Set(tracks);
  for (const track of tracks.toSorted((a, b) => energyOf(a) - energyOf(b))) {
    const isBetter = (rival: Track): boolean => {
      const relation = rival === track ? undefined : relationOf(track, rival);
      if (relation === "inside") return sigmaOf(rival) < sigmaOf(track);
      return relation === "parallel" && (given.includes(rival) || energyOf(rival) >= energyOf(track));
    };
    if ([...given, ...kept, ...open].some(isBetter)) kept.delete(track);
  }
  return [...kept];
}

function relationOf(track: Track, other: Track): Relation | undefined {
  const { points } = track;
  // A point a look beyond either end still counts as heard with it.
  const offsets = points.flatMap(({ time, frequencyHz, sigmaHz }): Offset | [] => {
    const beyondS = Math.max(
      secondsBetween(other.points[0]!.time, time),
      secondsBetween(time, other.points.at(-1)!.time),
    );
    const curve = beyondS < 1 ? curveAt(other.points, time) : undefined;
    if (!curve) return [];
    return { atHz: frequencyHz, hz: frequencyHz - curve.frequencyHz, sigmaHz: Math.hypot(sigmaHz, curve.sigmaHz) };
  });
  if (offsets.length < SHARED_POINTS * points.length) return undefined;
  const offsetHz = median(offsets.map(({ hz }) => hz));
  const reachHz = (track.widthHz + other.widthHz) / 2;
  const fallHz = points[0]!.frequencyHz - points.at(-1)!.frequencyHz;
  const isSteady = median(offsets.map(({ hz, sigmaHz }) => Math.abs(hz - offsetHz) / sigmaHz)) < PARALLEL_SIGMAS;
  const isSideband = Math.abs(offsetHz) < MAX_SIDEBAND_HZ && divergenceHz(offsets) < PARALLEL_SHARE * fallHz;
  if (isSteady && (isSideband || Math.abs(offsetHz) < reachHz)) return "parallel";
  const inside = offsets.filter(({ hz }) => Math.abs(hz) < Math.max(track.widthHz, other.widthHz) / 2);
  return inside.length >= SHARED_POINTS * points.length ? "inside" : undefined;
}

/** The RMS of the offsets' trend along the pass, with its error. Their scatter is no sign of two satellites. */
function divergenceHz(offsets: readonly Offset[]): number {
  const meanOf = (valueOf: (offset: Offset) => number): number => sumOf(offsets, valueOf) / offsets.length;
  const middleHz = meanOf(({ atHz }) => atHz);
  const meanHz = meanOf(({ hz }) => hz);
  const spreadHz = rms(offsets.map(({ atHz }) => atHz - middleHz));
  const trendHz = meanOf(({ atHz, hz }) => (atHz - middleHz) * (hz - meanHz)) / spreadHz;
  return Math.hypot(trendHz, rms(offsets.map(({ hz }) => hz - meanHz)) / Math.sqrt(offsets.length));
}

function energyOf({ points }: Track): number {
  return sumOf(points, ({ snrDbHz }) => 10 ** (snrDbHz / 10));
}

function sigmaOf({ points }: Track): number {
  return median(points.map(({ sigmaHz }) => sigmaHz));
}
