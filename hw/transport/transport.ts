/** An open stream of bytes from a device, a socket, a file or a program. */
export interface Connection {
  /** It goes on from the very byte at which the connection before it stopped. */
  readonly resumes?: boolean;
  /** The next bytes, valid until the next call, or undefined at the end. It rejects with why the stream broke. */
  read(): Promise<Uint8Array | undefined>;
  /** Absent where bytes flow one way only. */
  write?(bytes: Uint8Array): Promise<void>;
  /** Why nothing comes, where the way in which the connection began suggests a cause. */
  explainSilence?(): Error | undefined;
  /** Releases everything. It may be called while a read is pending. */
  close(): Promise<void>;
}

/** A way to a receiver's bytes, which can be opened again and again. */
export interface Transport {
  readonly label: string;
  /** Rejects with the cause and, where there is one, the cure. */
  open(signal: AbortSignal): Promise<Connection>;
  /** Releases what outlives a connection. */
  dispose?(): Promise<void>;
}

/** The most bytes that one read returns. */
export const READ_BUFFER_BYTES = 65_536;

/** A server has turned us away, and may ban an address that keeps asking. The waits double from `firstS` to `longestS`. */
export class TurnedAway extends Error {
  constructor(message: string, readonly retry: { readonly firstS: number; readonly longestS: number }) {
    super(message);
  }
}
