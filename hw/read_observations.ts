import type { ReadContext } from "../src/formats/observation_source.ts";
import type { Observation } from "../src/observation/observation.ts";
import { readRecording } from "./recording.ts";

export type ReadOptions = Partial<Omit<ReadContext, "source">>;

/** The library's reader: the observations in a file of any supported format, one by one. Bad input throws InputError. */
export async function* readObservations(path: string, options: ReadOptions = {}): AsyncGenerator<Observation> {
  const { station, nearDate, onPosition = () => {}, onWarning = console.warn } = options;
  for await (const batch of readRecording(path, { station, nearDate, onPosition, onWarning })) yield* batch;
}
