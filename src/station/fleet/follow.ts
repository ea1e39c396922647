import { AckPolicy, type Consumer, DeliverPolicy, type JsMsg } from "@nats-io/jetstream";
import { nanos } from "@nats-io/nats-core";
import { Backoff, pause } from "../../../hw/transport/backoff.ts";
import type { Session } from "./broker.ts";

/** Bounds what waits in memory, for each subject followed. */
const MESSAGES_PER_FETCH = 32;
const FETCH_WAIT_MS = 10_000;
/** The server removes a consumer that nobody has used for this long. */
const CONSUMER_LIFE_MS = 120_000;

/** A reader's place in the messages of some subjects. It outlasts a session. */
export interface Reader {
  readonly stream: string;
  readonly subject: string;
  /** The stream's number of the last message taken. */
  sequence: number;
  /** When the stream was made. One that is made anew numbers its messages anew. */
  streamCreated?: string;
  /** Throwing leaves the message to be taken again. */
  take(message: JsMsg): Promise<void>;
  /** Told how many messages are waiting, whenever that is known. */
  onPending(count: number): void;
  onFailure(error: unknown): void;
}

/**
 * Hands over each message once and in order, until `signal` aborts. The reader's place is all the state there is, so a
 * consumer that fails or skips a message, as when its server dies, is simply replaced.
 */
export async function follow(session: Session, reader: Reader, signal: AbortSignal): Promise<void> {
  const backoff = new Backoff();
  while (!signal.aborted) {
    let consumer: Consumer | undefined;
    try {
      const { created } = await session.manager.streams.info(reader.stream);
      if (created !== reader.streamCreated) Object.assign(reader, { streamCreated: created, sequence: 0 });
      const info = await session.manager.consumers.add(reader.stream, {
        filter_subject: reader.subject,
        deliver_policy: DeliverPolicy.StartSequence,
        opt_start_seq: reader.sequence + 1,
        ack_policy: AckPolicy.None,
        inactive_threshold: nanos(CONSUMER_LIFE_MS),
        num_replicas: 1,
        mem_storage: true,
      });
      consumer = session.streams.consumers.getConsumerFromInfo(info);
      reader.onPending(info.num_pending);
      for (let delivered = 0; !signal.aborted; backoff.reset()) {
        delivered = await fetchOnce(consumer, reader, { delivered, signal });
      }
    } catch (error) {
      if (!signal.aborted) reader.onFailure(error);
    }
    consumer?.delete().catch(() => {});
    await pause(backoff.nextS(), signal);
  }
}

/** Gives how many messages the consumer has now delivered. */
async function fetchOnce(
  consumer: Consumer,
  reader: Reader,
  { delivered, signal }: { delivered: number; signal: AbortSignal },
): Promise<number> {
  const messages = await consumer.fetch({ max_messages: MESSAGES_PER_FETCH, expires: FETCH_WAIT_MS });
  const stop = () => messages.stop(), before = delivered;
  signal.addEventListener("abort", stop);
  try {
    for await (const message of messages) {
      if (signal.aborted) break;
      if (message.info.deliverySequence !== ++delivered) throw new Error("a message was skipped on the way");
      await reader.take(message);
      reader.sequence = message.seq;
      reader.onPending(message.info.pending);
    }
  } finally {
    signal.removeEventListener("abort", stop);
    stop();
  }
  if (delivered > before || signal.aborted) return delivered;
  // Silence is also what a consumer that no longer exists gives.
  const info = await consumer.info();
  if (info.delivered.consumer_seq !== delivered) throw new Error("a message was lost on the way");
  reader.onPending(info.num_pending);
  return delivered;
}
