/**
 * What a station publishes: the part of some of its records that falls in one partition, signed again. A record holds
 * all the signals of an epoch, and a solver is to be sent only its own.
 */
import { ByteReader, ByteWriter, malformed } from "../../net/bytes.ts";
import { FEED_ID_BYTES, type FeedId, originOf, type SignedRecord, type TrustedRecord } from "../../net/feed.ts";
import { type Bytes, type Identity, type Member, SIGNATURE_BYTES } from "../../net/identity.ts";
import { MAX_RECORD_NUMBER } from "../../net/messages.ts";
import {
  decodeContent,
  encodeContent,
  MAX_BODY_BYTES,
  type RecordContent,
  type UnknownContent,
} from "../../net/record.ts";
import { Refusal } from "../../net/refusal.ts";
import { middleHzOf, partitionOf, partitionsNear } from "../partitions.ts";

const BATCH_VERSION = 1;
export const MAX_BATCH_BYTES = 262_144;
/** A solver relays nothing, so it keeps no signature once it has checked it. */
const NO_SIGNATURE = new Uint8Array(0);

export interface Batch {
  readonly partition: number;
  readonly bytes: Bytes;
}

function signedBytes(content: Bytes): Bytes {
  return new ByteWriter().text("earshot batch").raw(content).finish();
}

/** What each partition gets of a record. */
function partsOf(content: RecordContent | UnknownContent): (readonly [partition: number, part: RecordContent])[] {
  if (content.kind === "track") return partitionsNear(middleHzOf(content.track)).map((it) => [it, content]);
  if (content.kind !== "epoch") return [];
  return [...Map.groupBy(content.measurements, ({ signal }) => partitionOf(signal))]
    .map(([partition, measurements]) => [partition, { ...content, measurements }]);
}

function isAllOf(partition: number, content: RecordContent): boolean {
  const partitions = partsOf(content).map(([each]) => each);
  return content.kind === "track" ? partitions.includes(partition) : partitions.every((each) => each === partition);
}

/** One batch for each partition that these records of one feed touch. */
export function cutIntoBatches(
  identity: Identity,
  feed: FeedId,
  records: readonly Pick<SignedRecord, "number" | "body">[],
): Promise<Batch[]> {
  const writers = new Map<number, ByteWriter>();
  for (const { number, body } of records) {
    for (const [partition, part] of partsOf(decodeContent(body))) {
      const writer = writers.get(partition) ??
        new ByteWriter().unsigned(BATCH_VERSION).unsigned(partition).raw(Uint8Array.fromHex(feed));
      writers.set(partition, writer.unsigned(number).sized(encodeContent(part)));
    }
  }
  return Promise.all([...writers].map(async ([partition, writer]) => {
    const signature = await identity.sign(signedBytes(writer.finish()));
    return { partition, bytes: writer.raw(signature).finish() };
  }));
}

/** The records of a batch from this partition's subjects. Throws a Refusal unless a member made exactly this. */
export async function openBatch(
  bytes: Bytes,
  { partition, members }: { readonly partition: number; readonly members: ReadonlyMap<string, Member> },
): Promise<TrustedRecord[]> {
  const content = bytes.subarray(0, -SIGNATURE_BYTES), reader = new ByteReader(content);
  if (reader.unsigned() !== BATCH_VERSION) {
    throw new Refusal("wrong_version", "it is of a later version; upgrade earshot");
  }
  const signedPartition = reader.unsigned(),
    feed = reader.raw(FEED_ID_BYTES).toHex(),
    origin = members.get(originOf(feed));
  if (!origin) {
    throw new Refusal("unknown_key", `its station, ${originOf(feed)}, is not in the roster; add it, if you know it`);
  }
  if (!await origin.hasSigned(signedBytes(content), bytes.subarray(-SIGNATURE_BYTES))) {
    throw new Refusal("bad_signature", `${origin.name} did not sign it; check who can write to the stream`);
  }
  const records: TrustedRecord[] = [];
  while (!reader.isAtEnd) {
    const number = reader.unsigned(MAX_RECORD_NUMBER),
      body = reader.sized(MAX_BODY_BYTES),
      decoded = decodeContent(body);
    if (decoded.kind !== "epoch" && decoded.kind !== "track") continue;
    if (signedPartition !== partition || !isAllOf(partition, decoded)) throw malformed("it is in the wrong partition");
    records.push({ feed, number, body, signature: NO_SIGNATURE, content: decoded });
  }
  return records;
}
