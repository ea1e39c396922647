import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { gzipSync } from "node:zlib";
import { quote } from "../../base/input_error.ts";
import { hostCheck, hostName } from "./host_check.ts";
import { findRoute, HEALTH_PATH, type Reply, textReply } from "./routes.ts";
import type { StatusSource } from "../status.ts";

export const MAX_CONNECTIONS = 32;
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
    const route = await findRoute(path);
    // It costs next to nothing, and a monitor must not take a popular page for a dead station.
    if (path === HEALTH_PATH) return route(source, new URLSearchParams());
    const startS = monotonicS();
    if ((paidOffAtS - startS) * WORK_SHARE > WORK_BURST_S) {
      return textReply(429, ["Too many requests."], { "retry-after": "5" });
    }
    const reply = compressed(route(source, new URLSearchParams(query)), headers["accept-encoding"]);
    paidOffAtS = Math.max(paidOffAtS, startS) + (monotonicS() - startS) / WORK_SHARE;
    return reply;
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

/** An inactivity timeout would not do: a client could hold its place by sending a byte now and then. */
function limitLife(connection: Socket): void {
  const timer = setTimeout(() => connection.destroy(), CONNECTION_LIFE_S * 1000);
  connection.once("close", () => clearTimeout(timer));
}

/** Serves the page, the API and the metrics. Rejects with the system's error where it cannot listen. */
export async function startStatusServer(source: StatusSource, options: StatusServerOptions): Promise<StatusServer> {
  const answer = answerer(source, options);
  const server = createServer(async (request, response) => {
    const reply = await answer(request).catch((error) => {
      options.onError(error);
      return textReply(500, ["The station could not answer; its log says why."]);
    });
    send(response, reply);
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
