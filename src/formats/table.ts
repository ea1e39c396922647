import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { BLANKS, splitCells, textOfCell } from "./csv.ts";
import { nameProblem, normalName } from "./names.ts";
import { MAX_LINE_CHARS } from "./text.ts";
import { NumberSpelling } from "./typed_number.ts";

/** The most lines of title and notes above a header, not counting blank ones. */
const MAX_TITLE_LINES = 1000;
const SEPARATORS = [",", ";", "\t", BLANKS];
/** A quick way to tell most rows of data from a header. */
const HAS_NUMBER = /\d{4}|\d[.:]\d/;
const MAX_REMEMBERED_NAMES = 4096;

export interface TableLayout<Column extends string> {
  /** Each column with its other spellings. Letter case, spaces and punctuation never matter. */
  readonly columns: Readonly<Record<Column, readonly string[]>>;
  /** What a header with these columns still lacks, in words; undefined if it will do. */
  lacking(has: (column: Column) => boolean): string | undefined;
}

/** A header's name for a column with all but its letters and digits left out. */
function columnKey(name: string): string {
  return name.normalize("NFKC").toLowerCase().replace(/[^a-z\d\u00c0-\u1fff\u3040-\uffef]/g, "");
}

/** Reads a table as people save one, a line at a time: finds its header and separator, then gives cells by column. */
export class Table<Column extends string> {
  /** Where each column stands in a row; -1 where the header lacks it. */
  at: Readonly<Record<Column, number>>;
  /** The header's cells; none until it has been found. */
  header: readonly string[] = [];
  /** The row last read. */
  cells: readonly string[] = [];
  lineNumber = 0;

  readonly #columnByKey = new Map<string, Column>();
  readonly #names = new Map<string, string>();
  #separator = ",";
  #numbers = new NumberSpelling(".");
  #mayBeUnits = false;
  #titleLines = 0;
  #openRow = "";
  #nearestHeader: { readonly known: number; readonly error: InputError } | undefined;

  /** With `cellsMaySpanLines`, a quoted cell runs on over line ends, as in a file; a live stream cannot afford that. */
  constructor(
    readonly source: string,
    private readonly layout: TableLayout<Column>,
    private readonly cellsMaySpanLines = true,
  ) {
    for (const column of Object.keys(layout.columns) as Column[]) {
      for (const name of [column, ...layout.columns[column]]) this.#columnByKey.set(columnKey(name), column);
    }
    this.at = this.#places([]);
  }

  /** Takes the next line, and says whether `cells` now holds a row of data. */
  read(line: string): boolean {
    this.lineNumber++;
    if (this.header.length === 0) {
      this.#seekHeader(line);
      return false;
    }
    if (this.#openRow === "" && isComment(line)) return false;
    // What was taken for a header between blanks may have been a title that names the columns.
    if (this.#separator === BLANKS && this.cells.length === 0 && this.adoptHeader(line)) return false;
    const row = this.#openRow + line;
    const cells = this.#splitOrHold(line);
    if (!cells || cells.every((cell) => cell === "")) return false;
    const mayBeUnits = this.#mayBeUnits;
    this.#mayBeUnits = false;
    // Files joined end to end repeat their header.
    if (!HAS_NUMBER.test(row) && (this.adoptHeader(row) || (mayBeUnits && !/\d/.test(row)))) return false;
    if (cells.length > this.header.length && cells.slice(this.header.length).some((cell) => cell !== "")) {
      const counts = `${cells.length} cells, but the header has ${this.header.length}`;
      throw this.error(`the row has ${counts}; put quotes round a cell that holds ${quote(this.#separator)}`);
    }
    if (this.#separator === BLANKS && cells.length < this.header.length) {
      const counts = `${cells.length} cells, but the header has ${this.header.length}`;
      throw this.error(`the row has ${counts}; between blanks, write NaN for a missing value`);
    }
    this.cells = cells;
    return true;
  }

  /** Call at the end of a file: throws if it had no header, or ends inside quotes. */
  finish(): void {
    if (this.#openRow !== "") throw this.#unclosedQuote();
    if (this.header.length === 0) throw this.#noHeader();
  }

  /** Takes the line as the header, if it is one. */
  adoptHeader(line: string): boolean {
    for (const separator of SEPARATORS) {
      // NumPy writes its header as a comment.
      const cells = splitCells(line.replace(separator === BLANKS ? /^\ufeff?#?/ : /^\ufeff/, ""), separator) ?? [];
      const columns = cells.map((cell) => this.columnNamed(cell));
      const lacking = this.layout.lacking((column) => columns.includes(column));
      if (lacking !== undefined) {
        // Any title is words with blanks between them, and one of those may name a column.
        const isTitle = separator === BLANKS && columns.filter(Boolean).length < 2;
        if (this.header.length === 0 && !isTitle) this.#noteNearHeader(cells, lacking);
        continue;
      }
      const repeated = columns.find((column, k) => column && columns.indexOf(column) < k);
      if (repeated && separator === BLANKS) continue;
      if (repeated) throw this.error(`two columns both stand for ${repeated}; remove or rename one`);
      this.header = cells;
      this.at = this.#places(columns);
      this.#separator = separator;
      this.#numbers = new NumberSpelling(separator === "," ? "." : undefined);
      this.#mayBeUnits = true;
      return true;
    }
    return false;
  }

  /** The cells that `read` would find if this line came next. */
  split(line: string): string[] | undefined {
    return splitCells(this.#openRow + line, this.#separator);
  }

  columnNamed(name: string): Column | undefined {
    return this.#columnByKey.get(columnKey(name));
  }

  /** The cell at a place from `at`; empty where the header or the row has none. */
  cell(at: number): string {
    return at >= 0 && at < this.cells.length ? this.cells[at]! : "";
  }

  number(at: number): number | undefined {
    const value = this.#numbers.parse(this.cell(at));
    if (typeof value === "object") throw this.cellError(at, `${value.problem}, or leave it empty`);
    return value;
  }

  requiredNumber(at: number): number {
    const value = this.#numbers.parse(this.cell(at));
    if (typeof value === "object") throw this.cellError(at, value.problem);
    if (value === undefined) throw this.error(`${this.header[at]} has no value; fill it in, or remove the row`);
    return value;
  }

  /** The name of a station or a signal. */
  name(at: number): string {
    const cell = this.cell(at);
    const remembered = this.#names.get(cell);
    if (remembered !== undefined) return remembered;
    // A copy, since a slice would keep the whole of its piece of the file alive.
    const copy = [...cell].join("");
    const name = normalName(textOfCell(copy));
    const problem = nameProblem(name);
    if (problem) throw this.error(`${this.header[at]} ${problem}`);
    if (this.#names.size >= MAX_REMEMBERED_NAMES) this.#names.clear();
    this.#names.set(copy, name);
    return name;
  }

  get place(): string {
    return `${this.source}:${this.lineNumber}`;
  }

  error(problem: string): InputError {
    return new InputError(this.place, problem);
  }

  cellError(at: number, problem: string): InputError {
    return this.error(`${this.header[at]} ${quote(this.cell(at))} ${problem}`);
  }

  #places(columns: readonly (Column | undefined)[]): Record<Column, number> {
    const entries = Object.keys(this.layout.columns).map((column) => [column, columns.indexOf(column as Column)]);
    return Object.fromEntries(entries);
  }

  #splitOrHold(line: string): string[] | undefined {
    const row = this.#openRow + line;
    const mayClose = this.#openRow === "" || line.includes('"');
    const cells = mayClose ? this.split(line) : undefined;
    if (!cells && (!this.cellsMaySpanLines || row.length > MAX_LINE_CHARS)) throw this.#unclosedQuote();
    this.#openRow = cells ? "" : `${row}\n`;
    return cells;
  }

  #unclosedQuote(): InputError {
    const firstLine = this.lineNumber - Math.max(0, this.#openRow.split("\n").length - 2);
    return new InputError(`${this.source}:${firstLine}`, "a quote is opened and never closed; close or remove it");
  }

  #seekHeader(line: string): void {
    if (line.trim() === "" || this.adoptHeader(line)) return;
    if (++this.#titleLines > MAX_TITLE_LINES) throw this.#noHeader();
  }

  #noteNearHeader(cells: readonly string[], lacking: string): void {
    const unknown = cells.filter((cell) => !this.columnNamed(cell));
    const known = cells.length - unknown.length;
    if (known <= (this.#nearestHeader?.known ?? 0)) return;
    const hint = unknown.map((cell) => this.hintFor(cell)).find((hint) => hint !== undefined);
    const error = this.error(`the header lacks ${lacking}; ${hint ?? "add it, or rename the column that holds it"}`);
    this.#nearestHeader = { known, error };
  }

  /** Says so if an unknown column's name is close to that of one which the header lacks. */
  hintFor(name: string): string | undefined {
    const absent = (Object.keys(this.at) as Column[]).filter((column) => this.at[column] < 0);
    const suggestion = didYouMean(name, absent);
    return suggestion === "" ? undefined : `column ${quote(name)} is unknown${suggestion}`;
  }

  #noHeader(): InputError {
    const lacking = this.layout.lacking(() => false);
    return this.#nearestHeader?.error ??
      new InputError(this.source, `no header row was found; start the table with one that names ${lacking}`);
  }
}

/** A comment, or the fence round a table that was copied from Markdown. A spreadsheet's error in a first cell is neither. */
function isComment(line: string): boolean {
  return line.startsWith("#") && !/^#(?:N\/A|[A-Z\/0]+[!?]|#{3,})[,;\t]/.test(line) || line.startsWith("```");
}
