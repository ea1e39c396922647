import { formatObservationsCsv, OBSERVATIONS_CSV_HEADER } from "../formats/observations_csv_writer.ts";
import type { Disambiguated } from "../iod/disambiguate.ts";

const ROWS_PER_PIECE = 1000;

/**
 * The observations CSV, as given, with two more columns: `cycles` and `whole_pseudorange_m`. Both are empty where the
 * count cannot be trusted, so that nothing is lost and nothing is guessed.
 */
export function* formatDisambiguatedCsv(rows: Iterable<Disambiguated>): Generator<string> {
  yield `${OBSERVATIONS_CSV_HEADER.trimEnd()},cycles,whole_pseudorange_m\n`;
  let pending: Disambiguated[] = [];
  for (const row of rows) {
    if (pending.push(row) < ROWS_PER_PIECE) continue;
    yield formatRows(pending);
    pending = [];
  }
  yield formatRows(pending);
}

function formatRows(rows: readonly Disambiguated[]): string {
  const lines = formatObservationsCsv(rows.map(({ observation }) => observation)).split("\n").slice(1);
  return rows.map(({ cycles, wholePseudorangeM }, k) =>
    `${lines[k]},${cycles ?? ""},${wholePseudorangeM?.toFixed(4) ?? ""}\n`
  )
    .join("");
}
