/** The way to a fleet's NATS servers. */
import { jetstream, type JetStreamClient, type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
import { type KV, Kvm } from "@nats-io/kv";
import { type Authenticator, type NatsConnection, PermissionViolationError, wsconnect } from "@nats-io/nats-core";
// @ts-types="@types/ws"
import { WebSocket } from "ws";
import { Backoff, LONGEST_RETRY_S, pause } from "../../../hw/transport/backoff.ts";
import { messageOf, printable } from "../../base/input_error.ts";
import { readTextFile } from "../../formats/text.ts";
import type { Identity } from "../../net/identity.ts";
import type { Reporter } from "../../net/reporter.ts";
import { monotonicS } from "../clocks.ts";
import type { Config } from "../config.ts";
import { PARTITIONS } from "../partitions.ts";
import { readCredentials, stationKeyAuthenticator } from "./credentials.ts";
import { bucketStream, bucketSubject, inboxOf, ORBIT_BUCKET, SOLVER_BUCKET } from "./names.ts";

export const ANSWER_TIMEOUT_MS = 10_000;
const PING_INTERVAL_MS = 30_000;
const MAX_PEM_BYTES = 1_048_576;
const MAX_FRAME_BYTES = 16 * 2 ** 20;
/** One for each partition, and as many again while partitions change hands. */
export const ENOUGH_CONSUMERS = 2 * PARTITIONS;

export interface Access {
  readonly servers: readonly string[];
  readonly trustedPem?: string;
  readonly authenticator: Authenticator;
  readonly originId: string;
}

/** One connection. Whatever is made on it ends with it. */
export interface Session {
  readonly connection: NatsConnection;
  readonly streams: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly orbits: KV;
  readonly solvers: KV;
}

export async function readAccess(
  { fleet, keyFile }: Config,
  identity: Identity,
  credentialsFile = fleet!.credentialsFile,
): Promise<Access> {
  const { servers, caFile } = fleet!;
  return {
    servers,
    trustedPem: caFile && await readTextFile(caFile, MAX_PEM_BYTES),
    authenticator: credentialsFile === undefined
      ? stationKeyAuthenticator(identity.key, await readTextFile(keyFile, MAX_PEM_BYTES))
      : await readCredentials(credentialsFile),
    originId: identity.id,
  };
}

const CURES: readonly (readonly [RegExp, string])[] = [
  // First, as it quotes the host name, which may hold any of the words below.
  [/ENOTFOUND|EAI_AGAIN/, "the host name was not found; check fleet.servers and this machine's DNS"],
  [/authoriz|authenticat/i, "the server does not accept this login; add it to the server's users, and reload that"],
  [/permission/i, "this login lacks a right; give it those that `earshot fleet users` prints"],
  [
    /stream not found|jetstream is not enabled|no responders|(?:^|\s)503\b/i,
    "the fleet's streams do not answer; run `earshot fleet setup`, and check that most servers are up",
  ],
  [
    /ECONNREFUSED|refused/,
    "nothing listens there; check that the server is running, and the port of its websocket block",
  ],
  [/cert/i, "its TLS certificate is not trusted; check the host name, or give the certificate as fleet.ca_file"],
  [
    /maximum consumers/i,
    `the account allows too few consumers; raise its max_consumers to ${ENOUGH_CONSUMERS} or more`,
  ],
  [/insufficient|maximum|exceeded/i, "the servers have no room for this; check their limits and disks"],
  [/timeout|timed out|unavailable/i, "it did not answer in time; check the link, and that most servers are up"],
  [
    /unexpected|ECONNRESET|EPROTO|SSL|TLS|corrupt|Parse Error|hang up/i,
    "it hung up; check that the port is that of a websocket block, and ws:// against wss://",
  ],
];

/** What went wrong, with the cure. */
export function explain(error: unknown): string {
  const detail = printable(messageOf(error)).slice(0, 200), cause = error instanceof Error && error.cause;
  const cure = CURES.find(([pattern]) => pattern.test(`${detail} ${cause ? messageOf(cause) : ""}`))?.[1];
  return cure ? `${cure} (${detail})` : detail;
}

export function isLackOfRight(error: unknown): boolean {
  return error instanceof Error && (error.cause ?? error) instanceof PermissionViolationError;
}

/** The keys of the results' bucket that match a pattern, those that were deleted included. */
export async function listKeys({ manager }: Session, pattern: string): Promise<string[]> {
  const filter = { subjects_filter: bucketSubject(ORBIT_BUCKET, pattern) };
  const { subjects = {} } = (await manager.streams.info(bucketStream(ORBIT_BUCKET), filter)).state;
  return Object.keys(subjects).map((subject) => subject.slice(bucketSubject(ORBIT_BUCKET, "").length));
}

export interface Traffic {
  bytesSent: number;
  bytesReceived: number;
}

/** The runtime's own WebSocket cannot be given a certificate to trust. */
function openSocket(url: string, trustedPem: string | undefined, traffic?: Traffic): WebSocket {
  const options = {
    ca: trustedPem,
    perMessageDeflate: false,
    maxPayload: MAX_FRAME_BYTES,
    handshakeTimeout: ANSWER_TIMEOUT_MS,
  };
  const socket = new WebSocket(url, options), send = socket.send.bind(socket);
  if (!traffic) return socket;
  socket.on("message", (data) => traffic.bytesReceived += (data as ArrayBuffer).byteLength);
  socket.send = (data: ArrayBuffer) => (traffic.bytesSent += data.byteLength, send(data));
  return socket;
}

/** Tries each server, in random order. If all fail, it throws what the last one that was running said. */
export async function connect(access: Access, traffic?: Traffic): Promise<Session> {
  const urls = access.servers.map((url) => ({ url, lot: Math.random() })).sort((a, b) => a.lot - b.lot);
  let failure: unknown;
  for (const { url } of urls) {
    try {
      return await connectTo(url, access, traffic);
    } catch (error) {
      if (failure === undefined || !/ECONNREFUSED/.test(messageOf(error))) failure = error;
    }
  }
  throw failure;
}

async function connectTo(
  url: string,
  { trustedPem, authenticator, originId }: Access,
  traffic?: Traffic,
): Promise<Session> {
  // The client calls every failure of a socket a refusal.
  let socketError: Error | undefined;
  const wsFactory = () => {
    const socket = openSocket(url, trustedPem, traffic).on("error", (error) => socketError = error);
    return Promise.resolve({ socket, encrypted: url.startsWith("wss:") });
  };
  const settings = {
    servers: url,
    authenticator,
    inboxPrefix: inboxOf(originId),
    // Behind a proxy or NAT, the addresses that the servers give for each other lead nowhere.
    ignoreClusterUpdates: true,
    reconnect: false,
    timeout: ANSWER_TIMEOUT_MS,
    pingInterval: PING_INTERVAL_MS,
    wsFactory: wsFactory as never,
  };
  const connection = await wsconnect(settings).catch((error) => Promise.reject(socketError ?? error));
  // Asking whether the account has JetStream would take one more right.
  const options = { timeout: ANSWER_TIMEOUT_MS, checkAPI: false };
  const streams = jetstream(connection, options), buckets = new Kvm(streams);
  const [orbits, solvers] = [await buckets.open(ORBIT_BUCKET), await buckets.open(SOLVER_BUCKET)];
  return { connection, streams, manager: await jetstreamManager(connection, options), orbits, solvers };
}

/** Runs on one session until `signal` aborts. If it throws, the session is closed and another is made. */
export type Duty = (session: Session, signal: AbortSignal) => Promise<void>;

/** Keeps a member connected, for ever, and at its duties. */
export class BrokerLink implements Traffic {
  bytesSent = 0;
  bytesReceived = 0;
  isConnected = false;
  /** Why the last session failed, until a duty has succeeded again. */
  problem?: string;

  constructor(private readonly access: Access, private readonly reporter: Reporter) {}

  /** For a duty to call when the servers have done what it asked. */
  confirm(): void {
    if (!this.isConnected) this.reporter.event("info", "fleet-linked", "linked with the fleet");
    this.isConnected = true;
    this.problem = undefined;
  }

  async run(duties: readonly Duty[], stop: AbortSignal): Promise<void> {
    const backoff = new Backoff();
    while (!stop.aborted) {
      const startS = monotonicS();
      try {
        await this.#serve(duties, stop);
      } catch (error) {
        if (stop.aborted) return;
        this.isConnected = false;
        this.problem = explain(error);
        this.reporter.count("fleet_failures");
        this.reporter.event("warning", "fleet-lost", `cannot reach the fleet: ${this.problem}`);
      }
      if (monotonicS() - startS > LONGEST_RETRY_S) backoff.reset();
      // At random, so that a fleet does not call back all at once.
      await pause(backoff.nextS() * (0.5 + Math.random() / 2), stop);
    }
  }

  async #serve(duties: readonly Duty[], stop: AbortSignal): Promise<void> {
    const session = await connect(this.access, this), ending = new AbortController();
    const end = () => ending.abort(), closed = session.connection.closed();
    stop.addEventListener("abort", end);
    if (stop.aborted) end();
    const running = duties.map((duty) => duty(session, ending.signal));
    try {
      await Promise.race([
        Promise.all(running),
        closed.then((error) => Promise.reject(error ?? new Error("the connection was lost"))),
      ]);
    } finally {
      end();
      stop.removeEventListener("abort", end);
      await session.connection.close();
      await Promise.allSettled(running);
    }
  }
}
