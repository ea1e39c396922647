import { join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";

const BUSY_TIMEOUT_MS = 2000;
export const PAGE_BYTES = 4096;
/** Rows are read and deleted this many at a time, which keeps memory and the write-ahead log small. */
export const ROWS_AT_ONCE = 200;
/** The write-ahead log is folded back into the file at this size. */
export const CHECKPOINT_BYTES = 1_048_576;

export function storePath(directory: string): string {
  return join(directory, "store.sqlite");
}

/** A connection to the store's file, which keeps each statement that it has prepared. */
export class Database {
  readonly #statements = new Map<string, StatementSync>();

  private constructor(private readonly sqlite: DatabaseSync) {}

  static open(path: string, { readOnly = false } = {}): Database {
    const database = new Database(new DatabaseSync(path, { readOnly }));
    database.execute(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    return database;
  }

  /** How many migrations the store has had. */
  get version(): number {
    return this.value<number>("PRAGMA user_version")!;
  }

  execute(script: string): void {
    this.sqlite.exec(script);
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: SQLInputValue[]): number {
    return Number(this.#prepared(sql).run(...values).changes);
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#prepared(sql).all(...values) as Row[];
  }

  /** Every row, by many short queries. `sql` selects the rows whose `id` exceeds its one parameter. */
  *paged<Row extends { readonly id: number }>(sql: string, afterId = -1): Generator<Row> {
    for (let after: number | undefined = afterId; after !== undefined;) {
      const rows: Row[] = this.all(`${sql} ORDER BY id LIMIT ${ROWS_AT_ONCE}`, after);
      yield* rows;
      after = rows.at(-1)?.id;
    }
  }

  /** The first column of the first row; undefined for no row, and for NULL. */
  value<Value>(sql: string, ...values: SQLInputValue[]): Value | undefined {
    return Object.values(this.#prepared(sql).get(...values) ?? {})[0] as Value ?? undefined;
  }

  transact<Result>(work: () => Result): Result {
    return this.#within("BEGIN IMMEDIATE", work);
  }

  /** For queries that must all see the store in one state, while a station writes to it. */
  atOneMoment<Result>(read: () => Result): Result {
    return this.sqlite.isTransaction ? read() : this.#within("BEGIN", read);
  }

  #within<Result>(begin: string, work: () => Result): Result {
    this.execute(begin);
    try {
      const result = work();
      this.execute("COMMIT");
      return result;
    } catch (error) {
      if (this.sqlite.isTransaction) this.execute("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    if (this.sqlite.isOpen) this.sqlite.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #prepared(sql: string): StatementSync {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, statement = this.sqlite.prepare(sql));
    return statement;
  }
}
