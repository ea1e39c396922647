/** The frequencies that one station heard, as a segment of a Tracking Data Message. */
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { Numbering, SortedSpool } from "../base/sorted_spool.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { escapeName } from "./ascii_name.ts";
import { type Field, formatCcsdsTime } from "./ccsds.ts";
import { formatSegment, POSITION_MARK } from "./tdm_writer.ts";

/** A segment for each station that has Doppler of one signal. Frequencies are written as offsets from `nearHz`. */
export function* formatOneWaySegments(
  observations: Iterable<Observation>,
  stations: Stations,
  nearHz: number,
): Generator<string> {
  const numbering = new Numbering();
  const spans = new Map<string, { signal: string; start: Instant; stop: Instant }>();
  using spool = new SortedSpool({ width: 3, keyWidth: 3 });
  for (const { time: tag, station, signal, dopplerHz, carrierHz, clockBiasS = 0, clockDrift = 0 } of observations) {
    if (dopplerHz === undefined || carrierHz === undefined) continue;
    const time = addSeconds(tag, -clockBiasS);
    const offsetHz = carrierHz - nearHz + dopplerHz + clockDrift * carrierHz;
    spool.add(numbering.numberOf(station), [time.gpsSecond, time.nanosecond, offsetHz]);
    const span = spans.get(station) ?? { signal, start: time, stop: time };
    if (secondsBetween(time, span.start) < 0) span.start = time;
    if (secondsBetween(time, span.stop) > 0) span.stop = time;
    spans.set(station, span);
  }
  for (const station of [...spans.keys()].sort()) {
    const { signal, start, stop } = spans.get(station)!;
    const place = stations.get(station)?.map((m) => m.toFixed(4)).join(" ");
    const metadata: Field[] = [
      ...place ? [["COMMENT", `PARTICIPANT_2 ${POSITION_MARK} ${place}`] as const] : [],
      ["TIME_SYSTEM", "UTC"],
      ["START_TIME", formatCcsdsTime(start)],
      ["STOP_TIME", formatCcsdsTime(stop)],
      ["PARTICIPANT_1", escapeName(signal)],
      ["PARTICIPANT_2", escapeName(station)],
      ["MODE", "SEQUENTIAL"],
      ["PATH", "1,2"],
      ["TIMETAG_REF", "RECEIVE"],
      ["FREQ_OFFSET", nearHz],
    ];
    yield* formatSegment(metadata, spool.rows(numbering.numberOf(station)).map(dataLine));
  }
}

function dataLine(row: Float64Array): string {
  return `RECEIVE_FREQ_2 = ${formatCcsdsTime({ gpsSecond: row[0]!, nanosecond: row[1]! })} ${row[2]!.toFixed(6)}\n`;
}
