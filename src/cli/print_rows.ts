import type { ObservationBatches } from "../formats/observation_source.ts";
import { ObservationCsvWriter, OBSERVATIONS_CSV_HEADER } from "../formats/observations_csv_writer.ts";
import { observationToJson } from "../formats/observations_json.ts";
import { print } from "./output.ts";

/** Prints observations as they come, and counts them. The CSV's header waits for the first, so that an error leaves no output. */
export async function printRows(batches: ObservationBatches, format: "csv" | "jsonl"): Promise<number> {
  const writer = new ObservationCsvWriter();
  let count = 0;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    if (format === "jsonl") {
      print(batch.map((observation) => `${JSON.stringify(observationToJson(observation))}\n`).join(""));
    } else {
      if (count === 0) print(OBSERVATIONS_CSV_HEADER);
      print(writer.encode(batch));
    }
    count += batch.length;
  }
  return count;
}
