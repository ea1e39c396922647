/** Makes, opens and replaces the store's file, so that a kill at any point leaves one that opens. */
import { copyFileSync, existsSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError } from "../../base/input_error.ts";
import { DamageError, isDiskTrouble } from "./damage.ts";
import { CHECKPOINT_BYTES, Database, PAGE_BYTES } from "./database.ts";
import { APPLICATION_ID, migrate, MIGRATIONS, STORE_VERSION } from "./schema.ts";

/** The log comes first: left beside a new file, it would be played into that. */
const SUFFIXES = ["-wal", "-shm", "-journal", ""];

const WRITE_VERSION_AT = 18;
/** The system caches the file too, and that memory it can take back. */
const CACHE_KIB = 256;

export function removeStore(path: string): void {
  for (const suffix of SUFFIXES) rmSync(path + suffix, { force: true });
}

export function createStore(path: string, { isCopy = false } = {}): void {
  removeStore(path);
  using database = Database.open(path);
  database.execute(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
  if (isCopy) database.execute("PRAGMA synchronous = OFF");
  migrate(database);
}

/** Puts a finished file in the store's place, where there is none. */
export function install(finishedPath: string, path: string): void {
  removeStore(path);
  renameSync(finishedPath, path);
  if (Deno.build.os === "windows") return;
  using folder = Deno.openSync(dirname(path));
  folder.syncSync();
}

/** Renames a damaged store, which must be closed, together with its log. Gives the new path. */
export function setAside(path: string): string {
  let copy = 1;
  while (existsSync(`${path}.damaged-${copy}`)) copy++;
  const aside = `${path}.damaged-${copy}`;
  for (const suffix of SUFFIXES) if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  return aside;
}

function schemaOf(database: Database): string {
  return JSON.stringify(database.all("SELECT type, name, tbl_name, sql FROM sqlite_schema ORDER BY name"));
}

function expectedSchema(version: number): string {
  using database = Database.open(":memory:");
  for (const step of MIGRATIONS.slice(0, version)) step(database);
  return schemaOf(database);
}

function checkVersion(database: Database, path: string): void {
  if (database.value("PRAGMA application_id") !== APPLICATION_ID) throw new DamageError("it is not an earshot store");
  const { version } = database;
  if (version < 1) throw new DamageError("it has no version");
  if (version <= STORE_VERSION) return;
  const problem = `the store is of version ${version}, and this earshot reads up to version ${STORE_VERSION}; ` +
    "upgrade earshot, or move the file away to start afresh";
  throw new InputError(path, problem);
}

/** A flipped bit in the name of a column breaks no rule of SQLite's. */
export function checkSchema(database: Database): void {
  if (schemaOf(database) !== expectedSchema(database.version)) {
    throw new DamageError("its tables are not as they should be");
  }
}

function opened(database: Database, prepare: (database: Database) => void): Database {
  try {
    prepare(database);
    database.execute(`PRAGMA cache_size = -${CACHE_KIB}`);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

function refuseEmpty(path: string): void {
  if (statSync(path).size === 0) throw new DamageError("it has been cut to 0 bytes");
}

/** SQLite quietly opens a file for reading alone where the disk, or a flipped bit in its header, says so. */
function refuseReadOnly(path: string): void {
  using file = Deno.openSync(path, { read: true, write: true });
  const header = new Uint8Array(WRITE_VERSION_AT + 1);
  file.readSync(header);
  if (header[WRITE_VERSION_AT]! > 2) throw new DamageError("its header is not that of a store");
}

/** Opens a store that exists, at its own version. Throws at once where the disk takes no writes. */
export function openForWriting(path: string, { isCopy = false } = {}): Database {
  refuseEmpty(path);
  refuseReadOnly(path);
  return opened(Database.open(path), (database) => {
    checkVersion(database, path);
    checkSchema(database);
    // FULL, because a record that has been offered to a peer must survive a power cut.
    database.execute(`PRAGMA synchronous = ${isCopy ? "OFF" : "FULL"}; PRAGMA journal_mode = WAL;
      PRAGMA wal_autocheckpoint = ${CHECKPOINT_BYTES / PAGE_BYTES}; PRAGMA journal_size_limit = ${CHECKPOINT_BYTES}`);
  });
}

/** Works beside a running station, and on a store of any earlier version. */
export function openForReading(path: string): Database {
  if (!existsSync(path)) throw new InputError(path, "there is no store here yet; `earshot run` makes it");
  refuseEmpty(path);
  return opened(Database.open(path, { readOnly: true }), (database) => checkVersion(database, path));
}

/**
 * Reads a store without making a file beside it, which a read-only card would refuse, and which if made by root would
 * lock the station out. `scratch` gives a folder for a copy, which is needed only where a station was cut off mid-run.
 */
export function openWithoutTrace(path: string, scratch: () => string): Database {
  const open = (location: string) =>
    opened(Database.open(location, { readOnly: true }), (it) => checkVersion(it, path));
  if (!existsSync(path) || existsSync(`${path}-shm`)) {
    try {
      return openForReading(path);
    } catch (error) {
      if (!isDiskTrouble(error)) throw error;
    }
  }
  refuseEmpty(path);
  if (!statSync(`${path}-wal`, { throwIfNoEntry: false })?.size) return open(`${pathToFileURL(path)}?immutable=1`);
  const copy = join(scratch(), "copy.sqlite");
  for (const suffix of ["", "-wal"]) copyFileSync(path + suffix, copy + suffix);
  return open(copy);
}
