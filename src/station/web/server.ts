import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { gzipSync } from "node:zlib";
import { quote } from "../../base/input_error.ts";
import { hostCheck, hostName } from "./host_check.ts";
import { jsonReply, type Reply, RequestError, textReply } from "./reply.ts";
import { findRoute, HEALTH_PATH } from "./routes.ts";
import type { StatusSource } from "../status.ts";

export const MAX_CONNECTIONS = 32;
/** Streams of events stay open, and must leave room for a monitor. */
export const MAX_STREAMS = 8;
/** To send its one request and read the reply. */
const CONNECTION_LIFE_S = 30;
/** Stations sit on slow links, and pages shrink well. */
const COMPRESS_FROM_BYTES = 2048;
/** However many ask, replies get this share of the station's time, and this much at a stretch. */
const WORK_SHARE = 0.2;
const WORK_BURST_S = 5;

const COMMON_HEADERS = {
  "cache-control": "no-store",
  "connection": "close",
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

export interface StatusServerOptions {
  readonly hostname: string;
  /** 0 takes a free port. */
  readonly port: number;
  /** Names, besides this computer's own, under which the server may be asked for: a reverse proxy's, say. */
  readonly allowedHosts?: readonly string[];
  /** A fault of ours while answering a request. The client gets a plain 500. */
  onError(error: unknown): void;
  /** The clock that times the work. */
  monotonicS?(): number;
}

export interface StatusServer {
  /** Where this computer reaches it. */
  readonly url: string;
  /** Does not wait for clients. */
  close(): Promise<void>;
}

/** The address at which a server that listens on `hostname` is reached from the same computer. */
export function localUrl(hostname: string, port: number): string {
  const host = hostname === "0.0.0.0" ? "127.0.0.1" : hostname === "::" ? "::1" : hostname;
  return `http://${host.includes(":") ? `[${host}]` : host}:${port}/`;
}

function answerer(source: StatusSource, options: StatusServerOptions): (request: IncomingMessage) => Promise<Reply> {
  const { monotonicS = () => performance.now() / 1000 } = options;
  const isKnownHost = hostCheck([options.hostname, ...options.allowedHosts ?? []]);
  let paidOffAtS = -Infinity;
  return async ({ method, url = "", headers }) => {
    // A client that sends no Host is no browser.
    const host = hostName(headers.host ?? "localhost");
    if (!isKnownHost(host)) {
      return textReply(403, [`This station does not answer to ${quote(host)}. Add it to status.allowed_hosts.`]);
    }
    if (method !== "GET" && method !== "HEAD") {
      return textReply(405, ["The station is read-only."], { allow: "GET, HEAD" });
    }
    const [path = "", query] = url.split(/\?(.*)/s);
    const route = findRoute(path);
    // It costs next to nothing, and a monitor must not take a popular page for a dead station.
    if (path === HEALTH_PATH) return route(source, new URLSearchParams());
    const startS = monotonicS();
    if ((paidOffAtS - startS) * WORK_SHARE > WORK_BURST_S) {
      return textReply(429, ["Too many requests."], { "retry-after": "5" });
    }
    const parameters = new URLSearchParams(query);
    // This is how a stream's client says where it left off.
    if (headers["last-event-id"]) parameters.set("after", String(headers["last-event-id"]));
    try {
      return compressed(await route(source, parameters), headers["accept-encoding"]);
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      const { status, message } = error;
      return path.startsWith("/api/") ? jsonReply(status, { error: message }) : textReply(status, [message]);
    } finally {
      paidOffAtS = Math.max(paidOffAtS, startS) + (monotonicS() - startS) / WORK_SHARE;
    }
  };
}

function compressed(reply: Reply, acceptedEncodings = ""): Reply {
  const isAccepted = acceptedEncodings.split(",").some((encoding) => encoding.trim() === "gzip");
  if (!isAccepted || reply.body.length < COMPRESS_FROM_BYTES) return reply;
  const headers = { ...reply.headers, "content-encoding": "gzip" };
  return { ...reply, headers, body: gzipSync(reply.body, { level: 3 }) };
}

function send(response: ServerResponse, { status, headers, body }: Reply): void {
  response.writeHead(status, { ...COMMON_HEADERS, ...headers, "content-length": Buffer.byteLength(body) }).end(body);
}

const lifeTimers = new WeakMap<Socket, ReturnType<typeof setTimeout>>();

/** Counts from now. An inactivity timeout would not do: a client could hold its place by sending a byte now and then. */
function limitLife(connection: Socket): void {
  if (!lifeTimers.has(connection)) connection.once("close", () => clearTimeout(lifeTimers.get(connection)));
  clearTimeout(lifeTimers.get(connection));
  lifeTimers.set(connection, setTimeout(() => connection.destroy(), CONNECTION_LIFE_S * 1000));
}

/** The connection lives for as long as its client keeps reading. */
async function sendStream(response: ServerResponse, connection: Socket, reply: Reply): Promise<void> {
  const closing = new AbortController();
  const { signal } = closing;
  if (connection.destroyed) return;
  connection.once("close", () => closing.abort());
  response.writeHead(reply.status, { ...COMMON_HEADERS, ...reply.headers }).write(reply.body);
  for await (const text of reply.stream!(signal)) {
    if (signal.aborted) return;
    limitLife(connection);
    if (!response.write(text)) await once(response, "drain", { signal }).catch(() => {});
  }
}

/** Serves the page, the API and the metrics. Rejects with the system's error where it cannot listen. */
export async function startStatusServer(source: StatusSource, options: StatusServerOptions): Promise<StatusServer> {
  const answer = answerer(source, options);
  let streams = 0;
  const server = createServer(async (request, response) => {
    const reply = await answer(request).catch((error) => {
      options.onError(error);
      return textReply(500, ["The station could not answer; its log says why."]);
    });
    if (!reply.stream || request.method === "HEAD") return send(response, reply);
    if (streams >= MAX_STREAMS) return send(response, textReply(429, ["Too many streams."], { "retry-after": "5" }));
    streams++;
    await sendStream(response, request.socket, reply).catch(options.onError);
    streams--;
  });
  server.maxConnections = MAX_CONNECTIONS;
  // One request a connection, so that none can queue up replies that it never reads.
  server.maxRequestsPerSocket = 1;
  server.on("connection", limitLife);
  await once(server.listen(options.port, options.hostname), "listening");
  server.on("error", options.onError);
  return {
    url: localUrl(options.hostname, (server.address() as AddressInfo).port),
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
