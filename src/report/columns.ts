/** What a terminal gives to a cell, which may hold colour codes. */
function widthOf(cell = ""): number {
  // deno-lint-ignore no-control-regex
  return [...cell.replace(/\x1b\[\d+m/g, "")].length;
}

/** One line a row, with each column as wide as its widest cell. Those from `firstRightAligned` on are set right. */
export function padColumns(rows: readonly (readonly string[])[], firstRightAligned = Infinity): string[] {
  const widths = rows[0]?.map((_, k) => rows.reduce((most, row) => Math.max(most, widthOf(row[k])), 0)) ?? [];
  const padded = (cell: string, k: number): string => {
    const padding = " ".repeat(widths[k]! - widthOf(cell));
    return k < firstRightAligned ? cell + padding : padding + cell;
  };
  return rows.map((row) => row.map(padded).join("  ").trimEnd());
}
