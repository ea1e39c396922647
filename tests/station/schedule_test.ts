import assert from "node:assert/strict";
import { MAX_BACKOFF_S, Schedule } from "../../src/station/orbits/schedule.ts";
import { assertNear } from "../support/assert.ts";

/** A simulated day in which every signal gets data each 30 s. Gives the start of each solve, by signal. */
function simulateDay(settings, signals) {
  const held = { observations: 10_000, heardBy: ["home"] };
  const schedule = new Schedule(settings), starts = Object.fromEntries(Object.keys(signals).map((name) => [name, []]));
  for (const name of Object.keys(signals)) schedule.follow(name);
  for (let nowS = 0, dataS = 0; nowS < 86_400;) {
    for (; dataS <= nowS; dataS += 30) {
      for (const name of Object.keys(signals)) schedule.noteObservation(name, { station: "home", timeS: dataS }, dataS);
    }
    const next = schedule.next(nowS);
    if (!next || next.dueS > nowS) {
      nowS = Math.min(next?.dueS ?? Infinity, dataS);
      continue;
    }
    starts[next.signal].push(nowS);
    schedule.begin(next.signal, held, nowS);
    nowS += signals[next.signal].tookS;
    schedule.finish(next.signal, signals[next.signal], nowS);
  }
  return starts;
}

Deno.test("with more work than its share, the solver keeps to the share and divides it about equally", () => {
  const signals = {
    slow: { tookS: 20, outcome: "resolved" },
    quick: { tookS: 8, outcome: "resolved" },
    other: { tookS: 12, outcome: "resolved" },
  };
  const starts = simulateDay({ intervalS: 1, cpuShare: 0.1 }, signals);
  const busyS = Object.entries(starts).reduce((sum, [name, times]) => sum + times.length * signals[name].tookS, 0);
  assertNear(busyS / 86_400, 0.1, 0.001);
  for (const [name, times] of Object.entries(starts)) {
    assertNear(times.length * signals[name].tookS / busyS, 1 / 3, 0.1);
  }
});

Deno.test("hundreds of hopeless signals do not keep a known orbit from its updates, and all get their turns", () => {
  const hopeless = Array.from({ length: 200 }, (_, k) => [`noise ${k}`, { tookS: 10, outcome: "unresolved" }]);
  const signals = { known: { tookS: 0.05, outcome: "resolved" }, ...Object.fromEntries(hopeless) };
  const { known, ...rest } = simulateDay({ intervalS: 300, cpuShare: 0.25 }, signals);
  const longestGapS = Math.max(...known.slice(1).map((timeS, k) => timeS - known[k]));
  assert(longestGapS <= 300 + 40, `${longestGapS} s`);
  assert(Object.values(rest).every((times) => times.length >= 10));
});

Deno.test("the rest after a long solve falls on its own signal, and a newcomer is not crowded out", () => {
  const signals = { hopeless: { tookS: 20, outcome: "unresolved" }, low: { tookS: 0.5, outcome: "resolved" } };
  const { low, hopeless } = simulateDay({ intervalS: 60, cpuShare: 0.05 }, signals);
  assert(Math.max(...low.slice(1).map((timeS, k) => timeS - low[k])) <= 120);
  assert(20 * hopeless.length + 0.5 * low.length <= 0.05 * 86_400);

  const busy = Object.fromEntries([..."ABCD"].map((name) => [name, { tookS: 1, outcome: "resolved" }]));
  const firstsS = Object.values(simulateDay({ intervalS: 1, cpuShare: 1 }, busy)).map(([firstS]) => firstS);
  assert(Math.max(...firstsS) <= 8, String(firstsS));
});

Deno.test("an unsolvable signal backs off, and a resolved one keeps its interval", () => {
  const { good, bad } = simulateDay(
    { intervalS: 300, cpuShare: 1 },
    { good: { tookS: 0, outcome: "resolved" }, bad: { tookS: 0, outcome: "unresolved" } },
  );
  assertNear(good.length, 86_400 / 300, 1);
  assert.deepEqual(bad.slice(1, 6).map((timeS, k) => timeS - bad[k]), [600, 1200, 2400, MAX_BACKOFF_S, MAX_BACKOFF_S]);
});

Deno.test("a signal is solved only on new data, and at once on much more or on another station's", () => {
  const schedule = new Schedule({ intervalS: 300, cpuShare: 1 });
  schedule.follow("A");
  schedule.request("A", 0);
  schedule.begin("A", { observations: 20, heardBy: ["home"] }, 1);
  schedule.finish("A", { outcome: "unresolved", tookS: 0 }, 1);
  assert.equal(schedule.next(1e6), undefined);
  schedule.noteObservation("A", { station: "home", timeS: 10 }, 10);
  assert.equal(schedule.next(10).dueS, 601);
  for (let k = 0; k < 5; k++) schedule.noteObservation("A", { station: "home", timeS: 20 }, 20);
  assert.equal(schedule.next(20).dueS, 20);
  schedule.begin("A", { observations: 26, heardBy: ["home"] }, 20);
  schedule.noteObservation("A", { station: "away", timeS: 30 }, 30);
  assert.equal(schedule.next(30).dueS, 31);
});

Deno.test("a catch-up that covers the wait is solved at once, but stations whose tags differ are no catch-up", () => {
  const schedule = new Schedule({ intervalS: 300, cpuShare: 1 });
  schedule.follow("A");
  schedule.begin("A", { observations: 1000, heardBy: ["home", "away"] }, 0);
  schedule.finish("A", { outcome: "unresolved", tookS: 0 }, 0);
  schedule.noteObservation("A", { station: "home", timeS: 90_000 }, 5);
  schedule.noteObservation("A", { station: "away", timeS: 1000 }, 5);
  assert.equal(schedule.next(5).dueS, 600);
  schedule.noteObservation("A", { station: "away", timeS: 1600 }, 5);
  assert.equal(schedule.next(5).dueS, 6);
});

Deno.test("a signal for which a glance was not enough gets the full budget at once, but after the others' glances", () => {
  const schedule = new Schedule({ intervalS: 300, cpuShare: 1 }), held = { observations: 100, heardBy: [] };
  for (const name of "AB") schedule.follow(name), schedule.request(name, 0);
  schedule.begin("A", held, 1);
  schedule.finish("A", { outcome: "inconclusive", tookS: 2 }, 3);
  assert.deepEqual([schedule.isHard("A"), schedule.isHard("B"), schedule.next(4).signal], [true, false, "B"]);
  schedule.begin("B", held, 4);
  assert.deepEqual([schedule.next(4).signal, schedule.next(4).dueS], ["A", 4]);
});
