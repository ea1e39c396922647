import { resolve } from "node:path";
import { z } from "zod";
import { secondsBetween } from "../src/astro/instant.ts";
import { didYouMean, InputError, quote } from "../src/base/input_error.ts";
import { MAX_STATIONS, type Observation, withAmbiguity } from "../src/observation/observation.ts";
import type { Receiver, ReceiverContext } from "./adapter/receiver.ts";
import { Pacer } from "./adapter/pacer.ts";
import { clockSetting, durationSetting, speedSetting, timeSetting } from "./adapter/settings.ts";

export const replaySettings = z.strictObject({
  kind: z.literal("replay"),
  file: z.string().min(1),
  speed: speedSetting.default(1),
  recorded_station: z.string().min(1).optional(),
  ambiguity: durationSetting.optional(),
  date: timeSetting.optional(),
  clock: clockSetting,
});

type ReplaySettings = z.output<typeof replaySettings>;

/** Plays a recording of any format as this station. Of a file with several stations it takes the rows of one. */
export function createReplayReceiver(settings: ReplaySettings, context: ReceiverContext): Receiver {
  const { file, speed, ambiguity, recorded_station: recorded = context.station } = settings;
  const asOurs = (row: Observation): Observation => ({
    ...(ambiguity ? withAmbiguity(row, ambiguity) : row),
    station: context.station,
  });
  return {
    label: `replay:${file}`,
    async run(sink, signal) {
      // Only a station that replays pays for loading every file format.
      const { readRecording } = await import("./recording.ts");
      const batches = readRecording(resolve(context.baseDirectory, file), {
        station: recorded,
        keepStationNames: true,
        nearDate: settings.date,
        onPosition: (station, ecefM) => station === recorded && sink.position(ecefM),
        onWarning: (message) => sink.warn(message),
      });
      const pacer = new Pacer(speed, signal);
      const stations = new Set<string>();
      for await (const batch of batches) {
        for (const { station } of batch) {
          if (stations.size < MAX_STATIONS || station === recorded) stations.add(station);
        }
        for (const epoch of epochsOf(batch.filter(({ station }) => station === recorded))) {
          await pacer.until(epoch[0]!.time);
          if (signal.aborted) return;
          await sink.observe(epoch.map(asOurs));
        }
        if (signal.aborted) return;
      }
      if (!stations.has(recorded)) throw noRowsError(file, recorded, stations);
    },
  };
}

/** Runs of rows with the same time tag. */
function* epochsOf(rows: readonly Observation[]): Generator<Observation[]> {
  for (let start = 0, end = 0; start < rows.length; start = end) {
    while (end < rows.length && secondsBetween(rows[end]!.time, rows[start]!.time) === 0) end++;
    yield rows.slice(start, end);
  }
}

function noRowsError(file: string, station: string, stations: ReadonlySet<string>): InputError {
  const [example] = stations;
  if (example === undefined) return new InputError(file, "it holds no observations; check that it is the right file");
  const hint = didYouMean(station, stations) || ` (it has ${quote(example)})`;
  return new InputError(file, `no row is of station ${quote(station)}${hint}; name one in recorded_station`);
}
