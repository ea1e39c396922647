import { ByteReader, ByteWriter, malformed } from "./bytes.ts";
import { type Cipher, EPHEMERAL_KEY_BYTES, KeyAgreement } from "./cipher.ts";
import type { FrameSocket } from "./frame_socket.ts";
import {
  type Bytes,
  type Identity,
  type Member,
  PUBLIC_KEY_BYTES,
  publicKeyBytes,
  publicKeyText,
  SIGNATURE_BYTES,
} from "./identity.ts";
import { Refusal } from "./refusal.ts";

const PROTOCOL_VERSION = 1;
/** From the first packet to the last signature. */
export const HANDSHAKE_TIMEOUT_S = 10;
const MAGIC = "earshot";

/** What this station brings to a handshake. */
export interface LocalStation {
  readonly identity: Identity;
  readonly gridStepS: number;
}

/** What a handshake proves and agrees. */
export interface Session {
  readonly peer: Member;
  readonly role: Role;
  /** A probe only tests the way in. It never becomes a link. */
  readonly isProbe: boolean;
  readonly peerGridStepS: number;
  readonly sending: Cipher;
  readonly receiving: Cipher;
}

type Role = "dialler" | "listener";

/**
 * Each side signs both stations' keys and both fresh X25519 keys. So a recording is of no use, a signature meant for
 * one station is of no use at another, and whoever passes the handshake along is left without the link's keys.
 */
function proof(role: Role, transcript: Bytes): Bytes {
  return new ByteWriter().text(`earshot ${role} 1`).raw(transcript).finish();
}

function transcriptOf(hello: Bytes, welcome: Bytes): Bytes {
  return new ByteWriter().raw(hello).raw(welcome).finish();
}

async function expectProof(peer: Member, signed: Bytes, reader: ByteReader): Promise<void> {
  const signature = reader.raw(SIGNATURE_BYTES);
  reader.expectEnd();
  if (await peer.hasSigned(signed, signature)) return;
  throw new Refusal("bad_signature", `it could not prove that it holds the key of ${peer.name}`);
}

export async function shakeAsDialler(
  socket: FrameSocket,
  { identity, gridStepS, peer, isProbe = false }: LocalStation & { readonly peer: Member; readonly isProbe?: boolean },
): Promise<Session> {
  const agreement = await KeyAgreement.create();
  const hello = new ByteWriter().text(MAGIC).unsigned(PROTOCOL_VERSION).byte(Number(isProbe))
    .raw(publicKeyBytes(identity.key)).raw(publicKeyBytes(peer.key)).raw(agreement.publicBytes).float(gridStepS)
    .finish();
  socket.send(hello);

  const answer = await socket.receive(), reader = new ByteReader(answer);
  const theirs = reader.raw(EPHEMERAL_KEY_BYTES), peerGridStepS = reader.float();
  const transcript = transcriptOf(hello, answer.subarray(0, -SIGNATURE_BYTES));
  await expectProof(peer, proof("listener", transcript), reader);
  socket.send(await identity.sign(proof("dialler", transcript)));

  const [sending, receiving] = await agreement.ciphers(theirs, transcript);
  return { peer, role: "dialler", isProbe, peerGridStepS, sending, receiving };
}

export async function shakeAsListener(
  socket: FrameSocket,
  { identity, gridStepS, findPeer }: LocalStation & { findPeer(key: string): Member | undefined },
): Promise<Session> {
  const hello = await socket.receive();
  const { isProbe, from, to, theirs, peerGridStepS } = readHello(hello);
  if (to !== identity.key) throw new Refusal("wrong_station", `it was dialling ${to}, which is not this station's key`);
  const peer = findPeer(from);
  if (!peer) throw new Refusal("unknown_key", `its key, ${from}, is not that of any [[peer]]`);

  const agreement = await KeyAgreement.create();
  const welcome = new ByteWriter().raw(agreement.publicBytes).float(gridStepS).finish();
  const transcript = transcriptOf(hello, welcome);
  socket.send(new ByteWriter().raw(welcome).raw(await identity.sign(proof("listener", transcript))).finish());
  await expectProof(peer, proof("dialler", transcript), new ByteReader(await socket.receive()));

  const [receiving, sending] = await agreement.ciphers(theirs, transcript);
  return { peer, role: "listener", isProbe, peerGridStepS, sending, receiving };
}

interface Hello {
  readonly isProbe: boolean;
  readonly from: string;
  readonly to: string;
  readonly theirs: Bytes;
  readonly peerGridStepS: number;
}

function readHello(bytes: Bytes): Hello {
  const reader = new ByteReader(bytes);
  if (reader.text() !== MAGIC) throw malformed("it is not an earshot greeting");
  const version = reader.unsigned();
  if (version !== PROTOCOL_VERSION) {
    throw new Refusal("wrong_version", `it speaks protocol version ${version}, and this station ${PROTOCOL_VERSION}`);
  }
  const hello = {
    isProbe: reader.unsigned(1) === 1,
    from: publicKeyText(reader.raw(PUBLIC_KEY_BYTES)),
    to: publicKeyText(reader.raw(PUBLIC_KEY_BYTES)),
    theirs: reader.raw(EPHEMERAL_KEY_BYTES),
    peerGridStepS: reader.float(),
  };
  reader.expectEnd();
  return hello;
}
