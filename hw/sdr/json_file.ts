import type { z } from "zod";
import { InputError, messageOf } from "../../src/base/input_error.ts";
import { readTextFile } from "../../src/formats/text.ts";

/** A JSON file that fits a schema. The error names the first key that does not. */
export async function readJsonFile<Content>(
  path: string,
  schema: z.ZodType<Content>,
  maxBytes: number,
): Promise<Content> {
  const text = await readTextFile(path, maxBytes);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new InputError(path, `this is not JSON (${messageOf(cause)}); check that it is the right file`, { cause });
  }
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const { path: keys, message } = parsed.error.issues[0]!;
  throw new InputError(path, keys.length > 0 ? `${keys.join(".")}: ${message}` : message);
}
