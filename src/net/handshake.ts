import { ByteReader, ByteWriter, malformed } from "./bytes.ts";
import { type Cipher, EPHEMERAL_KEY_BYTES, KeyAgreement } from "./cipher.ts";
import { readFields, requiredField, writeFields } from "./fields.ts";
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

/** The highest that this release speaks. It speaks every earlier one too. */
const PROTOCOL_VERSION = 2;
/** The first three frames are the same in every version of the protocol. */
const HELLO_VERSION = 1;
/**
 * X25519 ignores the top bit of a key (RFC 7748, section 5), so version 1 does. Set, it asks to agree on a later version.
 * Both sides sign it, so nobody on the path can force version 1.
 */
const NEGOTIATION_BIT = 0x80;
const TERMS_FIELD = { version: 0 } as const;
/** From the first packet to the last signature. */
export const HANDSHAKE_TIMEOUT_S = 10;
const MAGIC = "earshot";

/** What this station brings to a handshake. */
export interface LocalStation {
  readonly identity: Identity;
  readonly gridStepS: number;
  /** The highest version to offer, if not this release's. */
  readonly version?: number;
  /** In place of a fresh key, for test vectors. */
  readonly agreement?: KeyAgreement;
}

/** What a handshake proves and agrees. */
export interface Session {
  readonly peer: Member;
  readonly role: Role;
  readonly version: number;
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

function offeredKey({ publicBytes }: KeyAgreement, version: number): Bytes {
  return publicBytes.with(-1, publicBytes.at(-1)! | (version > 1 ? NEGOTIATION_BIT : 0));
}

/** Where both have asked for it, each one's first sealed frame gives its highest version, and the lower holds. */
async function agreeVersion(
  socket: FrameSocket,
  { version, theirs, sending, receiving }: Pick<Session, "version" | "sending" | "receiving"> & { theirs: Bytes },
): Promise<number> {
  if (version === 1 || !(theirs.at(-1)! & NEGOTIATION_BIT)) return 1;
  const terms = { [TERMS_FIELD.version]: new ByteWriter().unsigned(version).finish() };
  socket.send(await sending.seal(writeFields(new ByteWriter(), terms).finish()));
  const fields = readFields(new ByteReader(await receiving.open(await socket.receive())));
  return Math.min(version, new ByteReader(requiredField(fields, TERMS_FIELD.version)).unsigned());
}

export async function shakeAsDialler(
  socket: FrameSocket,
  local: LocalStation & { readonly peer: Member; readonly isProbe?: boolean },
): Promise<Session> {
  const { identity, gridStepS, peer, isProbe = false, version = PROTOCOL_VERSION } = local;
  const agreement = local.agreement ?? await KeyAgreement.create();
  const hello = new ByteWriter().text(MAGIC).unsigned(HELLO_VERSION).byte(Number(isProbe))
    .raw(publicKeyBytes(identity.key)).raw(publicKeyBytes(peer.key)).raw(offeredKey(agreement, version)).float(
      gridStepS,
    )
    .finish();
  socket.send(hello);

  const answer = await socket.receive(), reader = new ByteReader(answer);
  const theirs = reader.raw(EPHEMERAL_KEY_BYTES), peerGridStepS = reader.float();
  const transcript = transcriptOf(hello, answer.subarray(0, -SIGNATURE_BYTES));
  await expectProof(peer, proof("listener", transcript), reader);
  socket.send(await identity.sign(proof("dialler", transcript)));

  const [sending, receiving] = await agreement.ciphers(theirs, transcript);
  const agreed = await agreeVersion(socket, { version, theirs, sending, receiving });
  return { peer, role: "dialler", version: agreed, isProbe, peerGridStepS, sending, receiving };
}

export async function shakeAsListener(
  socket: FrameSocket,
  local: LocalStation & { findPeer(key: string): Member | undefined },
): Promise<Session> {
  const { identity, gridStepS, findPeer, version = PROTOCOL_VERSION } = local;
  const hello = await socket.receive();
  const { isProbe, from, to, theirs, peerGridStepS } = readHello(hello);
  if (to !== identity.key) throw new Refusal("wrong_station", `it was dialling ${to}, which is not this station's key`);
  const peer = findPeer(from);
  if (!peer) throw new Refusal("unknown_key", `its key, ${from}, is not that of any [[peer]]`);

  const agreement = local.agreement ?? await KeyAgreement.create();
  const welcome = new ByteWriter().raw(offeredKey(agreement, version)).float(gridStepS).finish();
  const transcript = transcriptOf(hello, welcome);
  socket.send(new ByteWriter().raw(welcome).raw(await identity.sign(proof("listener", transcript))).finish());
  await expectProof(peer, proof("dialler", transcript), new ByteReader(await socket.receive()));

  const [receiving, sending] = await agreement.ciphers(theirs, transcript);
  const agreed = await agreeVersion(socket, { version, theirs, sending, receiving });
  return { peer, role: "listener", version: agreed, isProbe, peerGridStepS, sending, receiving };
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
  if (version !== HELLO_VERSION) {
    throw new Refusal(
      "wrong_version",
      `its handshake is of version ${version}, and this station knows ${HELLO_VERSION}`,
    );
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
