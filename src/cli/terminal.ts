import { printable } from "../base/input_error.ts";

const COLOUR_CODES = { good: 32, warn: 33, bad: 31, heading: 1 } as const;

/** Text with a meaning that a terminal can show. */
export interface Styled {
  readonly text: string;
  readonly style?: keyof typeof COLOUR_CODES;
}

/** Text that is safe to print, in colour where a person is watching who has not set NO_COLOR. */
export function paint({ text, style }: Styled): string {
  const isPlain = style === undefined || Deno.noColor || !Deno.stdout.isTerminal();
  return isPlain ? printable(text) : `\x1b[${COLOUR_CODES[style]}m${printable(text)}\x1b[0m`;
}

/** One line a row, with each column as wide as its widest cell. */
export function alignColumns(rows: readonly (readonly (Styled | string)[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => typeof cell === "string" ? { text: cell } : cell));
  const widthOf = (cell?: Styled): number => [...printable(cell?.text ?? "")].length;
  const widths = cells[0]?.map((_, k) => Math.max(...cells.map((row) => widthOf(row[k])))) ?? [];
  return cells.map((row) =>
    row.map((cell, k) => paint(cell) + " ".repeat(widths[k]! - widthOf(cell))).join("  ").trimEnd()
  );
}
