import { createPrivateKey, sign } from "node:crypto";
import {
  type Authenticator,
  credsAuthenticator,
  nkeyAuthenticator,
  usernamePasswordAuthenticator,
} from "@nats-io/nats-core";
import { InputError } from "../../base/input_error.ts";
import { readTextFile } from "../../formats/text.ts";
import { publicKeyBytes } from "../../net/identity.ts";

const MAX_CREDENTIALS_BYTES = 65_536;
/** NATS marks a user's key with the letter U. */
const USER_PREFIX = 20 << 3;
const BASE_32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
/** All else that a station signs starts with a control character, so no such challenge can pass for a record. */
const CHALLENGE = /^[\w=-]{8,64}$/;

function crc16(bytes: readonly number[]): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

/** A station's public key as NATS spells it. Both are Ed25519, so a station needs no second secret. */
export function nkeyOf(key: string): string {
  const bytes = [USER_PREFIX, ...publicKeyBytes(key)], crc = crc16(bytes);
  const bits = [...bytes, crc & 0xff, crc >> 8].map((byte) => byte.toString(2).padStart(8, "0")).join("");
  return bits.replace(/.{5}/g, (group) => BASE_32[parseInt(group, 2)]!);
}

export function stationKeyAuthenticator(key: string, privatePem: string): Authenticator {
  const privateKey = createPrivateKey(privatePem);
  return (challenge) => {
    // A server that asks for no key sends no challenge.
    if (!challenge) return undefined;
    if (!CHALLENGE.test(challenge)) {
      throw new Error("the server's challenge is not one that NATS sends, so it was not signed");
    }
    return { nkey: nkeyOf(key), sig: sign(null, new TextEncoder().encode(challenge), privateKey).toString("base64") };
  };
}

/** No message quotes the file. */
export async function readCredentials(path: string): Promise<Authenticator> {
  const text = (await readTextFile(path, MAX_CREDENTIALS_BYTES)).trim(), bytes = new TextEncoder().encode(`${text}\n`);
  const [, user, password] = /^([^\s:]+):(.+)$/.exec(text) ?? [];
  const seed = /^SU[A-Z2-7]{56}$/m.exec(text)?.[0];
  try {
    const authenticator = text.includes("BEGIN NATS USER JWT")
      ? credsAuthenticator(bytes)
      : seed
      ? nkeyAuthenticator(new TextEncoder().encode(seed))
      : user && usernamePasswordAuthenticator(user, password);
    if (authenticator && authenticator("trial")) return authenticator;
  } catch {
    // Refused below.
  }
  throw new InputError(path, "expected a NATS .creds file, an NKey seed, or one line of USER:PASSWORD");
}
