import assert from "node:assert/strict";
import { MAX_BACKOFF_S, Schedule } from "../../src/station/orbits/schedule.ts";
import { assertNear } from "../support/assert.ts";

/** A simulated day in which every signal gets data each 30 s. Gives the start of each solve, by signal. */
function simulateDay(settings, signals) {
  const schedule = new Schedule(settings), starts = Object.fromEntries(Object.keys(signals).map((name) => [name, []]));
  for (const name of Object.keys(signals)) schedule.follow(name);
  for (let nowS = 0, dataS = 0; nowS < 86_400;) {
    for (; dataS <= nowS; dataS += 30) for (const name of Object.keys(signals)) schedule.noteData(name, dataS);
    const next = schedule.next(nowS);
    if (!next || next.dueS > nowS) {
      nowS = Math.min(next?.dueS ?? Infinity, dataS);
      continue;
    }
    starts[next.signal].push(nowS);
    schedule.begin(next.signal, { observations: 10_000, heardBy: [] }, nowS);
    nowS += signals[next.signal].tookS;
    schedule.finish(next.signal, signals[next.signal], nowS);
  }
  return starts;
}

Deno.test("with more work than its share, the solver keeps to the share and gives every signal its turn", () => {
  const signals = {
    slow: { tookS: 20, isResolved: true },
    quick: { tookS: 1, isResolved: true },
    other: { tookS: 4, isResolved: true },
  };
  const starts = simulateDay({ intervalS: 1, cpuShare: 0.1 }, signals);
  const busyS = Object.entries(starts).reduce((sum, [name, times]) => sum + times.length * signals[name].tookS, 0);
  assertNear(busyS / 86_400, 0.1, 0.001);
  for (const times of Object.values(starts)) assertNear(times.length, 86_400 / 250, 1);
});

Deno.test("an unsolvable signal backs off, and a resolved one keeps its interval", () => {
  const { good, bad } = simulateDay({ intervalS: 300, cpuShare: 1 }, {
    good: { tookS: 0, isResolved: true },
    bad: { tookS: 0, isResolved: false },
  });
  assertNear(good.length, 86_400 / 300, 1);
  assert.deepEqual(bad.slice(1, 6).map((timeS, k) => timeS - bad[k]), [600, 1200, 2400, MAX_BACKOFF_S, MAX_BACKOFF_S]);
});

Deno.test("a signal is solved only on new data, and at once on much more or on another station's", () => {
  const schedule = new Schedule({ intervalS: 300, cpuShare: 1 });
  schedule.follow("A");
  schedule.noteData("A", 0);
  schedule.begin("A", { observations: 20, heardBy: ["home"] }, 1);
  schedule.finish("A", { isResolved: false, tookS: 0 }, 1);
  assert.equal(schedule.next(1e6), undefined);
  schedule.noteData("A", 10, "home");
  assert.equal(schedule.next(10).dueS, 601);
  for (let k = 0; k < 5; k++) schedule.noteData("A", 20);
  assert.equal(schedule.next(20).dueS, 20);
  schedule.begin("A", { observations: 26, heardBy: ["home"] }, 20);
  schedule.noteData("A", 30, "away");
  assert.equal(schedule.next(30).dueS, 31);
});
