import { AckPolicy, type Consumer, type ConsumerInfo, DeliverPolicy, type JsMsg } from "@nats-io/jetstream";
import { nanos } from "@nats-io/nats-core";
import { Backoff, pause } from "../../../hw/transport/backoff.ts";
import { monotonicS } from "../clocks.ts";
import type { Session } from "./broker.ts";

/** Bounds what waits in memory, for each subject followed. */
const MESSAGES_PER_FETCH = 32;
const FETCH_WAIT_MS = 10_000;
/** The server removes a consumer that nobody has used for this long. */
const CONSUMER_LIFE_MS = 120_000;
/** A consumer can outlast a loss in its stream, and then waits in silence. So even a sound one is replaced this often. */
const RENEWAL_S = 300;

export const CONSUMER_SETTINGS = {
  ack_policy: AckPolicy.None,
  inactive_threshold: nanos(CONSUMER_LIFE_MS),
  num_replicas: 1,
  mem_storage: true,
} as const;

/** A message in a stream. After a restore its number is given out again, so its time tells it from its successor. */
export interface Place {
  readonly sequence: number;
  readonly storedNs: number;
}

/** A reader of the messages of some subjects. It outlasts a session. */
export interface Reader {
  readonly stream: string;
  readonly subject: string;
  /** The last message taken. */
  place?: Place;
  /** Throwing leaves the message to be taken again. */
  take(message: JsMsg): Promise<void>;
  /** Told how many messages are waiting, whenever that is known. */
  onPending(count: number): void;
  /** The last message taken is gone, so all is read again. `wasTrimmed`: it went with the stream's oldest, as by age. */
  onPlaceLost(wasTrimmed: boolean): void;
  onFailure(error: unknown): void;
}

/**
 * Hands over each message in order, until `signal` aborts. The reader's place is all the state there is, so a consumer
 * that fails or skips a message, as when its server dies, is simply replaced. Each consumer begins with the last message
 * taken, which shows that the stream still holds it.
 */
export async function follow(session: Session, reader: Reader, signal: AbortSignal): Promise<void> {
  const backoff = new Backoff();
  while (!signal.aborted) {
    let consumer: Consumer | undefined;
    try {
      consumer = await openConsumer(session, reader);
      await consume(consumer, reader, { signal, onFetched: () => backoff.reset() });
    } catch (error) {
      if (!signal.aborted) reader.onFailure(error);
    }
    consumer?.delete().catch(() => {});
    await pause(backoff.nextS(), signal);
  }
}

function losePlace(reader: Reader, wasTrimmed = false): void {
  reader.place = undefined;
  reader.onPlaceLost(wasTrimmed);
}

/** It never asks for a start beyond the stream's end: some servers move that back, and others wait for it. */
async function openConsumer({ manager, streams }: Session, reader: Reader): Promise<Consumer> {
  const { first_seq, last_seq } = (await manager.streams.info(reader.stream)).state;
  const sequence = reader.place?.sequence;
  if (sequence !== undefined && (sequence < first_seq || sequence > last_seq)) losePlace(reader, sequence < first_seq);
  const info = await manager.consumers.add(reader.stream, {
    ...CONSUMER_SETTINGS,
    filter_subject: reader.subject,
    ...reader.place && { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: reader.place.sequence },
  });
  return streams.consumers.getConsumerFromInfo(info);
}

/** Returns when the consumer is due to be replaced, or has shown that the reader's place is gone. */
async function consume(
  consumer: Consumer,
  reader: Reader,
  { signal, onFetched }: { readonly signal: AbortSignal; onFetched(): void },
): Promise<void> {
  const renewalS = monotonicS() + RENEWAL_S;
  let awaited = reader.place;
  let delivered = 0;
  let idle: ConsumerInfo | undefined = await consumer.info(true);
  while (!signal.aborted && monotonicS() < renewalS) {
    if (idle && idle.delivered.consumer_seq !== delivered) throw new Error("a message was lost on the way");
    if (idle?.num_pending === 0 && awaited) return losePlace(reader);
    if (idle && !awaited) reader.onPending(idle.num_pending);
    const before: number = delivered;
    for await (const message of fetchOnce(consumer, signal)) {
      const { deliverySequence, timestampNanos: storedNs, pending } = message.info;
      if (deliverySequence !== ++delivered) throw new Error("a message was skipped on the way");
      if (!awaited) await reader.take(message);
      else if (message.seq !== awaited.sequence || storedNs !== awaited.storedNs) return losePlace(reader);
      awaited = undefined;
      reader.place = { sequence: message.seq, storedNs };
      reader.onPending(pending);
    }
    // Silence is also what a consumer that no longer exists gives.
    idle = delivered > before || signal.aborted ? undefined : await consumer.info();
    onFetched();
  }
}

async function* fetchOnce(consumer: Consumer, signal: AbortSignal): AsyncGenerator<JsMsg> {
  if (signal.aborted) return;
  const messages = await consumer.fetch({ max_messages: MESSAGES_PER_FETCH, expires: FETCH_WAIT_MS });
  const stop = (): void => messages.stop();
  signal.addEventListener("abort", stop);
  try {
    for await (const message of messages) {
      if (signal.aborted) return;
      yield message;
    }
  } finally {
    signal.removeEventListener("abort", stop);
    stop();
  }
}
