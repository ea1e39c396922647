import assert from "node:assert/strict";
import vectors from "../../docs/handshake-vectors.json" with { type: "json" };
import { ByteWriter } from "../../src/net/bytes.ts";
import { KeyAgreement } from "../../src/net/cipher.ts";
import { dial } from "../../src/net/dial.ts";
import { newFeedId, signBody } from "../../src/net/feed.ts";
import { writeFields } from "../../src/net/fields.ts";
import { shakeAsDialler, shakeAsListener } from "../../src/net/handshake.ts";
import { Identity } from "../../src/net/identity.ts";
import { encodeMessage } from "../../src/net/messages.ts";
import { encodeContent } from "../../src/net/record.ts";
import { signTransient } from "../../src/net/transient.ts";
import { connect, epoch, FIRST_GPS_SECOND, until, withStations } from "../support/stations.ts";

async function side({ ed25519, x25519 }, version) {
  const pkcs8 = (algorithm, seed) => Uint8Array.fromHex(`302e020100300506032b65${algorithm}04220420${seed}`);
  const pem = `-----BEGIN PRIVATE KEY-----${pkcs8("70", ed25519).toBase64()}-----END PRIVATE KEY-----`;
  const key = await crypto.subtle.importKey("pkcs8", pkcs8("6e", x25519), "X25519", true, ["deriveBits"]);
  const publicBytes = Uint8Array.fromBase64((await crypto.subtle.exportKey("jwk", key)).x, { alphabet: "base64url" });
  const agreement = new KeyAgreement(key, publicBytes);
  return { identity: await Identity.fromPem("", pem), agreement, version, gridStepS: vectors.grid_step_s };
}

function scripted(framesHex) {
  const incoming = framesHex.map((hex) => Uint8Array.fromHex(hex)), sent = [];
  return { sent, receive: () => Promise.resolve(incoming.shift()), send: (frame) => sent.push(frame.toHex()) };
}

for (const vector of vectors.handshakes) {
  Deno.test(`version ${vector.dialler_version} dials version ${vector.listener_version} as in the vectors`, async () => {
    const dialler = await side(vectors.dialler, vector.dialler_version);
    const listener = await side(vectors.listener, vector.listener_version);
    const out = scripted(vector.listener_frames), back = scripted(vector.dialler_frames);
    const called = await shakeAsDialler(out, { ...dialler, peer: listener.identity });
    const answered = await shakeAsListener(back, { ...listener, findPeer: () => dialler.identity });
    out.send(await called.sending.seal(encodeMessage({ type: "ping" })));
    back.send(await answered.sending.seal(encodeMessage({ type: "pong" })));
    assert.deepEqual([out.sent, back.sent], [vector.dialler_frames, vector.listener_frames]);
    assert.deepEqual([called.version, answered.version], [vector.agreed_version, vector.agreed_version]);
  });
}

Deno.test("someone on the path cannot force version 1", async () => {
  const { dialler_frames } = vectors.handshakes.at(-1), [hello] = vectors.handshakes[0].dialler_frames;
  const dialler = await side(vectors.dialler),
    local = { ...await side(vectors.listener), findPeer: () => dialler.identity };
  await assert.rejects(shakeAsListener(scripted([hello, dialler_frames[1]]), local), /could not prove/);
});

/** A link worked by hand, which keeps what it is sent and wants all that it is offered. */
async function linkByHand(from, to, { version, records = [] }) {
  const link = await dial(to.dialled, { identity: from.identity, gridStepS: 30, version }), got = [];
  const ended = link.run(60, (message) => {
    got.push(message);
    if (message.type === "have" && records.length === 0) link.send({ type: "want", spans: message.spans });
    if (message.type === "want") link.send({ type: "give", deliveries: [{ through: records.length, records }] });
  });
  const close = () => (link.socket.close(new Error("done")), ended.then(() => link.socket.closed));
  return { link, got, close };
}

Deno.test("what a later release adds is skipped or relayed, and kept from version 1", () =>
  withStations(["A", "B", "later", "released"], async (a, b, later, released) => {
    await a.start({ peer: [b.known, later.known, released.known] });
    await b.start({ peer: [a.dialled, later.known, released.known] });
    const time = new ByteWriter().unsigned(FIRST_GPS_SECOND).unsigned(0).finish(), extra = new Uint8Array(20_000);
    const plain = (index) =>
      encodeContent({ kind: "epoch", time: epoch("", index)[0].time, measurements: epoch("", index) });
    const tagged = (header, fields) => writeFields(new ByteWriter().unsigned(header), { 0: time, ...fields }).finish();
    const bodies = [tagged(4, { 2: plain(0).slice(1 + time.length), 40: extra }), tagged(300, { 7: extra }), plain(1)];
    const feed = newFeedId(later.identity);
    const records = await Promise.all(bodies.map((body, k) => signBody(later.identity, { feed, number: k + 1, body })));

    const newer = await linkByHand(later, a, { version: 7, records });
    assert.equal(newer.link.version, 2);
    newer.link.socket.send(await newer.link.session.sending.seal(Uint8Array.of(99, 1, 2, 3)));
    newer.link.send({ type: "have", spans: [{ feed, first: 1, last: 3 }] });
    await b.untilHolds(4);
    assert.deepEqual(b.station.store.read({ feed, first: 1, last: 3 }, 1e6).map(({ body }) => body), bodies);

    const older = await linkByHand(released, b, { version: 1, records: [records[2]] });
    for (const first of [1, 2]) older.link.send({ type: "want", spans: [{ feed, first, last: 3 }] });
    await b.station.peerPort.send("topic", extra);
    const gives = () => older.got.filter(({ type }) => type === "give").map(({ deliveries }) => deliveries[0]);
    await until("both are answered", () => gives().length === 2);
    assert.deepEqual(gives().map((it) => [it.through, it.records.map(({ number }) => number)]), [[1, []], [3, [3]]]);
    assert(older.got.every((message) => !("id" in message)));
    assert.deepEqual([...a.events("peer-lost"), ...b.events("peer-lost")], []);
    await Promise.all([newer.close(), older.close()]);
  }));

Deno.test("a transient message reaches each station once, through relays and loops, and is not stored", () =>
  withStations("ABCD", async (...all) => {
    const [a, b, c, d] = all, heard = [], payload = crypto.getRandomValues(new Uint8Array(64_000));
    await Promise.all(all.map((each) => each.start()));
    connect(all, [[a, b], [a, c], [b, c], [c, d]]);
    await until("all are linked", () => all.flatMap((each) => each.events("peer-linked")).length === 8);
    for (const { name, station } of all) {
      station.peerPort.subscribe(
        "samples",
        (from, bytes) => heard.push([name, from, bytes.toHex() === payload.toHex()]),
      );
      station.peerPort.subscribe("other", () => heard.push("wrong topic"));
    }
    assert(await a.station.peerPort.send("samples", payload));
    await until("three have it", () => heard.length === 3);
    assert.deepEqual(heard.sort(), [["B", "A", true], ["C", "A", true], ["D", "A", true]]);
    const sent = all.flatMap((each) => each.snapshot.peers).reduce((sum, { bytesSent }) => sum + bytesSent, 0);
    assert(sent < 3.1 * payload.length, `${sent} bytes`);
    assert(d.station.store.tally.holdings.values().every(({ bytes }) => bytes < 1000));

    const accepted = [];
    for (let k = 0; k < 6; k++) accepted.push(await a.station.peerPort.send("more", payload));
    assert.deepEqual([accepted[0], accepted.at(-1)], [true, false]);
    await a.untilEvent("transients-over-rate", /network.transient_rate/);
  }));

Deno.test("a transient message that its origin did not sign ends the link", () =>
  withStations("ABC", async (a, b, c) => {
    await a.start({ peer: [b.known, c.known] });
    const genuine = await signTransient(c.identity, { topic: "t", payload: Uint8Array.of(1) });
    const { link, got, close } = await linkByHand(b, a, {});
    link.send({ type: "notice", id: genuine.id });
    await until("it is fetched", () => got.some(({ type }) => type === "fetch"));
    link.send({ type: "transient", ...genuine, body: genuine.body.with(-1, 2) });
    await a.untilEvent("peer-lost", /a message that C did not sign/);
    await close();
  }));
