import { formatHeader, formatKvn, parseKvnLine } from "./ccsds.ts";
import type { ElementRecord, PublishedOrbit } from "./element_set.ts";
import { KEYWORDS_READ, parseOmm, toOmmBlocks } from "./omm.ts";

const FIRST_KEYWORD = "CCSDS_OMM_VERS";

/** One message after another, as CelesTrak serves a group. */
export function formatOmmKvn(orbits: readonly PublishedOrbit[]): string {
  return orbits.map((orbit) => {
    const blocks = Object.values(toOmmBlocks(orbit)).filter((block) => block.length > 0);
    return [formatHeader("OMM", orbit.asOf), ...blocks.map(formatKvn)].join("\n");
  }).join("\n");
}

export function* parseOmmKvn(lines: Iterable<string>): Generator<ElementRecord> {
  let fields: Record<string, string> | undefined, firstLine = 0, lineNumber = 0, lastKeyword = "";
  for (const line of lines) {
    lineNumber++;
    const field = parseKvnLine(line);
    lastKeyword = field?.[0] ?? "";
    if (!field) continue;
    const [keyword, value] = field;
    if (keyword === FIRST_KEYWORD) {
      if (fields) yield parseOmm(fields, firstLine);
      fields = {};
      firstLine = lineNumber;
    } else if (keyword === "EPOCH" && fields?.EPOCH !== undefined) {
      yield { place: lineNumber, problem: `a second EPOCH in one message; start each with ${FIRST_KEYWORD}` };
      fields = undefined;
    } else if (fields) fields[keyword] = value;
  }
  if (KEYWORDS_READ.includes(lastKeyword)) {
    yield { place: lineNumber, problem: "the last line has no line end, so the file may be cut short within it" };
  } else if (fields) yield parseOmm(fields, firstLine);
}
