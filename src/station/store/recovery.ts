import { existsSync, renameSync } from "node:fs";
import { messageOf } from "../../base/input_error.ts";
import type { Reporter } from "../../net/reporter.ts";
import { formatCount } from "../../report/wording.ts";
import { isDamage } from "./damage.ts";
import type { Database } from "./database.ts";
import { inspect } from "./inspection.ts";
import { describeRows, dropDamagedRows, salvage } from "./repair.ts";
import { migrate, STORE_VERSION } from "./schema.ts";
import { createStore, install, openForWriting, setAside } from "./store_file.ts";

const CURE = "peers will refill what they hold; if it happens again, replace the disk or card";

/** Opens the store, whatever state it is in: missing, of an earlier version, damaged, or half replaced. */
export function openSoundStore(path: string, reporter: Reporter, { isCopy = false } = {}): Database {
  const draftPath = `${path}.new`, salvagedPath = `${path}.salvaged`;
  if (existsSync(salvagedPath)) {
    if (existsSync(path)) setAside(path);
    install(salvagedPath, path);
  } else if (!existsSync(path)) {
    createStore(draftPath, { isCopy });
    install(draftPath, path);
    if (!isCopy) reporter.event("info", "store-created", `there was no store, so ${path} is a new one`);
  }
  try {
    return openAndMend(path, reporter, isCopy);
  } catch (error) {
    if (!isDamage(error)) throw error;
    const records = salvage(path, draftPath);
    renameSync(draftPath, salvagedPath);
    const aside = setAside(path);
    install(salvagedPath, path);
    reporter.count("stores_damaged");
    const message = `${path} was damaged (${messageOf(error)}), and is kept as ${aside}. The new store has the ` +
      `${formatCount(records, "record")} that could be read, and ${CURE}`;
    reporter.event("error", "store-damaged", message, { path: aside, records });
    return openAndMend(path, reporter, isCopy);
  }
}

function openAndMend(path: string, reporter: Reporter, isCopy: boolean): Database {
  const database = openForWriting(path, { isCopy });
  try {
    const damaged = inspect(database), { version } = database;
    migrate(database);
    if (version < STORE_VERSION) {
      reporter.event("info", "store-upgraded", `${path} went from version ${version} to ${STORE_VERSION}`);
    }
    if (damaged.length === 0) return database;
    dropDamagedRows(database, damaged);
    reporter.count("stores_repaired");
    const message = `${path} had damage to ${describeRows(damaged)}. The rest is kept, and ${CURE}`;
    reporter.event("error", "store-repaired", message);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
