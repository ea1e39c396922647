/** The points of a track in a record. Each is written as its difference from the one before. */
import { gpsMsOf, instantFromGpsMs } from "../observation/grid.ts";
import { MAX_TRACK_POINTS, type TrackPoint } from "../observation/track.ts";
import { ByteReader, ByteWriter, malformed } from "./bytes.ts";
import type { Bytes } from "./identity.ts";

/** Times are kept to 1 ms, frequencies to 1 mHz, and the SNR to 0.001 dB. */
const STEPS_PER_UNIT = 1000;

export function encodePoints(points: readonly TrackPoint[]): Bytes {
  const writer = new ByteWriter();
  let before = { timeMs: 0, millihertz: 0 };
  for (const { time, frequencyHz, sigmaHz, snrDbHz } of points) {
    const point = { timeMs: gpsMsOf(time), millihertz: Math.round(frequencyHz * STEPS_PER_UNIT) };
    writer.signed(point.timeMs - before.timeMs).signed(point.millihertz - before.millihertz);
    writer.unsigned(sigmaHz && Math.max(1, Math.round(sigmaHz * STEPS_PER_UNIT))).signed(
      Math.round(snrDbHz * STEPS_PER_UNIT),
    );
    before = point;
  }
  return writer.finish();
}

/** Throws a Refusal where they are not well formed. */
export function decodePoints(bytes: Bytes): TrackPoint[] {
  const reader = new ByteReader(bytes);
  const points: TrackPoint[] = [];
  let timeMs = 0;
  let millihertz = 0;
  while (!reader.isAtEnd) {
    if (points.length === MAX_TRACK_POINTS) throw malformed("a track has too many points");
    timeMs += reader.signed();
    millihertz += reader.signed();
    points.push({
      time: instantFromGpsMs(timeMs),
      frequencyHz: millihertz / STEPS_PER_UNIT,
      sigmaHz: reader.unsigned() / STEPS_PER_UNIT,
      snrDbHz: reader.signed() / STEPS_PER_UNIT,
    });
  }
  return points;
}
