import { existsSync } from "node:fs";
import { InputError, quote } from "../base/input_error.ts";
import { readTextFile } from "../formats/text.ts";
import { generateKeyPem, Identity, originIdOf } from "../net/identity.ts";
import { writeFileAtomically } from "./atomic_file.ts";
import type { Config } from "./config.ts";

const MAX_KEY_FILE_BYTES = 4096;
const OWNER_ONLY = 0o600;
const OTHERS_MAY_READ = 0o004;

type KeySettings = Pick<Config, "name" | "keyFile" | "peers" | "listedKey">;

export async function readIdentity({ name, keyFile, peers, listedKey }: KeySettings): Promise<Identity> {
  if (!existsSync(keyFile)) throw new InputError(keyFile, "this station has no key yet; `earshot init` makes one");
  const identity = await Identity.fromPem(name, await readTextFile(keyFile, MAX_KEY_FILE_BYTES));
  if (!identity) throw new InputError(keyFile, "it is not an Ed25519 private key in PEM; restore it from a backup");
  if ((Deno.statSync(keyFile).mode ?? 0) & OTHERS_MAY_READ) {
    throw new InputError(keyFile, "every user of this machine can read the private key; run chmod 600 on it");
  }
  if (listedKey !== undefined && listedKey !== identity.key) {
    throw new InputError(keyFile, `two stations are named ${quote(name)}: this one, and a [[peer]] with another key`);
  }
  const twin = peers.find(({ key }) => originIdOf(key) === identity.id);
  if (twin) throw new InputError(keyFile, `peer ${quote(twin.name)} has this station's own key; each needs its own`);
  return identity;
}

/** Never replaces a key: that would make this a different station to its peers. */
export async function ensureKeyFile(keyFile: string): Promise<void> {
  if (!existsSync(keyFile)) writeFileAtomically(keyFile, await generateKeyPem(), OWNER_ONLY);
}
