import assert from "node:assert/strict";
import * as fc from "fast-check";
import { SortedSpool } from "../../src/base/sorted_spool.ts";

Deno.test("a spool gives each group's rows in stable order, whether they fit in memory or not", () =>
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(3), fc.integer({ min: -5, max: 5 }), fc.nat(2)), { maxLength: 3000, size: "max" }),
      fc.constantFrom(24, 240, 30_000, 1e6),
      (given, memoryBytes) => {
        using spool = new SortedSpool({ width: 3, keyWidth: 2, memoryBytes });
        const rows = given.map(([group, first, second], arrival) => ({ group, row: [first, second, arrival] }));
        for (const { group, row } of rows) spool.add(group, row);
        for (const group of [2, 0, 1, 3, 4, 2]) {
          const expected = rows.filter((it) => it.group === group).map(({ row }) => row)
            .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
          assert.deepEqual(spool.rows(group).map((row) => [...row]).toArray(), expected);
        }
      },
    ),
    { seed: 1, numRuns: 30 },
  ));
