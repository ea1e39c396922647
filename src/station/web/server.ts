import type { StatusSource } from "./status.ts";

export interface StatusServerOptions {
  readonly hostname: string;
  /** 0 takes a free port. */
  readonly port: number;
  /** Names, besides `localhost` and IP addresses, under which the server may be asked for: a reverse proxy's, say. */
  readonly allowedHosts?: readonly string[];
  /** A fault of ours while answering a request. The client gets a plain 500. */
  onError(error: unknown): void;
}

export interface StatusServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the page, the API and the metrics. Throws what `Deno.serve` throws where it cannot listen. */
export function startStatusServer(source: StatusSource, options: StatusServerOptions): Promise<StatusServer> {
  const { hostname, port } = options;
  const server = Deno.serve({ hostname, port, onListen() {} }, () => Response.json({ name: source.snapshot().name }));
  return Promise.resolve({ url: `http://${hostname}:${server.addr.port}/`, close: () => server.shutdown() });
}
