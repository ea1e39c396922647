import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { receiverSettings } from "../../hw/receivers.ts";
import { Backoff } from "../../hw/transport/backoff.ts";
import { ntripTransport, parseNtrip } from "../../hw/transport/ntrip.ts";
import { withFolder } from "../support/cli.ts";
import { HAS_NAMESPACES, runInNamespace } from "../support/namespace.ts";
import { bytesOf, msm, startReceiver } from "../support/receivers.ts";

const HAS_RTKLIB = spawnSync("str2str", ["-h"]).error === undefined;
const STREAM = bytesOf(...[1000, 2000, 3000].map((ms) => msm(1077, ms, [{ id: 7, cells: { 2: 0 } }])));
const PASSWORD = "p@ss/w:rd";

/** Gives a receiver's first signal, or else why it failed, and what it asked the caster. */
async function tryCaster(answer, { tls, caFile } = {}) {
  const place = { hostname: "127.0.0.1", port: 0 },
    listener = tls ? Deno.listenTls({ ...place, ...tls }) : Deno.listen(place);
  const requests = [], buffer = new Uint8Array(4096);
  const serve = async (socket) => {
    requests.push(new TextDecoder().decode(buffer.subarray(0, await socket.read(buffer))));
    const reply = bytesOf(...answer(requests.at(-1)));
    for (let at = 0; at < reply.length; at += 7) await socket.write(reply.subarray(at, at + 7));
  };
  const serving = (async () => {
    for await (using socket of listener) await serve(socket).catch(() => {});
  })();
  const source = `ntrip${tls ? "s" : ""}://me@mail.example:${PASSWORD}@127.0.0.1:${listener.addr.port}/ROOF`;
  try {
    await using receiver = startReceiver({ kind: "stream", source, ca_file: caFile });
    await receiver.untilState(/failing/);
    assert.doesNotMatch(JSON.stringify([receiver.states, receiver.warnings]), /ss\/w|mail\.example|Basic/);
    return { outcome: receiver.observations.length === 3 ? "G07" : receiver.states.at(-1), requests };
  } finally {
    listener.close();
    await serving;
  }
}

function chunked() {
  const chunks = [STREAM.subarray(0, 17), STREAM.subarray(17)].flatMap((
    it,
  ) => [`${it.length.toString(16)}\r\n`, it, "\r\n"]);
  return ["HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\nTransfer-Encoding: chunked\r\n\r\n", ...chunks];
}

Deno.test("NTRIP: version 2 is asked for, and version 1 where that is not understood", async () => {
  const { outcome, requests: [request] } = await tryCaster(chunked);
  assert.equal(outcome, "G07");
  assert.match(request, /^GET \/ROOF HTTP\/1.1\r\nHost: .*Ntrip\/2.0\r\nUser-Agent: NTRIP /s);
  assert(request.includes(`Authorization: Basic ${btoa(`me@mail.example:${PASSWORD}`)}\r\n`));
  const old = await tryCaster((it) =>
    it.includes("HTTP/1.0") ? ["ICY 200 OK\r\n", STREAM] : ["HTTP/1.0 400 Bad\r\n\r\n"]
  );
  assert.equal(old.outcome, "G07");
});

Deno.test("NTRIP: each refusal gets its cure, and no message holds the password", async () => {
  const refusals = [
    [() => ["HTTP/1.1 401 Unauthorized\r\n\r\n"], /wants a user and password.*cover this mount point/],
    [
      () => ["SOURCETABLE 200 OK\r\n\r\nSTR;ROOF0;x\r\nENDSOURCETABLE\r\n"],
      /no mount point "ROOF".*did you mean "ROOF0"/,
    ],
    [() => ["HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\nENDSOURCETABLE\r\n"], /no mount point/],
    [(request) => [request], /no NTRIP caster answers/],
    [() => [], /hung up without an answer, as a caster does that is full.*next try is in 10 s/],
    [() => ["HTTP/1.1 503 Service Unavailable\r\n\r\n"], /the caster is full/],
    [() => ["HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n"], /has banned this address/],
    [() => ["HTTP/1.1 403 Forbidden\r\nContent-Type: text/html\r\n\r\n"], /has banned this address/],
    [() => ["<HTML>go away"], /has banned this address.*next try is in 60 s/],
    [() => ["ICY 200 OK\r\nServer: x\r\n\r\n"], /GGA.*a single real station/],
  ];
  for (const [answer, expected] of refusals) assert.match((await tryCaster(answer)).outcome, expected);
  const { error } = receiverSettings.safeParse({ kind: "stream", source: "ntrip://me:secret@host" });
  assert.match(error.issues[0].message, /^expected "ntrip:\/\/USER:PASSWORD/);
});

Deno.test("NTRIP: a mount point that waits for a position in silence is named as such", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const source = `ntrip://127.0.0.1:${listener.addr.port}/VRS`;
  await using receiver = startReceiver({ kind: "stream", source, silence: "200ms" });
  using socket = await listener.accept();
  await socket.write(bytesOf("HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n"));
  await receiver.untilState(/failing: .*waits for a position \(GGA\).*a single real station/);
});

Deno.test("NTRIP: a wrong password is tried fewer than 40 times in the first day", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const transport = ntripTransport(parseNtrip(`me:wrong@127.0.0.1:${listener.addr.port}/ROOF`, false));
  const refusal = transport.open(new AbortController().signal).catch((error) => error);
  using socket = await listener.accept();
  await socket.write(bytesOf("HTTP/1.1 401 Unauthorized\r\n\r\n"));
  const { retry } = await refusal;
  const backoff = new Backoff();
  let tries = 0;
  for (let atS = 0; atS < 86_400; atS += backoff.nextS(retry)) tries++;
  assert(tries >= 24 && tries < 40, `${tries} tries`);
});

Deno.test("NTRIP: TLS works with a trusted certificate, and sends no password without", () =>
  withFolder(async (folder) => {
    const command =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=caster " +
      "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    assert.equal(spawnSync("openssl", command.split(" "), { cwd: folder }).status, 0);
    const tls = { cert: Deno.readTextFileSync(`${folder}/cert`), key: Deno.readTextFileSync(`${folder}/key`) };
    assert.equal((await tryCaster(chunked, { tls, caFile: `${folder}/cert` })).outcome, "G07");
    const { outcome, requests } = await tryCaster(chunked, { tls });
    assert.match(outcome, /certificate is not trusted.*ca_file/);
    assert.deepEqual(requests, []);
  }));

Deno.test("NTRIP: RTKLIB's caster gives its stream, and its refusals are understood", {
  ignore: !HAS_NAMESPACES || !HAS_RTKLIB,
}, async () => {
  const [good, wrongPassword, wrongMountPoint] = await runInNamespace("caster_trial.ts");
  assert.equal(good, "G07");
  assert.match(wrongPassword, /wants a user and password/);
  assert.match(wrongMountPoint, /no mount point "ATTIC"/);
});
