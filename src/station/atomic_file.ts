import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, messageOf } from "../base/input_error.ts";

/** A reader, and the next start after a power cut, find either the whole old file or the whole new one. */
export function writeFileAtomically(path: string, text: string, mode = 0o644): void {
  const draft = `${path}.new`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    rmSync(draft, { force: true });
    writeFileSync(draft, text, { mode, flag: "wx" });
    using file = Deno.openSync(draft);
    file.syncSync();
    renameSync(draft, path);
  } catch (error) {
    const problem = `cannot write it (${messageOf(error)}); check the folder's permissions and the free space`;
    throw new InputError(path, problem, { cause: error });
  }
}
