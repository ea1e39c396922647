import type { z } from "zod";
import { InputError, messageOf } from "../../../src/base/input_error.ts";
import { readTextFile } from "../../../src/formats/text.ts";

/** A JSON file that fits a schema. The error names the first key that does not. */
export async function readJsonFile<Content>(
  path: string,
  schema: z.ZodType<Content>,
  maxBytes: number,
): Promise<Content> {
  return parseJson(await readTextFile(path, maxBytes), schema, path);
}

/** A whole number that a double would round, such as a count of samples since 1970, comes as a bigint. */
function exactly(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" && !Number.isSafeInteger(value) && /^\d+$/.test(context?.source ?? "")
    ? BigInt(context!.source!)
    : value;
}

export function parseJson<Content>(text: string, schema: z.ZodType<Content>, place: string): Content {
  let json: unknown;
  try {
    json = JSON.parse(text, /\d{16}/.test(text) ? exactly : undefined);
  } catch (cause) {
    throw new InputError(place, `this is not JSON (${messageOf(cause)}); check that it is the right file`, { cause });
  }
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const { path: keys, message } = parsed.error.issues[0]!;
  throw new InputError(place, keys.length > 0 ? `${keys.join(".")}: ${message}` : message);
}
