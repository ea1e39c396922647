import assert from "node:assert/strict";
import { explain } from "../../src/station/fleet/broker.ts";

Deno.test("a port or a host name in a server's error is not taken for its cause", () => {
  for (const port of [503, 35033]) {
    assert.match(explain(new Error(`connect ECONNREFUSED 127.0.0.1:${port}`)), /^nothing listens there/);
  }
  assert.match(explain(new Error("getaddrinfo ENOTFOUND authorized.example")), /^the host name was not found/);
  assert.match(explain(new Error("Unexpected server response: 503")), /^the fleet's streams do not answer/);
});
