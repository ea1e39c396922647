/** A client for NTRIP, the HTTP-like protocol by which casters hand out receivers' streams, in versions 1 and 2. */
import { didYouMean, messageOf, quote } from "../../src/base/input_error.ts";
import { VERSION } from "../../src/base/version.ts";
import { concatenate } from "../../src/formats/bytes.ts";
import { connect, hostLabel, tcpConnection } from "./tcp.ts";
import type { Connection, Transport } from "./transport.ts";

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
  return new Error(
    `the caster has no mount point ${quote(mountPoint)} just now${hint}; check its name, and its receiver`,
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
class NotUnderstood extends Error {}

/** Asks for the stream, and gives the way to read it. The caster's own words are not passed on: they may echo ours. */
async function ask(connection: Connection, source: NtripSource, version: 1 | 2): Promise<Connection["read"]> {
  const reply = new ReplyReader(connection);
  await connection.write!(request(source, version));
  const status = await reply.line().catch((cause) => Promise.reject(new NotUnderstood(NOT_A_CASTER, { cause })));
  // Version 1 may or may not send headers, and the decoders pass over any.
  if (status.startsWith("ICY 200")) return () => reply.some();
  const code = Number(/^HTTP\/1\.\d (\d{3})/.exec(status)?.[1]), headers = code === 200 ? await readHeaders(reply) : "";
  if (status.startsWith("SOURCETABLE") || code === 404 || /^content-type:.*sourcetable/im.test(headers)) {
    throw await noSuchMountPoint(reply, source.mountPoint);
  }
  if (code === 401 || code === 403 || /^ERROR - Bad Password/i.test(status)) {
    const cure = source.credentials ? "check them, and that they cover this mount point" : "put them in the source";
    throw new Error(`the caster wants a user and password that it knows; ${cure}`);
  }
  if (code !== 200) throw new NotUnderstood(code ? `the caster answered with status ${code}` : NOT_A_CASTER);
  if (/^content-type:.*html/im.test(headers)) throw new Error(NOT_A_CASTER);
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
      return { read: await ask(connection, source, version), close: connection.close };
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
