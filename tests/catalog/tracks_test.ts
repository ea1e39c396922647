import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { shaped } from "../../src/catalog/survey/shape.ts";
import { tracksOf } from "../../src/catalog/survey/tracks.ts";
import { trackKey } from "../../src/observation/station_track.ts";
import { ahead, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";
import { tracksHeard } from "../support/sky.ts";

const longest = (tracks) => tracks.reduce((a, b) => b.rows.length > a.rows.length ? b : a).rows;

Deno.test("nameless rows of two curves that cross are linked apart, and stray rows are left out", () => {
  const one = longest(tracksHeard(POLAR, "X", { hours: 24 }));
  const other = longest(tracksHeard(ahead(POLAR, 100), "X", { hours: 24, carrierHz: 437.008e6 }))
    .map((row) => ({ ...row, time: addSeconds(row.time, 3) }));
  const strays = [5, 20, 33].map((k) => ({ ...one[k], time: addSeconds(one[k].time, 6), dopplerHz: -15_000 - 90 * k }));
  assert.deepEqual(tracksOf([...one, ...strays, ...other]).map(({ rows }) => rows), [other, one]);
});

Deno.test("a track's name counts only at its station, and only until a long silence", () => {
  const row = (station, sinceS) => (
    { time: addSeconds(START, sinceS), station, signal: "T", track: "T", dopplerHz: 0, carrierHz: 437e6, ambiguityS: 0 }
  );
  const tracks = tracksOf([row("B", 0), row("A", 0), row("A", 10), row("A", 5000)]);
  assert.deepEqual(tracks.map(({ station, track, rows }) => [station, track, rows.length]), [
    ["A", "T", 2],
    ["A", "T+1", 1],
    ["B", "T", 1],
  ]);
});

Deno.test("any rows give tracks of unique names that share no row, in any order, and finite shapes", () => {
  const row = fc.record({
    time: fc.integer({ min: 0, max: 1500 }).map((sinceS) => addSeconds(START, sinceS)),
    station: fc.constantFrom("A", "B"),
    signal: fc.constant("X"),
    track: fc.constantFrom(undefined, "L1", "L1+1"),
    dopplerHz: fc.option(fc.integer({ min: -9000, max: 9000 }), { nil: undefined }),
    carrierHz: fc.constant(437e6),
    ambiguityS: fc.constant(0),
  });
  fc.assert(
    fc.property(fc.array(row, { minLength: 30, maxLength: 80 }), (rows) => {
      const tracks = tracksOf(rows), used = tracks.flatMap((track) => track.rows);
      assert.equal(new Set(tracks.map(trackKey)).size, tracks.length);
      assert.equal(new Set(used).size, used.length);
      assert(rows.every((it) => it.dopplerHz === undefined ? !used.includes(it) : !it.track || used.includes(it)));
      assert.deepEqual(tracksOf(rows.toReversed()), tracks);
      assert(tracks.every((track) => Number.isFinite(shaped(track)?.shape.logSharpness ?? 0)));
    }),
    { seed: 1, numRuns: 30 },
  );
});
