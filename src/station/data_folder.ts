import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { InputError, messageOf } from "../base/input_error.ts";

const LOCK_FILE = "station.lock";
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
  private constructor(private readonly file: Deno.FsFile) {}

  /** Makes the folder if need be. */
  static async take(directory: string): Promise<FolderLock> {
    const file = openLockFile(directory);
    for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
      if (file.tryLockSync(true)) return new FolderLock(file).describe({});
      await delay(LOCK_RETRY_MS);
    }
    file.close();
    const pid = runningStation(directory)?.pid;
    const other = pid === undefined ? "another station" : `another station (process ${pid})`;
    throw new InputError(directory, `${other} is using this folder; stop it, or give this one its own store.directory`);
  }

  describe({ statusUrl }: RunningStation): this {
    try {
      this.file.truncateSync();
      this.file.seekSync(0, Deno.SeekMode.Start);
      this.file.writeSync(
        new TextEncoder().encode(JSON.stringify({ version: 1, pid: Deno.pid, status_url: statusUrl })),
      );
    } catch {
      // The disk is full, which the store reports. The lock itself holds.
    }
    return this;
  }

  release(): void {
    this.file.close();
  }
}

function openLockFile(directory: string): Deno.FsFile {
  try {
    Deno.mkdirSync(directory, { recursive: true });
    return Deno.openSync(join(directory, LOCK_FILE), { create: true, read: true, write: true });
  } catch (error) {
    const problem = `cannot write here (${messageOf(error)}); set store.directory to a folder that this user may write`;
    throw new InputError(directory, problem, { cause: error });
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
