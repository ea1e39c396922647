import assert from "node:assert/strict";
import { Log, MAX_RECENT_EVENTS, MAX_WARNINGS_PER_KIND } from "../../src/station/log.ts";

function logTo(format, level = "info") {
  const lines = [];
  return { lines, log: new Log({ format, level }, (line) => lines.push(line)) };
}

Deno.test("an event is one line, whatever a peer puts in a name", () => {
  const message = "a\nb\u001b[2J\u2028";
  const [text, json] = ["text", "json"].map((format) => {
    const { log, lines } = logTo(format);
    log.event("debug", "hidden", "below the level");
    log.event("warning", "some-event", message, { signal: message });
    assert.equal(lines.length, 1);
    assert.match(lines[0], /^[ -~]+\n$/);
    return lines[0];
  });
  assert.match(text, /Z warning some-event: a\\u000ab/);
  assert.deepEqual(
    { ...JSON.parse(json), time: 0 },
    { time: 0, level: "warning", event: "some-event", message, signal: message },
  );
});

Deno.test("a lasting fault and a flood of strangers are rationed, and the recent events are bounded", () => {
  const { log, lines } = logTo("text");
  for (let k = 0; k < 1000; k++) log.event("warning", "dial-failed", "the same again");
  for (let k = 0; k < 1000; k++) log.event("warning", "caller-refused", `stranger ${k}`);
  assert.equal(lines.length, 1 + MAX_WARNINGS_PER_KIND);
  assert.equal(log.counters.log_lines_suppressed, 2000 - lines.length);
  for (let k = 0; k < 1000; k++) log.event("info", "orbit-resolved", `signal ${k}`);
  assert.equal(log.recent.length, MAX_RECENT_EVENTS);
});
