import { messageOf } from "../base/input_error.ts";
import type { ElementRecord, PublishedOrbit } from "./element_set.ts";
import { type OmmFields, parseOmm, toOmmJson } from "./omm.ts";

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

function parseJson(text: string): { document: unknown } | { failure: string } {
  try {
    return { document: JSON.parse(text) };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

function parseMessage(message: unknown, index: number): ElementRecord {
  const place = `message ${index + 1}`;
  return isObject(message) ? parseOmm(withCapitalKeys(message), place) : { place, problem: "expected an object" };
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

/** CelesTrak and Space-Track give a list, some tools one bare object, and earshot its `results`. */
function parseMessages(document: unknown): ElementRecord[] {
  if (isObject(document) && Array.isArray(document.results)) return parseResults(document.results);
  return (Array.isArray(document) ? document : [document]).map(parseMessage);
}

export function parseOmmJson(text: string): ElementRecord[] {
  const whole = parseJson(text);
  if ("document" in whole) return parseMessages(whole.document);
  // A download that was cut short still holds every message up to its last closing brace.
  const mended = parseJson(`${text.slice(0, text.lastIndexOf("}") + 1)}]`);
  if ("failure" in mended) return [{ place: "JSON", problem: whole.failure }];
  return [...parseMessages(mended.document), {
    place: "JSON",
    problem: "the list does not end; the file is cut short",
  }];
}
