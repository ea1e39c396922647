import { readFileSync } from "node:fs";
import { z } from "zod";
import { pause } from "../../../hw/transport/backoff.ts";
import type { RecordStore } from "../../net/exchange.ts";
import { originOf, type SignedRecord, type Span } from "../../net/feed.ts";
import type { Identity } from "../../net/identity.ts";
import type { Reporter } from "../../net/reporter.ts";
import { writeFileAtomically } from "../atomic_file.ts";
import { cutIntoBatches, MAX_SOURCE_BYTES } from "./batch.ts";
import type { Session } from "./broker.ts";
import { recordSubject } from "./names.ts";

/** A subject that no solver follows. */
const PROBE_PARTITION = "probe";
const WRONG_STREAM = /expected stream does not match/;

const progressFile = z.object({
  version: z.literal(1),
  /** The stream's number of the last batch that it took. */
  sequence: z.number(),
  /** `through` is the last record that the stream has. `sending` ends a round that it may have in part. */
  feeds: z.record(z.string(), z.object({ through: z.number(), sending: z.number().optional() })),
});

type Progress = z.output<typeof progressFile>;

/** Resolves if this login may publish to the subject and a stream stands behind it. Nothing is stored. */
export async function probeSubject({ streams }: Session, subject: string): Promise<void> {
  await streams.publish(subject, undefined, { expect: { streamName: "NONE" } }).catch((error) => {
    if (!WRONG_STREAM.test(error.message)) throw error;
  });
}

export function probeRecords(session: Session, originId: string): Promise<void> {
  return probeSubject(session, recordSubject(PROBE_PARTITION, originId));
}

export interface PublisherOptions {
  readonly identity: Identity;
  readonly store: Pick<RecordStore, "held" | "read">;
  readonly progressPath: string;
  readonly intervalS: number;
  readonly reporter: Reporter;
  /** The stream has answered. */
  onConfirmed(): void;
}

/**
 * Sends a station's own records to the stream, straight from its store. The end of each round is saved before it is
 * sent, so that after any failure the same batches are sent again, and the stream knows them for repeats.
 */
export class Publisher {
  #progress: Progress = { version: 1, sequence: 0, feeds: {} };

  constructor(private readonly options: PublisherOptions) {
    try {
      this.#progress = progressFile.parse(JSON.parse(readFileSync(options.progressPath, "utf8")));
    } catch {
      // Without it all is sent again, and solvers pass over what they have.
    }
  }

  /** Whether the store holds records that the stream has not confirmed. */
  get isBehind(): boolean {
    return this.#unsent().length > 0;
  }

  readonly duty = async (session: Session, signal: AbortSignal): Promise<void> => {
    const { identity, intervalS, onConfirmed } = this.options;
    await probeRecords(session, identity.id);
    onConfirmed();
    while (!signal.aborted) {
      for (const span of this.#unsent()) {
        for (let { first } = span; first <= span.last && !signal.aborted;) {
          first = await this.#sendRound(session, { ...span, first }) + 1;
        }
      }
      await pause(intervalS, signal);
    }
  };

  #ownFeeds(): Span[] {
    return this.options.store.held().filter(({ feed }) => originOf(feed) === this.options.identity.id);
  }

  #unsent(): Span[] {
    return this.#ownFeeds().map((span) => ({ ...span, first: (this.#progress.feeds[span.feed]?.through ?? 0) + 1 }))
      .filter(({ first, last }) => first <= last);
  }

  #read(span: Span): SignedRecord[] {
    let bytes = 0;
    // As the store counts, so that it has read at least this far.
    return this.options.store.read(span, MAX_SOURCE_BYTES)
      .filter(({ body, signature }) => (bytes += body.length + signature.length) <= MAX_SOURCE_BYTES);
  }

  /** Gives the number of the last record that it has dealt with. */
  async #sendRound({ streams }: Session, span: Span): Promise<number> {
    const { identity, reporter } = this.options, { feed, first } = span, progress = this.#progress;
    const last = progress.feeds[feed]?.sending ?? span.last, records = this.#read({ feed, first, last });
    const through = records.at(-1)?.number ?? last, batches = await cutIntoBatches(identity, feed, records);
    progress.feeds[feed] = { through: first - 1, sending: through };
    if (batches.length > 0) this.#save();
    const receipts = await Promise.all(
      batches.map(({ partition, bytes, id }) =>
        streams.publish(recordSubject(partition, identity.id), bytes, { msgID: id })
      ),
    );
    reporter.count("fleet_batches_published", receipts.length);
    if (receipts.some(({ seq, duplicate }) => !duplicate && seq <= progress.sequence)) {
      reporter.event(
        "info",
        "fleet-refill",
        "the fleet's stream has been made anew, so all that is stored is sent again",
      );
      this.#progress = { version: 1, sequence: 0, feeds: {} };
      return Infinity;
    }
    progress.sequence = Math.max(progress.sequence, ...receipts.map(({ seq }) => seq));
    progress.feeds[feed] = { through };
    if (batches.length > 0) this.#save();
    return through;
  }

  #save(): void {
    const { progressPath, reporter } = this.options, { feeds } = this.#progress;
    const held = new Set(this.#ownFeeds().map(({ feed }) => feed));
    for (const feed in feeds) if (held.size > 0 && !held.has(feed)) delete feeds[feed];
    try {
      writeFileAtomically(progressPath, JSON.stringify(this.#progress));
    } catch {
      // A full disk, which the store reports, is no reason to keep back what it holds.
      reporter.count("fleet_progress_unsaved");
    }
  }
}
