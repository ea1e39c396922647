import { existsSync, statfsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf } from "../../base/input_error.ts";
import { formatBytes } from "../../report/wording.ts";
import { LOCK_FILE } from "../store/data_folder.ts";
import { storePath } from "../store/database.ts";
import { withStore } from "../store/export.ts";
import { STORE_VERSION } from "../store/schema.ts";
import type { StoreSettings } from "../store_settings.ts";
import { ok, type Outcome, problem, warning } from "./finding.ts";

/** About what one commit writes. */
const PROBE_BYTES = 65_536;
const ROOT = 0;

export function nearestExisting(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestExisting(dirname(path));
}

/** Permissions say nothing of a read-only mount or a full disk, so a file is written, and removed again. */
function tryWriting(directory: string): void {
  const probe = Deno.makeTempFileSync({ dir: directory, prefix: ".earshot-check-" });
  try {
    Deno.writeFileSync(probe, new Uint8Array(PROBE_BYTES));
  } finally {
    Deno.removeSync(probe);
  }
}

function unwritable(path: string, error: unknown, setting: string): Outcome {
  const cause = messageOf(error).replace(/ \(os error.*/s, "").toLowerCase();
  if (error instanceof Deno.errors.PermissionDenied) {
    return problem(
      `this user may not write in ${path}; run the check as the station's user, chown it to that user, or change ${setting}`,
    );
  }
  return problem(`cannot write in ${path} (${cause}); free some space, mount it for writing, or change ${setting}`);
}

/** Root may write anywhere, but the station runs as the user who owns its folder, and has to own what is in it. */
function foreignFile(home: string, paths: readonly string[]): Outcome | undefined {
  const { uid } = statSync(home);
  const isShut = (stats?: { uid: number; mode: number }) => stats && stats.uid !== uid && (stats.mode & 0o022) === 0;
  const shut = uid === ROOT ? undefined : paths.find((path) => isShut(statSync(path, { throwIfNoEntry: false })));
  return shut === undefined ? undefined : problem(
    `${shut} belongs to another user than ${home} does, so the station cannot write it; run chown -R --reference=${home} ${home}`,
  );
}

/** Nothing is left behind: a folder made by a check run as root would lock the station's own user out. */
export function checkFolder(directory: string, setting: string, home = directory): Outcome {
  const existing = nearestExisting(directory);
  if (!statSync(existing).isDirectory()) return problem(`${existing} is a file; set ${setting} to a folder`);
  try {
    tryWriting(existing);
  } catch (error) {
    return unwritable(existing, error, setting);
  }
  const foreign = existsSync(home) && foreignFile(home, [directory]);
  return foreign || ok(existing === directory ? directory : `${directory} will be created`);
}

function checkContents(directory: string): Outcome[] {
  const path = storePath(directory), found: Outcome[] = [];
  const files = [path, `${path}-wal`, `${path}-shm`, join(directory, LOCK_FILE)].filter((file) => existsSync(file));
  const foreign = files.length > 0 && foreignFile(directory, files);
  if (foreign) return [foreign];
  for (const file of files) {
    try {
      Deno.openSync(file, { write: true }).close();
    } catch (error) {
      return [unwritable(file, error, "store.directory")];
    }
  }
  if (!files.includes(path)) return [];
  const cure = "at its next start the station keeps all that can be read, and its peers refill the rest";
  const version = withStore(
    directory,
    (database) => database.version,
    (damage) => found.push(problem(`${damage}; ${cure}`)),
  );
  if (version < STORE_VERSION) {
    found.push(ok(`it is of version ${version}; after the next start no earlier earshot opens it`));
  }
  return found;
}

export function checkStore({ directory, maxBytes }: StoreSettings): Outcome[] {
  const folder = checkFolder(directory, "store.directory");
  if (folder.level !== "ok") return [folder];
  const contents = checkContents(directory);
  if (contents.some(({ level }) => level === "problem")) return contents;
  const { bavail, bsize } = statfsSync(nearestExisting(directory)), free = `${formatBytes(bavail * bsize)} free`;
  const heldBytes = statSync(storePath(directory), { throwIfNoEntry: false })?.size ?? 0;
  if (heldBytes + bavail * bsize >= maxBytes) return [ok(`${folder.message}, with ${free}`), ...contents];
  return [
    warning(`the disk has ${free}, and the store may grow to ${formatBytes(maxBytes)}; lower store.max_size`),
    ...contents,
  ];
}
