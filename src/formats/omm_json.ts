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

/** CelesTrak and Space-Track give a list, some tools one bare object, and earshot its `results`. */
function messagesIn(document: unknown): unknown[] {
  if (Array.isArray(document)) return document;
  if (!isObject(document) || !Array.isArray(document.results)) return [document];
  return document.results.filter((result) => result?.status === "resolved").map((result) => result.omm);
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

function parseMessages(document: unknown): ElementRecord[] {
  return messagesIn(document).map((message, index) => {
    const place = `message ${index + 1}`;
    return isObject(message) ? parseOmm(withCapitalKeys(message), place) : { place, problem: "expected an object" };
  });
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
