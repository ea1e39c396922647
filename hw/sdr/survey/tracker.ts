import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { median } from "../../../src/base/statistics.ts";
import { nameTrack, thinned, type Track } from "../../../src/observation/track.ts";
import { decibels, rounded } from "../stream/detector.ts";
import type { Detection, Look } from "../stream/look.ts";
import { type Chain, Linker } from "./linker.ts";
import { isWithinDrift, movesAsPass } from "./motion.ts";
import { distinctTracks } from "./same_transmitter.ts";
import { onSmoothCurve } from "./scatter.ts";
import { MAX_SIGNALS_AT_ONCE } from "./search.ts";

/** So many of the tracks given out are remembered, so that their sidebands are known when those end. */
const MAX_REMEMBERED = 64;
/** So many points are enough to draw a track by. */
export const DRAWN_POINTS = 60;

const CROWDED = `the band holds more than ${MAX_SIGNALS_AT_ONCE} signals at once, spurs among them, ` +
  "so only the strongest are followed";
const MIRRORED = "some signals rise as fast as a satellite's falls, and none falls; " +
  "if the spectrum is mirrored, give --conjugate (in a station's config, conjugate = true)";

/** Turns looks at a passband into the tracks of satellites. A track is given out once, when it has ended. */
export class Tracker {
  readonly #linker = new Linker();
  readonly #given: Track[] = [];
  #hasBeenCrowded = false;
  #hasHeardRising = false;

  constructor(private readonly warn: (message: string) => void) {}

  push(look: Look): Track[] {
    if (look.isCrowded && !this.#hasBeenCrowded) this.warn(CROWDED);
    this.#hasBeenCrowded ||= look.isCrowded;
    return this.#giveOut(this.#linker.push(look));
  }

  /** Ends every track. */
  finish(): Track[] {
    const tracks = this.#giveOut(this.#linker.finish());
    if (this.#hasHeardRising && this.#given.length === 0) this.warn(MIRRORED);
    return tracks;
  }

  /** A few points of each track that ends after a time, whether it has been given out or is still being heard. */
  sketchesSince(time: Instant): Track[] {
    const given = this.#given.filter(({ points }) => secondsBetween(points.at(-1)!.time, time) > 0)
      .map((track) => ({ ...track, points: thinned(track.points, DRAWN_POINTS) }));
    const open = this.#linker.chains.map(({ isConfirmed, detections }) => {
      return { isConfirmed, detections: thinned(detections, DRAWN_POINTS) };
    });
    return [...given, ...distinctTracks(tracksIn(open), { given, open: [] })];
  }

  #giveOut(chains: readonly Chain[]): Track[] {
    this.#hasHeardRising ||= chains.some((chain) => passIn(chain, 1));
    const ended = tracksIn(chains);
    if (ended.length === 0) return [];
    const tracks = distinctTracks(ended, { given: this.#given, open: tracksIn(this.#linker.chains) });
    this.#given.push(...tracks);
    this.#given.splice(0, this.#given.length - MAX_REMEMBERED);
    return tracks.sort((a, b) => secondsBetween(a.points[0]!.time, b.points[0]!.time));
  }
}

type Linked = Pick<Chain, "isConfirmed" | "detections">;

/** The detections that lie on a chain's curve, if that moves as a pass does: down for -1, or up as its mirror image. */
function passIn({ isConfirmed, detections }: Linked, direction: -1 | 1): Detection[] | undefined {
  if (!isConfirmed || isWithinDrift(detections[0]!, detections.at(-1)!)) return undefined;
  const smooth = onSmoothCurve(detections);
  return movesAsPass(smooth, direction) ? smooth : undefined;
}

/** The chains that are satellites. */
function tracksIn(chains: readonly Linked[]): Track[] {
  return chains.flatMap((chain) => {
    const detections = passIn(chain, -1);
    if (!detections) return [];
    const points = detections.map(({ time, frequencyHz, sigmaHz, cn0Hz }) => ({
      time,
      frequencyHz,
      sigmaHz: rounded(sigmaHz),
      snrDbHz: decibels(cn0Hz) ?? 0,
    }));
    const widthHz = rounded(median(detections.map(({ widthHz }) => widthHz)));
    return { name: nameTrack(points[0]!), widthHz, points };
  });
}
