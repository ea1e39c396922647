import type { Session } from "./broker.ts";
import { recordSubject } from "./names.ts";

/** A subject that no solver follows. */
const PROBE_PARTITION = "probe";
const WRONG_STREAM = /expected stream does not match/;

/** Resolves if this login may publish to the subject and a stream stands behind it. Nothing is stored. */
export async function probeSubject({ streams }: Session, subject: string): Promise<void> {
  await streams.publish(subject, undefined, { expect: { streamName: "NONE" } }).catch((error) => {
    if (!WRONG_STREAM.test(error.message)) throw error;
  });
}

export function probeRecords(session: Session, originId: string): Promise<void> {
  return probeSubject(session, recordSubject(PROBE_PARTITION, originId));
}
