import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { logManoeuvres, MAX_MANOEUVRE_RECORDS } from "../../src/report/manoeuvre_log.ts";
import { watchSignal } from "../../src/report/signal_watch.ts";
import { ORBITS, START } from "../support/scenes.ts";

const at = (hours) => addSeconds(START, 3600 * hours);
const burn = (hours, alongMps = 0.5, withinH = 0.1) => ({
  time: at(hours),
  earliest: at(hours - withinH),
  latest: at(hours + withinH),
  deltaVMps: [0, alongMps, 0],
  deltaVSigmaMps: 0.02,
});
const fit = (fromH, toH, ...manoeuvres) => ({ span: { start: at(fromH), end: at(toH) }, manoeuvres });

function follow(...orbits) {
  let records = [];
  const news = orbits.map((orbit) => {
    const next = logManoeuvres(records, orbit);
    records = JSON.parse(JSON.stringify(next.records));
    return next.changes.map(({ kind, record }) => `${kind} ${record.number}`).join();
  });
  return { records, news };
}

Deno.test("later data revises a burn, until the window has slid so far that it knows less", () => {
  const { records, news } = follow(
    fit(0, 24, burn(22, 0.48)),
    fit(6, 30, burn(22.05, 0.5)),
    fit(21, 45, burn(22, 0.9)),
    fit(23, 47),
  );
  assert.deepEqual(news, ["manoeuvre 1", "", "", ""]);
  assert.deepEqual(records.map(({ manoeuvre }) => manoeuvre), [burn(22.05, 0.5)]);
});

Deno.test("a burn that moves by a revolution is the same record, and one after its data is another", () => {
  assert.deepEqual(follow(fit(0, 24, burn(22)), fit(2, 26, burn(20.4))).news, ["manoeuvre 1", "manoeuvre-revised 1"]);
  const { news } = follow(fit(0, 24, burn(12)), fit(11.5, 35.5, burn(33)));
  assert.deepEqual(news, ["manoeuvre 1", "manoeuvre 2"]);
});

Deno.test("a burn at the end of the data is not taken for one that has since left the window", () => {
  assert.deepEqual(follow(fit(0, 24, burn(2)), fit(3, 27, burn(23.9))).news, ["manoeuvre 1", "manoeuvre 2"]);
  const { news } = follow(fit(0, 24, burn(22)), fit(10, 34, burn(22)), fit(22.5, 46.5, burn(23.6)));
  assert.deepEqual(news, ["manoeuvre 1", "", ""]);
});

Deno.test("a burn that more data does without is retracted, and keeps its number if it comes back", () => {
  const { news } = follow(fit(0, 24, burn(23)), fit(2, 26), fit(3, 27), fit(4, 28, burn(23)));
  assert.deepEqual(news, ["manoeuvre 1", "manoeuvre-retracted 1", "", "manoeuvre 1"]);
});

Deno.test("a burn that an earlier release has told of is recorded, and not told again", () => {
  const orbit = { ...fit(0, 24, burn(12)), elements: ORBITS.low, sigmaM: 100 };
  const solution = { signal: "X", verdict: { status: "resolved" }, orbit };
  const { state, events } = watchSignal({ baseline: orbit, isUnmatched: false, changedBy: at(20) }, { solution });
  assert.deepEqual([events, state.manoeuvres.length], [[], 1]);
});

Deno.test("whatever the burns and the pace of the solves, each is told once, and the records are bounded", () => {
  const gapsH = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1, maxLength: 90, size: "max" });
  const property = fc.property(gapsH, fc.integer({ min: 1, max: 12 }), (gaps, stepH) => {
    let timeH = 0.5;
    const timesH = gaps.map((gapH) => timeH += gapH);
    const fits = Array.from({ length: timeH / stepH + 3 }, (_, k) => k * stepH).map((endH) =>
      fit(endH - 24, endH, ...timesH.filter((it) => it > endH - 23 && it < endH).map((it) => burn(it)))
    );
    const { records, news } = follow(...fits);
    assert.deepEqual(news.filter(Boolean).join().split(","), timesH.map((_, k) => `manoeuvre ${k + 1}`));
    assert.equal(records.length, Math.min(timesH.length, MAX_MANOEUVRE_RECORDS));
  });
  fc.assert(property, { seed: 20, numRuns: 25 });
});
