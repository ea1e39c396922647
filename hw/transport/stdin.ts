import type { Transport } from "./transport.ts";

/** Standard input: the one transport that ends. It cannot be opened twice, so its connections share one reader. */
export function stdinTransport(): Transport {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  // A read that outlasts its connection is handed to the next, so that a silence loses no bytes.
  let pending: Promise<ReadableStreamReadResult<Uint8Array>> | undefined;
  return {
    label: "stdin",
    open() {
      const input = reader ??= Deno.stdin.readable.getReader();
      let isClosed = false;
      return Promise.resolve({
        resumes: true,
        async read() {
          const { value } = await (pending ??= input.read());
          if (!isClosed) pending = undefined;
          return value;
        },
        close() {
          isClosed = true;
          return Promise.resolve();
        },
      });
    },
    dispose: async () => await reader?.cancel().catch(() => {}),
  };
}
