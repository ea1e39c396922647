/** The frequencies that one station heard, as a segment of a Tracking Data Message. */
import { addSeconds, secondsBetween } from "../astro/instant.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { escapeName } from "./ascii_name.ts";
import { type Field, formatCcsdsTime, formatKvn } from "./ccsds.ts";
import { POSITION_MARK } from "./tdm_writer.ts";

/** A segment for each station that has Doppler of one signal. Frequencies are written as offsets from `nearHz`. */
export function* formatOneWaySegments(
  observations: Iterable<Observation>,
  stations: Stations,
  nearHz: number,
): Generator<string> {
  const heard = [...observations].flatMap(({ time, dopplerHz, carrierHz, clockBiasS = 0, clockDrift = 0, ...names }) =>
    dopplerHz === undefined || carrierHz === undefined ? [] : {
      ...names,
      time: addSeconds(time, -clockBiasS),
      offsetHz: carrierHz - nearHz + dopplerHz + clockDrift * carrierHz,
    }
  ).sort((a, b) => secondsBetween(a.time, b.time) || a.offsetHz - b.offsetHz);
  const byStation = Map.groupBy(heard, ({ station }) => station);
  for (const station of [...byStation.keys()].sort()) {
    const rows = byStation.get(station)!, place = stations.get(station)?.map((m) => m.toFixed(4)).join(" ");
    const metadata: Field[] = [
      ...place ? [["COMMENT", `PARTICIPANT_2 ${POSITION_MARK} ${place}`] as const] : [],
      ["TIME_SYSTEM", "UTC"],
      ["START_TIME", formatCcsdsTime(rows[0]!.time)],
      ["STOP_TIME", formatCcsdsTime(rows.at(-1)!.time)],
      ["PARTICIPANT_1", escapeName(rows[0]!.signal)],
      ["PARTICIPANT_2", escapeName(station)],
      ["MODE", "SEQUENTIAL"],
      ["PATH", "1,2"],
      ["TIMETAG_REF", "RECEIVE"],
      ["FREQ_OFFSET", nearHz],
    ];
    const data = rows.map((
      { time, offsetHz },
    ): Field => ["RECEIVE_FREQ_2", `${formatCcsdsTime(time)} ${offsetHz.toFixed(6)}`]);
    yield `\nMETA_START\n${formatKvn(metadata)}META_STOP\n\nDATA_START\n${formatKvn(data)}DATA_STOP\n`;
  }
}
