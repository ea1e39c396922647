import { type ByteReader, type ByteWriter, malformed } from "./bytes.ts";
import type { Bytes } from "./identity.ts";

/** Tagged fields: each has a number and a length, so a reader can step over those that it does not know. */
export type Fields = ReadonlyMap<number, Bytes>;

const MAX_FIELDS = 64;

export function writeFields(writer: ByteWriter, fields: Readonly<Record<number, Uint8Array | undefined>>): ByteWriter {
  for (const [tag, value] of Object.entries(fields)) if (value) writer.unsigned(Number(tag)).sized(value);
  return writer;
}

/** Reads to the end. */
export function readFields(reader: ByteReader): Fields {
  const fields = new Map<number, Bytes>();
  while (!reader.isAtEnd) {
    const tag = reader.unsigned();
    if (fields.has(tag) || fields.size === MAX_FIELDS) throw malformed("a field is repeated, or there are too many");
    fields.set(tag, reader.sized(Number.MAX_SAFE_INTEGER));
  }
  return fields;
}

export function requiredField(fields: Fields, tag: number): Bytes {
  const value = fields.get(tag);
  if (!value) throw malformed(`field ${tag} is missing`);
  return value;
}
