import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
// @ts-types="@types/ws"
import { WebSocketServer } from "ws";
import { FrameSocket, SOCKET_OPTIONS } from "./frame_socket.ts";
import { HANDSHAKE_TIMEOUT_S } from "./handshake.ts";
import type { Reporter } from "./reporter.ts";

/** Connections that have not yet proved who they are. */
export const MAX_PENDING_HANDSHAKES = 64;

export interface ListenOptions {
  readonly hostname: string;
  /** 0 takes any free port. */
  readonly port: number;
  /** In PEM. */
  readonly tls?: { readonly cert: string; readonly key: string };
}

/** Runs the handshake, and resolves to whether the caller has proved itself a peer. */
export type Admit = (socket: FrameSocket, address: string) => Promise<boolean>;

interface Pending {
  readonly connection: Socket;
  readonly address: string;
  readonly timer: ReturnType<typeof setTimeout>;
}

/** Takes calls, on any path, and keeps strangers from using up what peers need. */
export class Listener {
  /** By remote address and port, which a TLS socket shares with the connection under it. Oldest first. */
  readonly #pending = new Map<string, Pending>();

  private constructor(
    private readonly server: Server,
    private readonly scheme: string,
    private readonly reporter: Reporter,
  ) {}

  /** Rejects with the system's error, such as EADDRINUSE. */
  static async open({ hostname, port, tls }: ListenOptions, admit: Admit, reporter: Reporter): Promise<Listener> {
    const server = tls ? (await import("node:https")).createServer(tls, turnAway) : createServer(turnAway);
    const listener = new Listener(server, tls ? "wss" : "ws", reporter);
    const upgrader = new WebSocketServer({ ...SOCKET_OPTIONS, noServer: true, clientTracking: false });
    server.on("connection", (connection: Socket) => listener.#hold(connection));
    server.on("upgrade", (request, stream, head) => {
      const endpoint = endpointOf(request.socket), address = request.socket.remoteAddress ?? "";
      upgrader.handleUpgrade(request, stream, head, async (webSocket) => {
        if (await admit(new FrameSocket(webSocket), address)) listener.#release(endpoint);
      });
    });
    await once(server.listen(port, hostname), "listening");
    server.on("error", (error) => reporter.event("error", "listen-failed", `cannot take a call: ${error.message}`));
    return listener;
  }

  get url(): string {
    const { address, port } = this.server.address() as AddressInfo;
    return `${this.scheme}://${address.includes(":") ? `[${address}]` : address}:${port}`;
  }

  /** Resolves once the admitted connections, which their owner closes, are gone too. */
  async close(): Promise<void> {
    for (const endpoint of this.#pending.keys()) this.#release(endpoint)?.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  #hold(connection: Socket): void {
    if (this.#pending.size >= MAX_PENDING_HANDSHAKES) this.#drop(this.#leastDeserving(), "handshakes_over_limit");
    const endpoint = endpointOf(connection);
    this.#release(endpoint)?.destroy();
    const timer = setTimeout(() => this.#drop(endpoint, "handshakes_timed_out"), HANDSHAKE_TIMEOUT_S * 1000);
    this.#pending.set(endpoint, { connection, address: connection.remoteAddress ?? "", timer });
    connection.once("close", () => this.#pending.get(endpoint)?.connection === connection && this.#release(endpoint));
  }

  /** The oldest connection of the address that has most. Refusing the newest would let idle ones lock peers out. */
  #leastDeserving(): string {
    const byAddress = Map.groupBy(this.#pending, ([, { address }]) => address);
    return byAddress.values().reduce((most, group) => group.length > most.length ? group : most)[0]![0];
  }

  #drop(endpoint: string, counter: string): void {
    this.reporter.count(counter);
    this.#release(endpoint)?.destroy();
  }

  #release(endpoint: string): Socket | undefined {
    const pending = this.#pending.get(endpoint);
    clearTimeout(pending?.timer);
    this.#pending.delete(endpoint);
    return pending?.connection;
  }
}

function endpointOf(connection: Socket): string {
  return `${connection.remoteAddress} ${connection.remotePort}`;
}

function turnAway(_request: IncomingMessage, response: ServerResponse): void {
  response.writeHead(426, { "content-type": "text/plain", "upgrade": "websocket", "connection": "close" });
  response.end("This port is for other earshot stations. The status page has its own.\n");
}
