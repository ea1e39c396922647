import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:https";
import { connect } from "node:net";
import { probePeer } from "../../src/net/dial.ts";
import { withStations } from "../support/stations.ts";

/** Makes a certificate for 127.0.0.1 with the command that docs/network.md gives. */
async function selfSigned(folder) {
  const command =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650 -keyout tls.key -out tls.crt " +
    "-subj /CN=station -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  assert((await new Deno.Command("openssl", { args: command.split(" "), cwd: folder }).output()).success);
  return { cert: `${folder}/tls.crt`, key: `${folder}/tls.key` };
}

Deno.test("wss:// works with a given certificate, and each way of getting it wrong is explained", () =>
  withStations("AB", async (a, b) => {
    const { cert, key } = await selfSigned(a.folder);
    await a.start({ peer: [b.known], network: { certificate_file: cert, certificate_key_file: key } });
    assert.match(a.station.url, /^wss:/);
    await b.start({ peer: [{ ...a.dialled, ca_file: cert }] });
    await a.measure(0, 2);
    await b.untilHolds(4);

    const local = { identity: b.identity, gridStepS: 30 };
    assert.match(await probePeer(a.dialled, local), /certificate is not trusted.*ca_file/);
    assert.match(
      await probePeer({ ...a.known, url: a.station.url.replace("wss", "ws") }, local),
      /ws:\/\/ or wss:\/\//,
    );
    assert.match(
      await probePeer({ ...a.known, url: b.station.url.replace("ws", "wss") }, local),
      /ws:\/\/ or wss:\/\//,
    );
    const { dialled } = a;
    await a.stop();
    assert.match(await probePeer(dialled, local), /nothing listens there/);
  }));

Deno.test("a station works behind a reverse proxy that ends TLS and serves it under a path", () =>
  withStations("AB", async (a, b) => {
    await a.start({ peer: [b.known] });
    const { cert, key } = await selfSigned(a.folder), sockets = [];
    const proxy = createServer({ cert: Deno.readTextFileSync(cert), key: Deno.readTextFileSync(key) });
    proxy.on("upgrade", (request, caller) => {
      const upstream = connect(Number(new URL(a.station.url).port), "127.0.0.1");
      const headers = Object.entries({ ...request.headers, host: "upstream" }).map(([name, value]) =>
        `${name}: ${value}\r\n`
      );
      upstream.write(`GET ${request.url} HTTP/1.1\r\n${headers.join("")}\r\n`);
      caller.pipe(upstream).pipe(caller);
      sockets.push(caller.on("error", () => {}), upstream.on("error", () => {}));
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    try {
      await b.start({ peer: [{ ...a.known, url: `wss://127.0.0.1:${proxy.address().port}/earshot`, ca_file: cert }] });
      await b.measure(0, 2);
      await a.untilHolds(4);
    } finally {
      for (const socket of sockets) socket.destroy();
      proxy.close();
    }
  }));
