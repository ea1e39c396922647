import { ByteReader, ByteWriter, malformed } from "./bytes.ts";
import { FEED_ID_BYTES, type SignedRecord, type Span } from "./feed.ts";
import { type Bytes, SIGNATURE_BYTES } from "./identity.ts";
import { MAX_BODY_BYTES } from "./record.ts";
import { type SignedTransient, TRANSIENT_ID_BYTES } from "./transient.ts";

/** The answer to one wanted span: all that the sender holds of it, up to the number `through`. */
export interface Delivery {
  readonly through: number;
  readonly records: readonly Omit<SignedRecord, "feed">[];
}

/** What two stations say once the handshake is done. docs/protocol.md gives the bytes. */
export type Message =
  | { readonly type: "ping" | "pong" | "ask" }
  | { readonly type: "have" | "want"; readonly spans: readonly Span[] }
  | { readonly type: "give"; readonly deliveries: readonly Delivery[] }
  | { readonly type: "notice" | "fetch" | "gone"; readonly id: string }
  | ({ readonly type: "transient" } & SignedTransient);

/** A message starts with its place in this list. Version 1 ends at `give`. */
const TYPES = ["ping", "pong", "ask", "have", "want", "give", "notice", "fetch", "gone", "transient"] as const;

/** In one `have` or `want`. */
export const MAX_SPANS = 512;
export const MAX_RECORD_NUMBER = 2 ** 48;

export function encodeMessage(message: Message): Bytes {
  const writer = new ByteWriter().byte(TYPES.indexOf(message.type));
  for (const { feed, first, last } of "spans" in message ? message.spans : []) {
    writer.raw(Uint8Array.fromHex(feed)).unsigned(first).unsigned(last - first);
  }
  for (const { through, records } of "deliveries" in message ? message.deliveries : []) {
    writer.unsigned(through).unsigned(records.length);
    for (const { number, body, signature } of records) writer.unsigned(through - number).sized(body).raw(signature);
  }
  if ("id" in message) writer.raw(Uint8Array.fromHex(message.id));
  if (message.type === "transient") writer.raw(message.signature).raw(message.body);
  return writer.finish();
}

/** Undefined for a type that a later release has added. */
export function decodeMessage(bytes: Bytes): Message | undefined {
  const reader = new ByteReader(bytes), type = TYPES[reader.unsigned()];
  if (type === undefined) return undefined;
  if (type === "have" || type === "want") return { type, spans: readList(reader, readSpan) };
  if (type === "give") return { type, deliveries: readList(reader, readDelivery) };
  if (type === "ping" || type === "pong" || type === "ask") return { type };
  const id = reader.raw(TRANSIENT_ID_BYTES).toHex();
  return type === "transient"
    ? { type, id, signature: reader.raw(SIGNATURE_BYTES), body: reader.rest() }
    : { type, id };
}

function readList<Item>(reader: ByteReader, read: (reader: ByteReader) => Item): Item[] {
  const items = [read(reader)];
  while (!reader.isAtEnd) {
    if (items.length === MAX_SPANS) throw malformed("it names too many spans");
    items.push(read(reader));
  }
  return items;
}

function readSpan(reader: ByteReader): Span {
  const feed = reader.raw(FEED_ID_BYTES).toHex(), first = reader.unsigned(MAX_RECORD_NUMBER);
  return { feed, first, last: first + reader.unsigned(MAX_RECORD_NUMBER - first) };
}

function readDelivery(reader: ByteReader): Delivery {
  const through = reader.unsigned(MAX_RECORD_NUMBER), records = [];
  for (let count = reader.unsigned(); count > 0; count--) {
    const number = through - reader.unsigned(through);
    records.push({ number, body: reader.sized(MAX_BODY_BYTES), signature: reader.raw(SIGNATURE_BYTES) });
  }
  return { through, records };
}
