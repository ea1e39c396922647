import { ByteWriter } from "./bytes.ts";
import { type Bytes, type Identity, type Member, ORIGIN_ID_BYTES } from "./identity.ts";
import { decodeContent, encodeContent, type RecordContent, type UnknownContent } from "./record.ts";
import { Refusal } from "./refusal.ts";

/**
 * A feed is the records that one station made in one run, numbered from 1. Its id, in hexadecimal, is the station's id
 * and a random tag. So a station that has lost its disk, or is restored from a backup, never reuses a number.
 */
export type FeedId = string;

const FEED_TAG_BYTES = 6;
export const FEED_ID_BYTES = ORIGIN_ID_BYTES + FEED_TAG_BYTES;
/** The most feeds kept of one station. Each loss of its disk within a window can begin 16 more. */
export const MAX_FEEDS_PER_ORIGIN = 256;

/** The records of a feed from `first` to `last`, both included. */
export interface Span {
  readonly feed: FeedId;
  readonly first: number;
  readonly last: number;
}

/** A record as it is stored and relayed. */
export interface SignedRecord {
  readonly feed: FeedId;
  readonly number: number;
  readonly body: Bytes;
  readonly signature: Bytes;
}

/** A record whose signature is good, with its body decoded. */
export interface TrustedRecord extends SignedRecord {
  readonly content: RecordContent | UnknownContent;
}

export function newFeedId(origin: Member): FeedId {
  return origin.id + crypto.getRandomValues(new Uint8Array(FEED_TAG_BYTES)).toHex();
}

export function originOf(feed: FeedId): string {
  return feed.slice(0, 2 * ORIGIN_ID_BYTES);
}

/** Widens the span that `spans` holds for this feed, so that it covers `span` too. */
export function cover(spans: Map<FeedId, Span>, span: Span): void {
  const { first, last } = spans.get(span.feed) ?? span;
  spans.set(span.feed, { feed: span.feed, first: Math.min(first, span.first), last: Math.max(last, span.last) });
}

function signedBytes(feed: FeedId, number: number, body: Bytes): Bytes {
  return new ByteWriter().text("earshot record 1").raw(Uint8Array.fromHex(feed)).unsigned(number).raw(body).finish();
}

export async function signRecord(
  identity: Identity,
  { feed, number, content }: Pick<SignedRecord, "feed" | "number"> & { readonly content: RecordContent },
): Promise<TrustedRecord> {
  return await signBody(identity, { feed, number, body: encodeContent(content) });
}

export async function signBody(
  identity: Identity,
  { feed, number, body }: Omit<SignedRecord, "signature">,
): Promise<TrustedRecord> {
  // Decoded again, so that the origin works with the same rounded values as its peers.
  const rounded = decodeContent(body);
  return { feed, number, body, content: rounded, signature: await identity.sign(signedBytes(feed, number, body)) };
}

/** Throws a Refusal unless `origin` made exactly this record. */
export async function verifyRecord(origin: Member, record: SignedRecord): Promise<TrustedRecord> {
  if (!await origin.hasSigned(signedBytes(record.feed, record.number, record.body), record.signature)) {
    throw new Refusal("bad_signature", `it sent a record that ${origin.name} did not sign`);
  }
  return { ...record, content: decodeContent(record.body) };
}
