import { InputError } from "../base/input_error.ts";
import { textOfCell } from "./csv.ts";
import type { ElementRecord } from "./element_set.ts";
import { KEYWORDS_READ, parseOmm, REQUIRED_NUMBERS } from "./omm.ts";
import { Table, type TableLayout } from "./table.ts";
import { TimeColumn } from "./typed_time.ts";

const LAYOUT: TableLayout<string> = {
  columns: Object.fromEntries(KEYWORDS_READ.map((keyword) => [keyword, []])),
  lacking: (has) => ["EPOCH", ...REQUIRED_NUMBERS].filter((keyword) => !has(keyword)).join(", ") || undefined,
};

function parseRow(table: Table<string>, epochs: TimeColumn): ElementRecord {
  // A row that stops early may stop within a number.
  if (table.cells.length < table.header.length && Object.values(table.at).includes(table.cells.length - 1)) {
    throw table.error("the row is cut short");
  }
  const fields: Record<string, string | number | undefined> = {};
  for (const keyword of KEYWORDS_READ) fields[keyword] = textOfCell(table.cell(table.at[keyword]!));
  for (const keyword of REQUIRED_NUMBERS) fields[keyword] = table.requiredNumber(table.at[keyword]!);
  fields.NORAD_CAT_ID = table.number(table.at.NORAD_CAT_ID!);
  const epoch = epochs.parse(table.cell(table.at.EPOCH!));
  if ("problem" in epoch) throw table.cellError(table.at.EPOCH!, epoch.problem);
  return parseOmm(fields, table.lineNumber, epoch);
}

/** CelesTrak's and Space-Track's CSV, also after a spreadsheet has saved it. */
export function* parseOmmCsv(lines: Iterable<string>, source: string): Generator<ElementRecord> {
  const table = new Table(source, LAYOUT), epochs = new TimeColumn();
  for (const line of lines) {
    try {
      if (table.read(line)) yield parseRow(table, epochs);
    } catch (error) {
      if (!(error instanceof InputError) || table.header.length === 0) throw error;
      yield { place: table.lineNumber, problem: error.problem };
    }
  }
  if (table.header.length === 0) table.finish();
  else if (table.split("") === undefined) yield { place: table.lineNumber, problem: "the file ends within quotes" };
}
