// Cells are split here, not by a CSV library: rows also come one at a time from live receivers, and loading a library
// would take longer than reading a small file does.

const QUOTE = '"';
/** As a separator, it stands for any run of spaces and tabs. */
export const BLANKS = " ";
/** A quoted cell; a date with its time; a name with its unit; a quote that is left open; or a word. */
const BETWEEN_BLANKS = /"((?:[^"]|"")*)"|\d{4}-\d\d-\d\d \d\d:\S+|\S+ [([][^\s)\]]*[)\]]|"|\S+/g;

function splitAtBlanks(row: string): string[] | undefined {
  const matches = [...row.matchAll(BETWEEN_BLANKS)];
  if (matches.some(([whole]) => whole === QUOTE)) return undefined;
  return matches.map(([whole, quoted]) => quoted?.replaceAll('""', QUOTE).trim() ?? whole);
}

/** The cells of one row, trimmed and unquoted. Undefined where a quote is still open at the end of the text. */
export function splitCells(row: string, separator: string): string[] | undefined {
  if (separator === BLANKS) return splitAtBlanks(row);
  const cells: string[] = [];
  for (let start = 0; start <= row.length;) {
    let end = endOfCell(row, separator, start);
    let cell = row.slice(start, end).trim();
    if (cell.startsWith(QUOTE)) {
      const opening = row.indexOf(QUOTE, start), closing = closingQuote(row, opening);
      if (closing < 0) return undefined;
      end = endOfCell(row, separator, closing);
      cell = (row.slice(opening + 1, closing).replaceAll('""', QUOTE) + row.slice(closing + 1, end)).trim();
    }
    cells.push(cell);
    start = end + 1;
  }
  return cells;
}

function endOfCell(row: string, separator: string, from: number): number {
  const end = row.indexOf(separator, from);
  return end < 0 ? row.length : end;
}

function closingQuote(row: string, opening: number): number {
  let at = row.indexOf(QUOTE, opening + 1);
  while (at >= 0 && row[at + 1] === QUOTE) at = row.indexOf(QUOTE, at + 2);
  return at;
}

/** What a spreadsheet would run, with any apostrophes already before it, so that the guard can be taken off again. */
const FORMULA = /^'*[=+\-@\t\r＝＋－＠]/;

/** Text as a CSV cell that stays text in a spreadsheet. `textOfCell` undoes the apostrophe that guards a formula. */
export function csvCell(text: string): string {
  const guarded = FORMULA.test(text) ? `'${text}` : text;
  return /^#|[",;\t\r\n]/.test(guarded) ? `"${guarded.replaceAll(QUOTE, '""')}"` : guarded;
}

export function textOfCell(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}
