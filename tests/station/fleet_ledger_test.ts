import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Ledger } from "../../src/station/fleet/ledger.ts";
import { LedgerFile } from "../../src/station/fleet/ledger_file.ts";
import { cureIn } from "../../src/station/fleet/notices.ts";
import { Log } from "../../src/station/log.ts";
import { withFolder } from "../support/cli.ts";

const spansOf = (entries) => entries.map(({ feed, first, last }) => [feed, first, last]);

function open(folder) {
  const log = new Log({ level: "error", format: "text" }, () => {});
  const file = new LedgerFile(`${folder}/fleet.sqlite`, log);
  return { log, file, ledger: new Ledger(file) };
}

Deno.test("a ledger outlasts a restart, and forgets the records that have left the store", () =>
  withFolder((folder) => {
    const before = open(folder).ledger;
    before.enter([{ feed: "a", first: 1, last: 9 }, { feed: "b", first: 5, last: 6 }]);
    const [batch] = before.cut(before.owed("oldest")[0], 4, [7]);
    before.close();
    const { ledger } = open(folder);
    assert.deepEqual(ledger.owed("oldest"), [batch]);
    assert.deepEqual(spansOf(ledger.owed("newest")), [["b", 5, 6]]);
    ledger.enter([{ feed: "a", first: 5, last: 9 }]);
    for (const end of ["oldest", "newest"]) assert.deepEqual(spansOf(ledger.owed(end)), [["a", 5, 9]]);
    ledger.close();
  }));

Deno.test("a ledger whose disk is full goes on in memory, with all that it held", () =>
  withFolder((folder) => {
    const { log, file, ledger } = open(folder);
    file.use((database) => database.execute("PRAGMA max_page_count = 1"));
    for (let last = 1; last <= 300; last++) {
      ledger.enter([{ feed: "a", first: 1, last }]);
      ledger.confirm(ledger.cut(ledger.owed("oldest")[0], last, [7])[0], last, 0);
    }
    assert.equal(log.counters.fleet_progress_unsaved, 1);
    assert.deepEqual(spansOf(ledger.confirmed(7, 0)), Array.from({ length: 300 }, (_, k) => ["a", k + 1, k + 1]));
    ledger.close();
  }));

Deno.test("whatever a notice holds, the station says only words of its own", async () => {
  const spelt = (text) => Uint8Array.of(1, text.length, ...new TextEncoder().encode(text));
  assert.match(cureIn(spelt("unknown_key")), /not in its roster/);
  const notices = fc.oneof(fc.uint8Array(), fc.oneof(fc.string(), fc.constant("constructor")).map(spelt));
  await fc.assert(fc.property(notices, (notice) => cureIn(notice) === "and its log says why"), { seed: 1 });
});
