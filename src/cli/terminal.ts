import { printable } from "../base/input_error.ts";
import { padColumns } from "../report/columns.ts";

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

/** One line a row, safe to print. */
export function alignColumns(rows: readonly (readonly (Styled | string)[])[]): string[] {
  return padColumns(rows.map((row) => row.map((cell) => paint(typeof cell === "string" ? { text: cell } : cell))));
}
