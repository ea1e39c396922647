import { messageOf } from "../base/input_error.ts";
import type { ElementRecord, PublishedOrbit } from "./element_set.ts";
import { type OmmFields, parseOmm, toOmmJson } from "./omm.ts";
import { parseTle } from "./tle.ts";

/** CelesTrak's form, which has no place for a covariance. */
export function formatOmmJson(orbits: readonly PublishedOrbit[]): string {
  return `${JSON.stringify(orbits.map(toOmmJson), null, 2)}\n`;
}

function isObject(value: unknown): value is OmmFields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function withCapitalKeys(fields: OmmFields): OmmFields {
  if ("EPOCH" in fields) return fields;
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key.toUpperCase(), value]));
}

/** A string, or a word that stands outside one. */
const STRING_OR_WORD = /"(?:[^"\\]|\\.)*"|(?<![\d.])-?[A-Za-z]+/g;
/** Python writes these for a missing number, though JSON has no such words. */
const NOT_A_NUMBER = /^-?(?:NaN|Infinity)$/;

function parseJson(text: string): { document: unknown } | { place: number | string; problem: string } {
  try {
    return { document: JSON.parse(text) };
  } catch (error) {
    const problem = messageOf(error);
    const strayWord = text.matchAll(STRING_OR_WORD).find(([token]) => !/^(?:"|(?:true|false|null)$)/.test(token));
    const at = Number(/at position (\d+)/.exec(problem)?.[1] ?? strayWord?.index ?? /,\s*[\]},]/.exec(text)?.index);
    return { place: Number.isNaN(at) ? "JSON" : text.slice(0, at).split("\n").length, problem };
  }
}

/** Where SatNOGS, Space-Track and others put a TLE's name and its two lines. */
const TLE_KEYS = [
  ["TLE0", "TLE1", "TLE2"],
  ["TLE_LINE0", "TLE_LINE1", "TLE_LINE2"],
  ["NAME", "LINE1", "LINE2"],
] as const;

function parseQuotedTle(fields: OmmFields, place: string): ElementRecord | undefined {
  const keys = TLE_KEYS.find(([, first]) => first in fields);
  if (!keys) return undefined;
  const [record] = parseTle(keys.map((key) => typeof fields[key] === "string" ? fields[key] : ""));
  if (!record) return { place, problem: `${keys[1].toLowerCase()} holds no TLE` };
  return "problem" in record ? { ...record, place } : record;
}

function parseMessage(message: unknown, index: number): ElementRecord {
  const place = `message ${index + 1}`;
  if (!isObject(message)) return { place, problem: "expected an object" };
  const fields = withCapitalKeys(message);
  // An OMM may quote its TLE, but has more digits itself.
  return ("MEAN_MOTION" in fields ? undefined : parseQuotedTle(fields, place)) ?? parseOmm(fields, place);
}

/** The resolved orbits among earshot's own results. */
function parseResults(results: readonly unknown[]): ElementRecord[] {
  const resolved = results.filter(isObject).filter(({ status }) => status === "resolved");
  if (resolved.length === 0) return [{ place: "results", problem: "none is resolved, so there is no orbit to use" }];
  return resolved.map(({ omm, data }, index) => {
    const carrierHz = isObject(data) && typeof data.carrier_hz === "number" ? data.carrier_hz : undefined;
    return { ...parseMessage(omm, index), carrierHz };
  });
}

/** CelesTrak and Space-Track give a list, some tools one bare object, and earshot or a paged API its `results`. */
function parseMessages(document: unknown): ElementRecord[] {
  const list = isObject(document) && Array.isArray(document.results) ? document.results : document;
  if (!Array.isArray(list)) return [parseMessage(list, 0)];
  const isOurs = list !== document && list.every((result) => isObject(result) && /resolved$/.test(`${result.status}`));
  return isOurs ? parseResults(list) : list.map(parseMessage);
}

export function parseOmmJson(given: string): ElementRecord[] {
  const text = /NaN|Infinity/.test(given)
    ? given.replace(STRING_OR_WORD, (token) => NOT_A_NUMBER.test(token) ? "null" : token)
    : given;
  const whole = parseJson(text);
  if ("document" in whole) return parseMessages(whole.document);
  // A download that was cut short still holds every message up to its last closing brace.
  const mended = parseJson(`${text.slice(0, text.lastIndexOf("}") + 1)}]`);
  if ("problem" in mended) return [whole];
  const cutShort = { place: "JSON", problem: "the list does not end; the file is cut short" };
  return [...parseMessages(mended.document), /\}\s*,\s*\]$/.test(text) ? whole : cutShort];
}
