import assert from "node:assert/strict";
import { latestStretch } from "../../src/station/orbits/survey_stretch.ts";

const DAY_MS = 86_400_000;
const until = (day, count = 6) => Array.from({ length: count }, (_, k) => day - (count - 1 - k) / 8);

/** Each list has one station's days, in order of arrival. */
function lastDay(hostDay, ...stations) {
  const tracks = stations.flatMap((days, origin) => days.map((day) => ({ origin, startMs: day * DAY_MS })));
  return latestStretch(tracks, 86_400, hostDay * DAY_MS).toMs / DAY_MS;
}

Deno.test("stations that have gone silent do not hold the survey back, however much they heard", () => {
  for (const hostDay of [108, 200]) assert.equal(lastDay(hostDay, until(100, 50), until(100, 50), until(108)), 108);
  assert.equal(lastDay(108, [...until(100), 108]), 108);
});

Deno.test("a stray date, or one station's wrong one, does not move the survey on", () => {
  for (const stray of [102.5, 160]) assert.equal(lastDay(100, [...until(100), stray]), 100);
  assert.equal(lastDay(200, [...until(100), 160]), 100);
  assert.equal(lastDay(100, until(100), until(100), until(160, 50)), 100);
});

Deno.test("a host whose clock is behind surveys what its peers agree on", () => {
  assert.equal(lastDay(1, until(100), until(99.5), until(1)), 100);
});
