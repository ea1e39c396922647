import type { Bytes } from "./identity.ts";
import { Refusal } from "./refusal.ts";

export const EPHEMERAL_KEY_BYTES = 32;

/** One direction of a link: AES-256-GCM, whose nonce counts the frames, so none can be dropped, repeated or moved. */
export class Cipher {
  #frames = 0n;

  constructor(private readonly key: CryptoKey) {}

  async seal(plain: Bytes): Promise<Bytes> {
    return new Uint8Array(await crypto.subtle.encrypt(this.#nextFrame(), this.key, plain));
  }

  async open(sealed: Bytes): Promise<Bytes> {
    try {
      return new Uint8Array(await crypto.subtle.decrypt(this.#nextFrame(), this.key, sealed));
    } catch {
      throw new Refusal("bad_signature", "a message was not sealed by it, or was altered on the way");
    }
  }

  #nextFrame(): AesGcmParams {
    const iv = new Uint8Array(12);
    new DataView(iv.buffer).setBigUint64(4, this.#frames++);
    return { name: "AES-GCM", iv };
  }
}

/** One side's X25519 key for a single handshake. */
export class KeyAgreement {
  constructor(private readonly privateKey: CryptoKey, readonly publicBytes: Bytes) {}

  static async create(): Promise<KeyAgreement> {
    const { privateKey, publicKey } = await crypto.subtle.generateKey("X25519", false, ["deriveBits"]) as CryptoKeyPair;
    return new KeyAgreement(privateKey, new Uint8Array(await crypto.subtle.exportKey("raw", publicKey)));
  }

  /** The ciphers for what the dialler sends and for what the listener sends. */
  async ciphers(theirs: Bytes, transcript: Bytes): Promise<readonly [dialler: Cipher, listener: Cipher]> {
    const publicKey = await crypto.subtle.importKey("raw", theirs, "X25519", false, []);
    const shared = await crypto.subtle.deriveBits({ name: "X25519", public: publicKey }, this.privateKey, 256);
    const secret = await crypto.subtle.importKey("raw", shared, "HKDF", false, ["deriveKey"]);
    const derive = async (sender: string) => {
      const hkdf = { name: "HKDF", hash: "SHA-256", salt: transcript, info: new TextEncoder().encode(sender) };
      const aes = { name: "AES-GCM", length: 256 };
      return new Cipher(await crypto.subtle.deriveKey(hkdf, secret, aes, false, ["encrypt", "decrypt"]));
    };
    return [await derive("dialler"), await derive("listener")];
  }
}
