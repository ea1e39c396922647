/** A client for NTRIP, the HTTP-like protocol by which casters hand out receivers' streams, in versions 1 and 2. */
import { didYouMean, messageOf, quote } from "../../src/base/input_error.ts";
import { VERSION } from "../../src/base/version.ts";
import { concatenate } from "../../src/formats/bytes.ts";
import { connect, hostLabel, tcpConnection } from "./tcp.ts";
import { type Connection, type Transport, TurnedAway } from "./transport.ts";

export interface NtripSource {
  readonly scheme: "ntrip";
  readonly hostname: string;
  readonly port: number;
  readonly isSecure: boolean;
  readonly mountPoint: string;
  /** `user:password`. No message or label holds it. */
  readonly credentials?: string;
}

const ANSWER_TIMEOUT_MS = 10_000;
const MAX_LINE_BYTES = 8192;
const MAX_HEADER_LINES = 100;
const MAX_TABLE_LINES = 20_000;
/** Public casters ban an address after some hundreds of failed calls in a day. These come to about 30, and 100. */
const UNTIL_MENDED = { firstS: 60, longestS: 3600 };
const UNTIL_FREE = { firstS: 10, longestS: 900 };
/** More than the headers that version 1 may send after its status line. */
const MAX_PREAMBLE_BYTES = 1024;
const HINT = 'expected "ntrip://USER:PASSWORD@HOST:PORT/MOUNTPOINT", or ntrips:// for TLS';

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** What follows `ntrip://`, or what is wrong with it. Users are often mail addresses, so the last `@` ends the password. */
export function parseNtrip(text: string, isSecure: boolean): NtripSource | string {
  const [, credentials, ipv6, name, portText, mountPoint] =
    /^(?:(.*)@)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?\/([!-?A-~]+)$/i.exec(text) ?? [];
  const hostname = ipv6 ?? name, port = Number(portText ?? (isSecure ? 443 : 2101));
  if (hostname === undefined || !(port >= 1 && port <= 65_535)) return HINT;
  const withPassword = credentials && percentDecoded(credentials.includes(":") ? credentials : `${credentials}:`);
  return { scheme: "ntrip", hostname, port, isSecure, mountPoint: mountPoint!, credentials: withPassword };
}

/** Hands out a connection's bytes as lines, or so many at a time. */
class ReplyReader {
  #held: Uint8Array = new Uint8Array(0);

  constructor(private readonly connection: Connection) {}

  get held(): Uint8Array {
    return this.#held;
  }

  async line(): Promise<string> {
    let end: number;
    while ((end = this.#held.indexOf(0x0a)) < 0) {
      if (this.#held.length > MAX_LINE_BYTES) throw new Error(NOT_A_CASTER);
      this.#held = concatenate([this.#held, (await this.connection.read())!.slice()]);
    }
    return new TextDecoder().decode(await this.some(end + 1)).trim();
  }

  async some(mostBytes = Infinity): Promise<Uint8Array> {
    if (this.#held.length === 0) this.#held = (await this.connection.read())!.slice();
    const bytes = this.#held.subarray(0, mostBytes);
    this.#held = this.#held.subarray(bytes.length);
    return bytes;
  }
}

const NOT_A_CASTER = "no NTRIP caster answers there; check the port, and whether it takes ntrip:// or ntrips://";

const HUNG_UP = "it hung up without an answer, as a caster does that is full, or that has this user connected " +
  "already; if that lasts, check the port, and whether it takes ntrip:// or ntrips://";
const WEB_PAGE = "it sent a web page, as a caster does that has banned this address; ask its operator, or check " +
  "that the port is a caster's";
const WAITS_FOR_POSITION = "the caster accepted the mount point, but has sent no data. One that picks or makes up a " +
  "station waits for a position (GGA), and is of no use here; choose the mount point of a single real station";

function request({ hostname, port, mountPoint, credentials }: NtripSource, version: 1 | 2): Uint8Array {
  const encoder = new TextEncoder();
  return encoder.encode([
    `GET /${mountPoint} HTTP/1.${version - 1}`,
    `Host: ${hostLabel(hostname, port)}`,
    ...version === 2 ? ["Ntrip-Version: Ntrip/2.0"] : [],
    `User-Agent: NTRIP earshot/${VERSION}`,
    ...credentials ? [`Authorization: Basic ${encoder.encode(credentials).toBase64()}`] : [],
    "Connection: close",
    "\r\n",
  ].join("\r\n"));
}

async function readHeaders(reply: ReplyReader): Promise<string> {
  const lines: string[] = [];
  for (let line; (line = await reply.line()) !== "";) {
    if (lines.push(line) > MAX_HEADER_LINES) throw new Error(NOT_A_CASTER);
  }
  return lines.join("\n");
}

/** A caster answers a mount point that it lacks with its table of those that it has. */
async function noSuchMountPoint(reply: ReplyReader, mountPoint: string): Promise<Error> {
  const known: string[] = [];
  for (let count = 0; count < MAX_TABLE_LINES; count++) {
    const line = await reply.line().catch(() => "ENDSOURCETABLE");
    if (line.startsWith("ENDSOURCETABLE")) break;
    if (line.startsWith("STR;")) known.push(line.split(";")[1]!);
  }
  const hint = didYouMean(mountPoint, known.filter((name) => name !== mountPoint));
  return new TurnedAway(
    `the caster has no mount point ${quote(mountPoint)} just now${hint}; check its name, and its receiver`,
    UNTIL_FREE,
  );
}

function unchunked(reply: ReplyReader): () => Promise<Uint8Array> {
  let left = 0;
  return async () => {
    if (left === 0) {
      left = parseInt(await reply.line() || await reply.line(), 16);
      if (!(left > 0)) throw new Error(left === 0 ? "the caster ended the stream" : "the caster's chunks are garbled");
    }
    const bytes = await reply.some(left);
    left -= bytes.length;
    return bytes;
  };
}

/** The caster may know only the other version. */
class NotUnderstood extends TurnedAway {
  constructor(message: string) {
    super(message, UNTIL_FREE);
  }
}

/** For a reply that ends before its first line does. */
function cutOff({ held }: ReplyReader): TurnedAway {
  if (held.length === 0) return new NotUnderstood(HUNG_UP);
  return isHtml(new TextDecoder().decode(held))
    ? new TurnedAway(WEB_PAGE, UNTIL_MENDED)
    : new NotUnderstood(NOT_A_CASTER);
}

function isHtml(text: string): boolean {
  return /^\s*<(?:!doctype|html|head|body)|^content-type:.*html/im.test(text);
}

/** Until data comes, a failure of the stream is put down to a caster that waits for a position. */
function awaitingData(read: () => Promise<Uint8Array>): Pick<Connection, "read" | "explainSilence"> {
  let preambleBytes = 0;
  return {
    async read() {
      const bytes = await read();
      // Every RTCM and UBX frame starts with a byte that is not ASCII.
      preambleBytes += bytes.some((byte) => byte >= 0x80) ? Infinity : bytes.length;
      return bytes;
    },
    explainSilence: () =>
      preambleBytes > MAX_PREAMBLE_BYTES ? undefined : new TurnedAway(WAITS_FOR_POSITION, UNTIL_FREE),
  };
}

/** Asks for the stream, and gives the way to read it. The caster's own words are not passed on: they may echo ours. */
async function ask(connection: Connection, source: NtripSource, version: 1 | 2): Promise<() => Promise<Uint8Array>> {
  const reply = new ReplyReader(connection);
  await connection.write!(request(source, version));
  const status = await reply.line().catch(() => Promise.reject(cutOff(reply)));
  // Version 1 may or may not send headers, and the decoders pass over any.
  if (status.startsWith("ICY 200")) return () => reply.some();
  const code = Number(/^HTTP\/1\.\d (\d{3})/.exec(status)?.[1]);
  const headers = code && code !== 401 && code !== 404 ? await readHeaders(reply).catch(() => "") : "";
  if (status.startsWith("SOURCETABLE") || code === 404 || /^content-type:.*sourcetable/im.test(headers)) {
    throw await noSuchMountPoint(reply, source.mountPoint);
  }
  if (code === 429 || code === 503) throw new TurnedAway(`the caster is full or busy (status ${code})`, UNTIL_FREE);
  const isPage = isHtml(`${status}\n${headers}\n${new TextDecoder().decode(reply.held.subarray(0, 32))}`);
  if (isPage && (!code || code === 200 || code === 403)) throw new TurnedAway(WEB_PAGE, UNTIL_MENDED);
  if (code === 401 || code === 403 || /^ERROR - Bad Password/i.test(status)) {
    const cure = source.credentials ? "check them, and that they cover this mount point" : "put them in the source";
    throw new TurnedAway(`the caster wants a user and password that it knows; ${cure}`, UNTIL_MENDED);
  }
  if (code !== 200) {
    throw new NotUnderstood(isPage ? WEB_PAGE : code ? `the caster answered with status ${code}` : NOT_A_CASTER);
  }
  return /^transfer-encoding:.*chunked/im.test(headers) ? unchunked(reply) : () => reply.some();
}

async function secured(socket: Deno.TcpConn, hostname: string, caFile?: string): Promise<Deno.TlsConn> {
  const caCerts = caFile === undefined ? [] : [await Deno.readTextFile(caFile)];
  return await Deno.startTls(socket, { hostname, caCerts });
}

/** `caFile` holds certificates to trust, besides those of the public authorities. */
export function ntripTransport(source: NtripSource, caFile?: string): Transport {
  const { hostname, port, isSecure, mountPoint } = source;
  const openAs = async (version: 1 | 2, signal: AbortSignal): Promise<Connection> => {
    let socket: Deno.TcpConn | Deno.TlsConn = await connect(hostname, port, signal), isLate = false;
    const hangUp = (): void => socket[Symbol.dispose]();
    const timer = setTimeout(() => (isLate = true, hangUp()), ANSWER_TIMEOUT_MS);
    signal.addEventListener("abort", hangUp);
    try {
      if (isSecure) await (socket = await secured(socket as Deno.TcpConn, hostname, caFile)).handshake();
      const connection = tcpConnection(socket);
      return { ...awaitingData(await ask(connection, source, version)), close: connection.close };
    } catch (error) {
      hangUp();
      if (isLate) throw new Error(`no answer in ${ANSWER_TIMEOUT_MS / 1000} s; ${NOT_A_CASTER}`, { cause: error });
      if (!/certificate/i.test(messageOf(error))) throw error;
      throw new Error(`its TLS certificate is not trusted (${messageOf(error)}); check the host name, or give ca_file`);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", hangUp);
    }
  };
  return {
    label: `${isSecure ? "ntrips" : "ntrip"}://${hostLabel(hostname, port)}/${mountPoint}`,
    open: (signal) =>
      openAs(2, signal).catch((error) =>
        error instanceof NotUnderstood && !signal.aborted ? openAs(1, signal) : Promise.reject(error)
      ),
  };
}
