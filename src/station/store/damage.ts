import { messageOf } from "../../base/input_error.ts";

/** Found by our own checks, where SQLite's find nothing. */
export class DamageError extends Error {}

// The runtime gives no SQLite result codes, but each has a fixed message.
const DAMAGE = /malformed|not a database|unsupported file format|too large to be represented|string or blob too big/;
const UNWRITABLE =
  /disk is full|disk I\/O error|readonly database|unable to open|database is locked|out of memory|read-only file system|no space left|file too large|quota exceeded|input\/output error|permission denied/i;

export function isDamage(error: unknown): boolean {
  return error instanceof DamageError || DAMAGE.test(messageOf(error));
}

/** Whether the trouble lies with the disk, and may pass. */
export function isDiskTrouble(error: unknown): boolean {
  return UNWRITABLE.test(messageOf(error));
}

export function describeDiskTrouble(error: unknown): string {
  return `cannot write (${messageOf(error)}); free some space on the disk, or check that it is sound and writable`;
}
