// @ts-types="@types/ws"
import { WebSocket } from "ws";
import { printable } from "../base/input_error.ts";
import { FrameSocket, SOCKET_OPTIONS } from "./frame_socket.ts";
import { HANDSHAKE_TIMEOUT_S, type LocalStation, shakeAsDialler } from "./handshake.ts";
import { Member } from "./identity.ts";
import { Link } from "./link.ts";

/** One `[[peer]]` of the config. */
export interface Peer {
  readonly name: string;
  readonly key: string;
  /** Absent for a peer that dials in, or whose data others relay. */
  readonly url?: string;
  /** For `wss://`: the certificates to trust, in PEM, in place of the public authorities. */
  readonly trustedPem?: string;
}

export interface DialOptions extends LocalStation {
  readonly isProbe?: boolean;
  readonly signal?: AbortSignal;
}

const NO_ANSWER =
  `no answer in ${HANDSHAKE_TIMEOUT_S} s; check the url, and any firewall or port forwarding on the way`;

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/ECONNREFUSED/, "nothing listens there; check that the peer is running, and its network.listen"],
  [/ENOTFOUND|EAI_AGAIN/, "the host name was not found; check the url and this machine's DNS"],
  [/EHOSTUNREACH|ENETUNREACH/, "there is no route to it; check this machine's network"],
  [/cert/i, "its TLS certificate is not trusted; check the host name, or give the certificate as the peer's ca_file"],
  [
    /Unexpected server response/,
    "a web server answers, not a station; check the port, and that a proxy passes WebSockets",
  ],
  [
    /ECONNRESET|EPROTO|SSL|TLS|corrupt|Parse Error/,
    "it hung up; check that ws:// or wss:// matches what the peer serves",
  ],
];

function withCure(error: Error & { code?: string }): Error {
  const cause = CAUSES.find(([pattern]) => pattern.test(`${error.code} ${error.message}`))?.[1];
  const detail = printable(error.message || String(error.code));
  return new Error(cause ? `${cause} (${detail})` : detail, { cause: error });
}

/** Connects and shakes hands. Rejects with an Error whose message gives the cause and the cure. */
export async function dial(peer: Peer & { readonly url: string }, options: DialOptions): Promise<Link> {
  const webSocket = new WebSocket(peer.url, { ...SOCKET_OPTIONS, ca: peer.trustedPem });
  const failure = Promise.withResolvers<never>();
  const explain = (error: Error) => failure.reject(withCure(error));
  const giveUp = () => failure.reject(new Error(NO_ANSWER));
  const opened = new Promise((resolve) => webSocket.once("error", explain).once("open", resolve));
  const socket = new FrameSocket(webSocket);
  const timer = setTimeout(giveUp, HANDSHAKE_TIMEOUT_S * 1000);
  options.signal?.addEventListener("abort", giveUp);
  try {
    const shaken = opened.then(() => shakeAsDialler(socket, { ...options, peer: new Member(peer.name, peer.key) }));
    return new Link(socket, await Promise.race([shaken, failure.promise]));
  } catch (error) {
    socket.close(error as Error);
    throw error;
  } finally {
    clearTimeout(timer);
    options.signal?.removeEventListener("abort", giveUp);
  }
}

/**
 * Tests the way to a peer, and that each knows the other's key, without disturbing a running station's link.
 * Gives what is wrong and how to cure it, or undefined.
 */
export async function probePeer(
  peer: Peer & { readonly url: string },
  local: LocalStation,
): Promise<string | undefined> {
  try {
    const { socket, session } = await dial(peer, { ...local, isProbe: true });
    socket.close(new Error("the probe is done"));
    await socket.closed;
    return gridProblem(local.gridStepS, session.peerGridStepS);
  } catch (error) {
    return (error as Error).message;
  }
}

export function gridProblem(ownStepS: number, peerStepS: number): string | undefined {
  if (ownStepS === peerStepS) return undefined;
  return `its grid is ${peerStepS} s and this station's is ${ownStepS} s, so only some epochs are shared; ` +
    "set the same station.grid on both";
}
