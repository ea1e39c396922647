import { messageOf } from "../../src/base/input_error.ts";
import { type Connection, READ_BUFFER_BYTES, type Transport } from "./transport.ts";

const CONNECT_TIMEOUT_MS = 10_000;

/** A TCP client. The name is looked up again at every opening. */
export function tcpTransport(hostname: string, port: number): Transport {
  return {
    label: `tcp:${hostLabel(hostname, port)}`,
    open: async (signal) => tcpConnection(await connect(hostname, port, signal)),
  };
}

export function hostLabel(hostname: string, port: number): string {
  return `${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
}

export async function connect(hostname: string, port: number, signal: AbortSignal): Promise<Deno.TcpConn> {
  const attempt = new AbortController();
  const giveUp = (): void => attempt.abort(new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`));
  const timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS);
  signal.addEventListener("abort", giveUp);
  try {
    return await Deno.connect({ hostname, port, signal: attempt.signal });
  } catch (error) {
    const isRefused = error instanceof Deno.errors.ConnectionRefused;
    const cause = isRefused ? "nothing listens there; start the server, or check the port" : messageOf(error);
    throw new Error(`cannot connect: ${cause}`, { cause: error });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", giveUp);
  }
}

export function tcpConnection(socket: Deno.Conn): Connection {
  const buffer = new Uint8Array(READ_BUFFER_BYTES);
  return {
    async read() {
      const length = await socket.read(buffer);
      if (length === null) throw new Error("the server closed the connection");
      return buffer.subarray(0, length);
    },
    async write(bytes) {
      while (bytes.length > 0) bytes = bytes.subarray(await socket.write(bytes));
    },
    close: () => Promise.resolve(socket[Symbol.dispose]()),
  };
}
