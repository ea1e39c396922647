import type { ObservationBatches } from "../formats/observation_source.ts";
import { ObservationCsvWriter } from "../formats/observations_csv_writer.ts";
import { observationToJson } from "../formats/observations_json.ts";
import { print } from "./output.ts";

/**
 * Prints observations as they come, and counts them. The CSV's header waits for the first, so that an error leaves no
 * output. It has a column for tracks where they are expected, or the first rows have them.
 */
export async function printRows(
  batches: ObservationBatches,
  format: "csv" | "jsonl",
  expectsTracks = false,
): Promise<number> {
  let writer: ObservationCsvWriter | undefined;
  let count = 0;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    if (format === "jsonl") {
      print(batch.map((observation) => `${JSON.stringify(observationToJson(observation))}\n`).join(""));
    } else {
      writer ??= new ObservationCsvWriter({ hasTracks: expectsTracks || batch.some(({ track }) => track) });
      if (count === 0) print(writer.header);
      print(writer.encode(batch));
    }
    count += batch.length;
  }
  return count;
}
