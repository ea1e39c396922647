import { formatDuration } from "../../src/base/duration.ts";
import { messageOf, printable } from "../../src/base/input_error.ts";
import { Backoff, LONGEST_RETRY_S, pause } from "./backoff.ts";
import { type Connection, type Transport, TurnedAway } from "./transport.ts";

export interface KeepOpenOptions {
  readonly signal: AbortSignal;
  /** A read that brings nothing for this long fails. */
  readonly silenceS: number;
  /** Reads the connection. Throwing has it closed and opened again; returning ends `keepOpen`. */
  use(connection: Connection): Promise<void>;
  /** `reason` starts with the transport's label. */
  onFailure(reason: string): void;
}

/** Opens a transport, and again with back-off after every failure or silence, until `use` returns or `signal` aborts. */
export async function keepOpen(transport: Transport, options: KeepOpenOptions): Promise<void> {
  const { signal } = options;
  const backoff = new Backoff();
  while (!signal.aborted) {
    const lifetime = { openedMs: Infinity };
    try {
      await useOnce(transport, options, lifetime);
      break;
    } catch (error) {
      if (signal.aborted) break;
      const retry = error instanceof TurnedAway ? error.retry : undefined;
      if (!retry && performance.now() - lifetime.openedMs > LONGEST_RETRY_S * 1000) backoff.reset();
      const waitS = backoff.nextS(retry);
      const next = retry ? ` (the next try is in ${formatDuration(waitS)})` : "";
      options.onFailure(printable(`${transport.label}: ${messageOf(error)}${next}`));
      await pause(waitS, signal);
    }
  }
  await transport.dispose?.();
}

async function useOnce(transport: Transport, options: KeepOpenOptions, lifetime: { openedMs: number }): Promise<void> {
  const connection = await transport.open(options.signal);
  lifetime.openedMs = performance.now();
  const { resumes, write } = connection;
  try {
    await options.use({
      resumes,
      read: () =>
        withinSilence(connection.read(), "nothing has arrived", options)
          .catch((error) => Promise.reject(connection.explainSilence?.() ?? error)),
      write: write && ((bytes) => withinSilence(write(bytes), "it has accepted nothing", options)),
      close: () => connection.close(),
    });
  } finally {
    await connection.close();
  }
}

/** Not Promise.race, which would keep every chunk alive for as long as the signal lives. */
function withinSilence<T>(work: Promise<T>, complaint: string, { signal, silenceS }: KeepOpenOptions): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const onAbort = (): void => reject(signal.reason);
  const timer = setTimeout(() => reject(new Error(`${complaint} for ${formatDuration(silenceS)}`)), silenceS * 1000);
  signal.addEventListener("abort", onAbort);
  if (signal.aborted) onAbort();
  work.then(resolve, reject);
  return promise.finally(() => {
    clearTimeout(timer);
    signal.removeEventListener("abort", onAbort);
  });
}
