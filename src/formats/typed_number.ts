/** Why some text is not a number, as the end of a sentence that starts with the text. */
export interface NumberProblem {
  readonly problem: string;
}

type DecimalMark = "." | ",";

/** How NumPy, R, SQL and spreadsheets write a missing value. */
const MISSING = /^(?:-?nan|#?n\/?a|null|none|-)?$/i;
const DECIMAL = /^[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?$/i;
const ONE_GROUP = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?$/;

const MAX_EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: MAX_EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/**
 * The number written as digits with an optional minus and point in `text[start..end)`, after any spaces; NaN for
 * anything else. It is as exact as `Number`, since both sides of its one division are, and several times as fast.
 */
export function plainDecimal(text: string, start: number, end: number): number {
  while (start < end && text.charCodeAt(start) === 32) start++;
  const isNegative = text.charCodeAt(start) === 45;
  if (isNegative) start++;
  let digits = 0, pointAt = -1;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (digit === -2 && pointAt < 0) pointAt = at;
    else return NaN;
  }
  const count = end - start - (pointAt < 0 ? 0 : 1);
  if (count <= 0) return NaN;
  const size = count > MAX_EXACT_DIGITS
    ? Number(text.slice(start, end))
    : digits / POWERS_OF_TEN[pointAt < 0 ? 0 : end - pointAt - 1]!;
  return isNegative ? -size : size;
}

/** Reads the numbers of one file, minding which decimal mark the file has shown itself to use. */
export class NumberSpelling {
  #mark: DecimalMark | undefined;

  /** `presumedMark` holds until a number shows otherwise. */
  constructor(presumedMark?: DecimalMark) {
    this.#mark = presumedMark;
  }

  /** Undefined for a missing value. */
  parse(cell: string): number | undefined | NumberProblem {
    if (cell === "") return undefined;
    const value = this.#mark === "." ? plainDecimal(cell, 0, cell.length) : NaN;
    return Number.isFinite(value) ? value : this.#parseTyped(cell.normalize("NFKC").replaceAll("\u2212", "-"));
  }

  #parseTyped(text: string): number | undefined | NumberProblem {
    const grouping = DECIMAL.test(text) ? "" : GROUPED.exec(text)?.[1];
    if (grouping === undefined) {
      return MISSING.test(text) ? undefined : { problem: "is not a number; write one as 1234.5" };
    }
    const ungrouped = text.replaceAll(grouping, "");
    const mark = ungrouped.includes(",") ? "," : ungrouped.includes(".") ? "." : undefined;
    if (!ONE_GROUP.test(text)) this.#mark = mark ?? this.#mark;
    else if (this.#mark !== undefined && this.#mark !== mark) {
      return { problem: `is ambiguous: "${mark}" could mark thousands or decimals; save numbers without grouping` };
    }
    const value = Number(ungrouped.replace(",", "."));
    return Number.isFinite(value) ? value : { problem: "is too large" };
  }
}
