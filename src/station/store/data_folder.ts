import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { InputError, messageOf } from "../../base/input_error.ts";
import { isDiskTrouble } from "./damage.ts";

export const LOCK_FILE = "station.lock";
/** `runningStation` holds the lock for a moment, and must not be taken for a second station. */
const LOCK_ATTEMPTS = 5;
const LOCK_RETRY_MS = 50;

/** What a running station leaves in its lock file. */
export interface RunningStation {
  readonly pid?: number;
  readonly statusUrl?: string;
}

/** A station's sole use of its data folder. The system lifts the lock however the process ends. */
export class FolderLock {
  #file?: Deno.FsFile;
  #description: RunningStation = {};

  private constructor(private readonly directory: string) {}

  /** Makes the folder if need be. A disk that is full or read-only may come right, so there `claim` is left to try on. */
  static async take(directory: string): Promise<FolderLock> {
    const lock = new FolderLock(directory);
    for (let attempt = 1;; attempt++) {
      try {
        lock.claim();
        return lock;
      } catch (error) {
        if (error instanceof InputError && attempt < LOCK_ATTEMPTS) await delay(LOCK_RETRY_MS);
        else if (error instanceof InputError) throw error;
        else if (isDiskTrouble(error) && !(error instanceof Deno.errors.PermissionDenied)) return lock;
        else {
          const cure = "set store.directory to a folder that this user may write";
          throw new InputError(directory, `cannot write here (${messageOf(error)}); ${cure}`, { cause: error });
        }
      }
    }
  }

  /** Returns only with the lock held. */
  claim(): void {
    if (this.#file) return;
    const { directory } = this;
    Deno.mkdirSync(directory, { recursive: true });
    const file = Deno.openSync(join(directory, LOCK_FILE), { create: true, read: true, write: true });
    if (file.tryLockSync(true)) {
      this.#file = file;
      return this.describe(this.#description);
    }
    file.close();
    const pid = runningStation(directory)?.pid;
    const other = pid === undefined ? "another station" : `another station (process ${pid})`;
    throw new InputError(directory, `${other} is using this folder; stop it, or give this one its own store.directory`);
  }

  describe(description: RunningStation): void {
    this.#description = description;
    const text = JSON.stringify({ version: 1, pid: Deno.pid, status_url: description.statusUrl });
    try {
      this.#file?.truncateSync();
      this.#file?.seekSync(0, Deno.SeekMode.Start);
      this.#file?.writeSync(new TextEncoder().encode(text));
    } catch {
      // The disk is full, which the store reports. The lock itself holds.
    }
  }

  release(): void {
    this.#file?.close();
  }
}

/** The station that is running on this data folder, as far as this user can tell. */
export function runningStation(directory: string): RunningStation | undefined {
  const path = join(directory, LOCK_FILE);
  try {
    using file = Deno.openSync(path);
    if (file.tryLockSync(false)) return undefined;
  } catch {
    return undefined;
  }
  try {
    const { pid, status_url: statusUrl } = JSON.parse(Deno.readTextFileSync(path));
    return { pid, statusUrl };
  } catch {
    return {};
  }
}
