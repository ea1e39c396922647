import { InputError, quote } from "../base/input_error.ts";
import { sourceName } from "./bytes.ts";
import type { ElementRecord, ElementSet } from "./element_set.ts";
import { parseOmmCsv } from "./omm_csv.ts";
import { parseOmmJson } from "./omm_json.ts";
import { parseOmmKvn } from "./omm_kvn.ts";
import { parseOmmXml } from "./omm_xml.ts";
import { readTextFile, type Warn } from "./text.ts";
import { isTleLine, parseTle } from "./tle.ts";

/** Room for the whole public catalogue in the wordiest form, Space-Track's XML. */
export const MAX_CATALOG_BYTES = 256 * 2 ** 20;
const MAX_CATALOG_SETS = 500_000;
const MAX_WARNINGS = 5;
/** The form is told from this much of the start. */
const HEAD_CHARS = 4096;
/** Comment lines, or the fence round JSON that was copied from Markdown, and then the start of a list or an object. */
const BEFORE_JSON = /^(?:\s*(?:#|\/\/|```).*\n)*\s*(?=\[\s*[{\]]|\{\s*")/;

/** As `splitLines`, but one at a time, so that a large file is not held twice. */
function* linesOf(text: string): Generator<string> {
  for (let start = 0, end = 0; start <= text.length; start = end + 1) {
    end = text.indexOf("\n", start);
    if (end < 0) end = text.length;
    yield text.slice(start, end);
  }
}

function parseRecords(text: string, source: string): Iterable<ElementRecord> {
  const head = text.slice(0, HEAD_CHARS);
  const beforeJson = BEFORE_JSON.exec(head)?.[0];
  if (beforeJson !== undefined) {
    // The line ends stay, so that a fault is given its true line.
    return parseOmmJson(beforeJson.replace(/[^\n]/g, "") + text.slice(beforeJson.length).trimEnd().replace(/```$/, ""));
  }
  const hasTle = head.split("\n").some(isTleLine), isOmm = !hasTle || /MEAN_MOTION[^]*ECCENTRICITY/i.test(head);
  // An OMM may quote its TLE, and a TLE's name may be anything.
  if (isOmm && /<(\w+:)?omm[\s>]/.test(head)) return parseOmmXml(text);
  if (isOmm && /CCSDS_OMM_VERS\s*=/i.test(head)) return parseOmmKvn(linesOf(text));
  if (hasTle) return parseTle(linesOf(text));
  if (/mean.?motion/i.test(head)) return parseOmmCsv(linesOf(text), source);
  return parseTle(linesOf(text));
}

function noSetsError(text: string, source: string): InputError {
  const [firstLine] = linesOf(text.trimStart());
  const found = !firstLine ? "it is empty" : `it holds no element sets, and begins ${quote(firstLine)}`;
  return new InputError(source, `${found}; expected TLEs, or OMMs as JSON, CSV, KVN or XML`);
}

/**
 * The element sets in a text, in any TLE or OMM form and in their order. With `onWarning`, a damaged set among good
 * ones is reported and left out; without it, or with no good set, it is an error.
 */
export function parseCatalog(text: string, source: string, onWarning?: Warn): ElementSet[] {
  const sets: ElementSet[] = [], faults: InputError[] = [];
  let recordCount = 0;
  for (const record of parseRecords(text, source)) {
    if (++recordCount > MAX_CATALOG_SETS) {
      throw new InputError(source, `it holds more than ${MAX_CATALOG_SETS} element sets; keep one for each object`);
    }
    if (!("problem" in record)) sets.push(record);
    else if (faults.length < MAX_WARNINGS) {
      const { place, problem } = record;
      faults.push(new InputError(typeof place === "number" ? `${source}:${place}` : `${source}: ${place}`, problem));
    }
  }
  if (sets.length === 0 || (faults.length > 0 && !onWarning)) throw faults[0] ?? noSetsError(text, source);
  for (const fault of faults) onWarning?.(`${fault.message} (left out)`);
  const unreported = recordCount - sets.length - faults.length;
  if (unreported > 0) onWarning?.(`${source}: ${unreported} more damaged element sets were left out`);
  return sets;
}

/** `parseCatalog` on a file, which may be compressed and in any encoding. */
export async function readCatalogFile(path: string, onWarning?: Warn): Promise<ElementSet[]> {
  return parseCatalog(await readTextFile(path, MAX_CATALOG_BYTES, onWarning), sourceName(path), onWarning);
}
