import { ByteReader, ByteWriter } from "./bytes.ts";
import { readFields, requiredField, writeFields } from "./fields.ts";
import { type Bytes, type Identity, type Member, ORIGIN_ID_BYTES } from "./identity.ts";
import { Refusal } from "./refusal.ts";

/** With its topic, signature and seal, it still fits a frame. */
const MAX_PAYLOAD_BYTES = 64_000;
const MAX_TOPIC_BYTES = 256;
const RANDOM_ID_BYTES = 8;
export const TRANSIENT_ID_BYTES = ORIGIN_ID_BYTES + RANDOM_ID_BYTES;

const FIELD = { topic: 0, payload: 1 } as const;

/** A message for whoever is linked just now, as it is relayed. No station stores it. */
export interface SignedTransient {
  /** In hexadecimal: its origin's id, and random bytes. */
  readonly id: string;
  readonly body: Bytes;
  readonly signature: Bytes;
}

export interface TransientContent {
  readonly topic: string;
  readonly payload: Uint8Array;
}

function signedBytes(id: string, body: Bytes): Bytes {
  return new ByteWriter().text("earshot transient 1").raw(Uint8Array.fromHex(id)).raw(body).finish();
}

export async function signTransient(identity: Identity, content: TransientContent): Promise<SignedTransient> {
  const topic = new TextEncoder().encode(content.topic), { payload } = content;
  if (topic.length > MAX_TOPIC_BYTES || payload.length > MAX_PAYLOAD_BYTES) {
    throw new RangeError(`a topic of ${topic.length} bytes with a payload of ${payload.length} is too large to send`);
  }
  const id = identity.id + crypto.getRandomValues(new Uint8Array(RANDOM_ID_BYTES)).toHex();
  const body = writeFields(new ByteWriter(), { [FIELD.topic]: topic, [FIELD.payload]: payload }).finish();
  return { id, body, signature: await identity.sign(signedBytes(id, body)) };
}

/** Throws a Refusal unless `origin` made exactly this message. */
export async function verifyTransient(origin: Member, transient: SignedTransient): Promise<TransientContent> {
  const { id, body, signature } = transient;
  if (!await origin.hasSigned(signedBytes(id, body), signature)) {
    throw new Refusal("bad_signature", `it sent a message that ${origin.name} did not sign`);
  }
  const fields = readFields(new ByteReader(body));
  const topic = new TextDecoder().decode(requiredField(fields, FIELD.topic));
  return { topic, payload: requiredField(fields, FIELD.payload) };
}
