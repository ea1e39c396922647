import { statfsSync } from "node:fs";
import type { RecordStore } from "../../net/exchange.ts";
import type { SignedRecord, Span, TrustedRecord } from "../../net/feed.ts";
import type { Member } from "../../net/identity.ts";
import type { Reporter } from "../../net/reporter.ts";
import { formatBytes } from "../../report/wording.ts";
import type { StoreSettings } from "../store_settings.ts";
import { describeDiskTrouble, isDamage, isDiskTrouble } from "./damage.ts";
import { type Database, storePath } from "./database.ts";
import { scrub } from "./inspection.ts";
import { openSoundStore } from "./recovery.ts";
import { RecordTable } from "./record_table.ts";
import { enforceCap, expire, fileBytes } from "./retention.ts";
import { originNumber } from "./rows.ts";
import { Tally } from "./tally.ts";

export interface StoreListener {
  /** These are on disk. */
  onAdded(records: readonly TrustedRecord[]): void;
  /** The store has been opened late, or repaired, so it may hold more or less than was read from it. */
  onReopened(): void;
}

/** Data that comes faster than time passes, as in a replay or a catch-up, is also expired after this many records. */
const RECORDS_BETWEEN_EXPIRIES = 1000;
/** A small write can fit on a full disk, so it counts as cured only when no retry has failed for this long. */
const RECOVERY_S = 3;
const REOPEN_S = 1;
/** Checked at each tidying, so that damage is found in records that nothing reads. */
const RECORDS_PER_SCRUB = 1000;

/** The station's disk, and the one place that deals with its failing. */
export class Store implements RecordStore {
  listener?: StoreListener;
  /** Why the last write failed, until writes succeed again. */
  problem?: string;
  readonly path: string;
  /** Goes up whenever what was read earlier no longer counts: the file is replaced, or the members are set. */
  generation = 0;
  /** Undefined while the disk does not let the store be opened. */
  #table?: RecordTable;
  #scrubbedId = -1;
  #reopening?: ReturnType<typeof setTimeout>;
  #members: readonly Member[] = [];
  #areMembersSaved = true;
  #addedSinceExpiry = 0;
  #bytes = 0;
  #recovery?: ReturnType<typeof setTimeout>;

  /** `claimFolder` throws until this station alone may write there. */
  constructor(
    public settings: StoreSettings,
    private readonly reporter: Reporter,
    private readonly claimFolder: () => void = () => {},
  ) {
    this.path = storePath(settings.directory);
    this.#open();
  }

  get tally(): Tally {
    return this.#table?.tally ?? new Tally();
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** Names the stations whose data is used. That of others stays until it expires, in case they are put back. */
  setMembers(members: readonly Member[]): void {
    this.generation++;
    this.#members = members;
    this.#areMembersSaved = false;
    this.write(() => true);
  }

  held(): Span[] {
    return this.use((table) => table.held()) ?? [];
  }

  firstMissing(span: Span): Span | undefined {
    return this.#table?.firstMissing(span);
  }

  read(span: Span, enoughBytes: number): SignedRecord[] {
    const records = this.use((table) => table.read(span, enoughBytes));
    // To answer "none" would stop the peer from asking again. It will, on the next link.
    if (!records) throw new Error("this station's store could not be read");
    return records;
  }

  add(records: readonly TrustedRecord[], options?: { readonly isLocal: boolean }): TrustedRecord[] | undefined {
    if (records.length === 0) return [];
    const table = this.#table, added = this.write((it) => it.add(records, options));
    if (!added) return undefined;
    this.#addedSinceExpiry += added.length;
    if (this.#addedSinceExpiry >= RECORDS_BETWEEN_EXPIRIES) this.tidy();
    else this.#keepUnderCap();
    if (table !== this.#table) return undefined;
    this.listener?.onAdded(added);
    return added;
  }

  /** Removes what has left the window or does not fit. */
  tidy(): void {
    this.#addedSinceExpiry = 0;
    this.use((table) => this.reporter.count("records_expired", expire(table, this.settings.windowS)));
    this.#keepUnderCap();
  }

  /** Checks some records, and others next time. */
  scrub(): void {
    this.use(({ database }) => this.#scrubbedId = scrub(database, this.#scrubbedId, RECORDS_PER_SCRUB));
  }

  /** Gives undefined where the disk or the file failed, which has then been reported and dealt with. */
  use<Result>(work: (table: RecordTable) => Result): Result | undefined {
    try {
      return this.#table && work(this.#table);
    } catch (error) {
      if (isDamage(error)) this.repair();
      else if (isDiskTrouble(error)) this.#reportTrouble(error);
      else throw error;
      return undefined;
    }
  }

  /** As `use`, for work whose success shows that the disk takes writes. */
  write<Result>(work: (table: RecordTable) => Result): Result | undefined {
    return this.use((table) => {
      if (!this.#areMembersSaved) this.#saveMembers(table.database);
      const result = work(table);
      if (this.problem) this.#recovery ??= setTimeout(() => this.#reportRecovery(), RECOVERY_S * 1000);
      return result;
    });
  }

  /** For when damage has been found: goes on with all that can still be read. */
  repair(): void {
    if (!this.#table) return;
    this.#table.database.close();
    this.#table = undefined;
    this.generation++;
    // Later, because whoever found the damage is still at work.
    this.#reopening = setTimeout(() => this.#reopen());
  }

  close(): void {
    clearTimeout(this.#recovery);
    clearTimeout(this.#reopening);
    this.#table?.database.close();
    this.#table = undefined;
  }

  /** Keeps trying while the disk is the trouble. */
  #open(): void {
    const startMs = performance.now();
    try {
      this.claimFolder();
      const { isCopy } = this.settings, database = openSoundStore(this.path, this.reporter, { isCopy });
      this.#table = new RecordTable(database, this.reporter, { remembersNumbers: !isCopy });
    } catch (error) {
      if (!isDiskTrouble(error)) throw error;
      this.#reportTrouble(error);
      // A try may have read the whole store before it failed, and must not take most of a small computer's time.
      const waitMs = Math.max(REOPEN_S * 1000, 10 * (performance.now() - startMs));
      this.#reopening = setTimeout(() => this.#reopen(), waitMs);
      return;
    }
    this.tidy();
    if (!this.settings.isCopy) this.#checkRoom();
  }

  #reopen(): void {
    this.#open();
    if (!this.#table) return;
    this.setMembers(this.#members);
    this.listener?.onReopened();
  }

  #saveMembers(database: Database): void {
    database.transact(() => {
      database.run("DELETE FROM member");
      for (const { id, name } of this.#members) {
        database.run("INSERT INTO member VALUES (?, ?)", originNumber(id), name);
      }
    });
    this.#areMembersSaved = true;
  }

  #keepUnderCap(): void {
    this.use((table) => {
      const removed = enforceCap(table, this.settings.maxBytes);
      this.#bytes = fileBytes(table.database);
      if (removed === 0) return;
      this.reporter.count("records_over_size_cap", removed);
      const message = "the store is at its cap, so data leaves before the window ends; " +
        "raise store.max_size, or shorten store.window";
      this.reporter.event("warning", "store-at-cap", message);
    });
  }

  #checkRoom(): void {
    const { directory, maxBytes } = this.settings, { bavail, bsize } = statfsSync(directory);
    if (this.#bytes + bavail * bsize >= maxBytes) return;
    const message =
      `${directory} has ${formatBytes(bavail * bsize)} free, and the store may grow to ${formatBytes(maxBytes)}; ` +
      "lower store.max_size, or the disk may fill";
    this.reporter.event("warning", "disk-small", message);
  }

  #reportRecovery(): void {
    this.#recovery = this.problem = undefined;
    this.reporter.event("info", "store-recovered", `${this.path} can be written again`);
  }

  #reportTrouble(error: unknown): void {
    clearTimeout(this.#recovery);
    this.#recovery = undefined;
    this.reporter.count("store_failures");
    const problem = describeDiskTrouble(error);
    if (problem !== this.problem) this.reporter.event("error", "store-unwritable", `${this.path}: ${problem}`);
    this.problem = problem;
  }
}
