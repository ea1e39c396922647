import { Buffer } from "node:buffer";

export type Bytes = Uint8Array<ArrayBuffer>;

export const PUBLIC_KEY_BYTES = 32;
export const SIGNATURE_BYTES = 64;
/** The wire and the store name a station by this many leading bytes of its key. */
export const ORIGIN_ID_BYTES = 6;

const KEY_PREFIX = "ed25519:";
const PUBLIC_KEY_TEXT = /^ed25519:[\w-]{42}[AEIMQUYcgkosw048]$/;
const PRIVATE_KEY_PEM = /-----BEGIN PRIVATE KEY-----([\w+/=\s]+)-----END PRIVATE KEY-----/;

/** Whether this is a public key as a config writes it: `ed25519:` and 32 bytes in base64url. */
export function isPublicKeyText(text: string): boolean {
  return PUBLIC_KEY_TEXT.test(text);
}

export function publicKeyText(bytes: Uint8Array): string {
  return KEY_PREFIX + Buffer.from(bytes).toString("base64url");
}

export function publicKeyBytes(text: string): Bytes {
  return new Uint8Array(Buffer.from(text.slice(KEY_PREFIX.length), "base64url"));
}

/** In hexadecimal. A config with two keys of one id is refused. */
export function originIdOf(key: string): string {
  return publicKeyBytes(key).subarray(0, ORIGIN_ID_BYTES).toHex();
}

/** A station of the network, as every other knows it. */
export class Member {
  readonly id: string;
  #verifier?: Promise<CryptoKey>;

  constructor(readonly name: string, readonly key: string) {
    this.id = originIdOf(key);
  }

  async hasSigned(message: Bytes, signature: Bytes): Promise<boolean> {
    this.#verifier ??= crypto.subtle.importKey("raw", publicKeyBytes(this.key), "Ed25519", false, ["verify"]);
    return await crypto.subtle.verify("Ed25519", await this.#verifier, signature, message);
  }
}

/** This station: a member that holds its private key. */
export class Identity extends Member {
  readonly #privateKey: CryptoKey;

  private constructor(name: string, key: string, privateKey: CryptoKey) {
    super(name, key);
    this.#privateKey = privateKey;
  }

  /** From an Ed25519 key in PKCS #8 PEM, as OpenSSL also writes it. Undefined for anything else. */
  static async fromPem(name: string, pem: string): Promise<Identity | undefined> {
    const der = new Uint8Array(Buffer.from(PRIVATE_KEY_PEM.exec(pem)?.[1] ?? "", "base64"));
    const privateKey = await crypto.subtle.importKey("pkcs8", der, "Ed25519", true, ["sign"]).catch(() => undefined);
    if (!privateKey) return undefined;
    const { x } = await crypto.subtle.exportKey("jwk", privateKey);
    return new Identity(name, KEY_PREFIX + x, privateKey);
  }

  async sign(message: Bytes): Promise<Bytes> {
    return new Uint8Array(await crypto.subtle.sign("Ed25519", this.#privateKey, message));
  }
}

/** A new private key, in PKCS #8 PEM. */
export async function generateKeyPem(): Promise<string> {
  const { privateKey } = await crypto.subtle.generateKey("Ed25519", true, ["sign", "verify"]) as CryptoKeyPair;
  const base64 = Buffer.from(await crypto.subtle.exportKey("pkcs8", privateKey)).toString("base64");
  return `-----BEGIN PRIVATE KEY-----\n${base64}\n-----END PRIVATE KEY-----\n`;
}
