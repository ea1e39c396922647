import assert from "node:assert/strict";
import * as fc from "fast-check";
import { QUIET_S, TrackAssembler } from "../../hw/track_assembler.ts";
import { instantFromGps } from "../../src/astro/instant.ts";
import { encodeContent, isValidTrack, MAX_BODY_BYTES } from "../../src/net/record.ts";

const rowOf = (track, sinceS, more) => (
  { time: instantFromGps(1.4e9 + sinceS), signal: track, track, carrierHz: 437e6, dopplerHz: -sinceS, ...more }
);

function assemble(rows) {
  const assembler = new TrackAssembler();
  return [...rows.flatMap((row) => assembler.push(row, 0)), ...assembler.endQuiet()];
}

Deno.test("rows give the same tracks whether they come in order of time or track by track", () =>
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(5000), fc.integer({ min: 1, max: 40 })), { maxLength: 8 }), (spans) => {
      const rows = spans.flatMap(([startS, length], k) =>
        Array.from({ length }, (_, n) => rowOf(`T${k}`, startS + 30 * n))
      );
      const expected = spans.map(([startS, length], k) => [`T${k}`, 437e6 - startS, length]);
      for (const order of [rows, rows.toSorted((a, b) => a.time.gpsSecond - b.time.gpsSecond)]) {
        const found = assemble(order).map(({ name, points }) => [name, points[0].frequencyHz, points.length]);
        assert.deepEqual(found.sort(), expected);
      }
    }),
    { seed: 1 },
  ));

Deno.test("a track ends when its source falls quiet, and its name may come back", () => {
  const assembler = new TrackAssembler();
  assembler.push(rowOf("T", 0, { clockBiasS: 2 }), 100);
  assert.deepEqual(assembler.endQuiet(100 + QUIET_S - 1), []);
  assert.equal(assembler.endQuiet(100 + QUIET_S)[0].points[0].time.gpsSecond, 1.4e9 - 2);
  assert.deepEqual(assemble([0, 10, 6000, 6010].map((s) => rowOf("T", s))).map(({ points }) => points.length), [2, 2]);
});

Deno.test("dense rows are thinned, and no rows make a track too large for a record or too many open", () => {
  assert.equal(assemble(Array.from({ length: 500 }, (_, k) => rowOf("T", k / 5)))[0].points.length, 100);
  const wild = (k) => ({ carrierHz: k % 2 ? 9e11 : 1e6, dopplerSigmaHz: 9e11, snrDbHz: -9e11 });
  const tracks = assemble(Array.from({ length: 2500 }, (_, k) => rowOf("T", 300 * k, wild(k))));
  assert.equal(tracks.flatMap(({ points }) => points).length, 2500);
  for (const track of tracks) {
    assert(isValidTrack(track));
    assert(encodeContent({ kind: "track", time: track.points[0].time, track }).length <= MAX_BODY_BYTES);
  }
  const assembler = new TrackAssembler();
  for (let k = 0; k < 1000; k++) assembler.push(rowOf(`T${k}`, 0), 0);
  assert(assembler.endQuiet().length <= 201);
});
