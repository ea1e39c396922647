import assert from "node:assert/strict";
import { once } from "node:events";
import { connect as connectTcp } from "node:net";
import { WebSocket } from "ws";
import { dial, probePeer } from "../../src/net/dial.ts";
import { newFeedId, signRecord } from "../../src/net/feed.ts";
import { FrameSocket, MAX_FRAME_BURST, MAX_FRAME_BYTES } from "../../src/net/frame_socket.ts";
import { shakeAsDialler } from "../../src/net/handshake.ts";
import { publicKeyBytes } from "../../src/net/identity.ts";
import { MAX_PENDING_HANDSHAKES } from "../../src/net/listener.ts";
import { epoch, until, withStations } from "../support/stations.ts";

/** Runs `misbehave` against a station while an honest peer is linked with it, and checks that the two carry on. */
function testRefusal(name, misbehave) {
  Deno.test(`${name}, while an honest peer carries on`, () =>
    withStations(["station", "honest", "member", "stranger"], async (station, honest, member, stranger) => {
      await station.start({ peer: [honest.known, member.known] });
      await honest.start({ peer: [station.dialled, member.known] });
      await station.untilEvent("peer-linked");
      await misbehave({ station, honest, member, stranger });
      await honest.measure(0, 2);
      await station.untilHolds(4);
      assert.deepEqual(station.observations(), honest.observations());
      assert.equal(station.observations().length, 4);
      // It does hear that the member is gone.
      assert.deepEqual(honest.events("peer-lost").filter(({ peer }) => peer !== "member"), []);
    }));
}

const local = ({ identity }) => ({ identity, gridStepS: 30 });
const counted = (station, counter) => until(`${counter} is counted`, () => station.log.counters[counter] > 0);

async function openSocket(url) {
  const webSocket = new WebSocket(url), socket = new FrameSocket(webSocket);
  await once(webSocket, "open");
  return { webSocket, socket };
}

/** Sends the frames, and gives the code with which the station hangs up. */
async function closeCodeAfter(url, frames) {
  const { webSocket } = await openSocket(url);
  for (const frame of frames) webSocket.send(frame);
  return (await once(webSocket, "close"))[0];
}

/** The frames that a member sends in one good handshake. */
async function recordHandshake(member, station) {
  const { socket } = await openSocket(station.station.url), frames = [];
  const recording = { receive: () => socket.receive(), send: (frame) => frames.push(frame) && socket.send(frame) };
  await shakeAsDialler(recording, { ...local(member), peer: station.identity, isProbe: true });
  await socket.closed;
  return frames;
}

/** Has `relay` offer one record, and hand it over when asked. Gives the reason why the link ended. */
async function relayRecord(relay, station, record) {
  const link = await dial(station.dialled, local(relay)), { feed, number } = record;
  link.send({ type: "have", spans: [{ feed, first: number, last: number }] });
  const reason = await link.run(60, ({ type }) => {
    if (type === "want") link.send({ type: "give", deliveries: [{ through: number, records: [record] }] });
  });
  await link.socket.closed;
  return reason.message;
}

function recordOf(origin, signer = origin) {
  const measurements = epoch(origin.name, 99);
  const content = { kind: "epoch", time: measurements[0].time, positionEcefM: [4e6, 1e6, 4.8e6], measurements };
  return signRecord(signer.identity, { feed: newFeedId(origin.identity), number: 1, content });
}

testRefusal("an unknown key is refused", async ({ station, stranger }) => {
  assert.match(await probePeer(station.dialled, local(stranger)), /does not know this station's key; add/);
  assert((await station.untilEvent("caller-refused")).message.includes(stranger.key));
  assert.equal(station.log.counters.refused_unknown_key, 1);
});

testRefusal("a member's public key is no use without the private one", async ({ station, member, stranger }) => {
  const identity = { key: member.key, sign: (message) => stranger.identity.sign(message) };
  await assert.rejects(dial(station.dialled, { identity, gridStepS: 30 }), /could not verify/);
  await station.untilEvent("caller-refused", /could not prove that it holds the key of member/);
});

testRefusal("a replayed handshake is refused", async ({ station, member }) => {
  const frames = await recordHandshake(member, station);
  assert.equal(station.log.counters.refused_bad_signature, undefined);
  assert.equal(await closeCodeAfter(station.station.url, frames), 4004);
  await counted(station, "refused_bad_signature");
});

testRefusal("a handshake relayed to another station is refused", async ({ station, honest, member }) => {
  const [hello, proof] = await recordHandshake(member, honest);
  assert.equal(await closeCodeAfter(station.station.url, [hello, proof]), 4002);

  // A relay that puts in the other station's key gets an answer, which the dialler will not accept.
  const { socket } = await openSocket(station.station.url);
  const readdress = (frame) => (frame.set(publicKeyBytes(station.key), 42), frame);
  const relay = { receive: () => socket.receive(), send: (frame) => socket.send(readdress(frame.slice())) };
  await assert.rejects(shakeAsDialler(relay, { ...local(member), peer: honest.identity }), /holds the key of honest/);
  socket.close(new Error("done"));
  await socket.closed;
});

testRefusal("a frame put into a link by someone on the path closes it", async ({ station, member }) => {
  const link = await dial(station.dialled, local(member));
  link.socket.send(new Uint8Array(17));
  await link.socket.closed;
  await station.untilEvent("peer-lost", /member: a message was not sealed by it/);
});

testRefusal("a relayed record that is altered, moved or forged is refused", async ({ station, honest, member }) => {
  const genuine = await recordOf(honest), flipped = (at) => genuine.body.map((byte, k) => k === at ? byte ^ 2 : byte);
  const forgeries = {
    "measurement": { ...genuine, body: flipped(genuine.body.length - 1) },
    "position": { ...genuine, body: flipped(8) },
    "number": { ...genuine, number: 2 },
    "feed": { ...genuine, feed: newFeedId(honest.identity) },
    "signer": await recordOf(honest, member),
    "no signature": { ...genuine, signature: new Uint8Array(64) },
  };
  for (const [what, record] of Object.entries(forgeries)) {
    assert.match(await relayRecord(member, station, record), /could not verify/, what);
  }
  await station.untilEvent("peer-lost", /member: it sent a record that honest did not sign/);
  assert.equal(station.observations().length, 0);
});

testRefusal("records that were not asked for are refused", async ({ station, member }) => {
  const link = await dial(station.dialled, local(member));
  link.send({ type: "give", deliveries: [{ through: 1, records: [await recordOf(member)] }] });
  await station.untilEvent("peer-lost", /gives what was not asked for/);
  await link.socket.closed;
});

testRefusal("a flood is refused", async ({ station, member }) => {
  const link = await dial(station.dialled, local(member));
  // A flood that overtakes the handshake would be refused as a call, not as a link.
  await station.untilEvent("peer-linked", /member/);
  let isClosed = false;
  link.socket.closed.then(() => isClosed = true);
  // Empty control frames, which the station takes faster than its limit even on a loaded machine.
  const { socket: webSocket } = link.socket;
  for (let round = 0; round < 20 && !isClosed; round++) {
    for (let k = 0; k < MAX_FRAME_BURST; k++) webSocket.pong();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  await station.untilEvent("peer-lost", /over 200 messages a second/);
  await link.socket.closed;
});

testRefusal("oversized, text and malformed frames, and other versions, are refused", async ({ station, member }) => {
  const { url } = station.station, [hello] = await recordHandshake(member, station);
  assert.equal(await closeCodeAfter(url, ["hello"]), 4005);
  assert.equal(await closeCodeAfter(url, [hello.slice(0, 50)]), 4005);
  assert.equal(await closeCodeAfter(url, [hello.with(8, 2)]), 4003);
  await closeCodeAfter(url, [new Uint8Array(MAX_FRAME_BYTES + 1)]);
  for (const kind of ["malformed", "wrong_version", "oversized"]) await counted(station, `refused_${kind}`);
});

testRefusal("idle connections are capped, and lock no peer out", async ({ station, member }) => {
  const port = Number(new URL(station.station.url).port), sockets = [];
  for (let k = 0; k < MAX_PENDING_HANDSHAKES + 10; k++) {
    sockets.push(connectTcp(port, "127.0.0.1").on("error", () => {}));
    await once(sockets.at(-1), "connect");
  }
  await until("the oldest are dropped", () => station.log.counters.handshakes_over_limit >= 10);
  assert.equal(await probePeer(station.dialled, local(member)), undefined);
  for (const socket of sockets) socket.destroy();
});

testRefusal("a probe with a running peer's key leaves its link alone", async ({ station, honest }) => {
  assert.equal(await probePeer(station.dialled, local(honest)), undefined);
});

Deno.test("removing a key shuts that station out, directly and through a relay", () =>
  withStations("ABX", async (a, b, x) => {
    await a.start({ peer: [b.known, x.known] });
    await b.start({ peer: [a.dialled, x.known] });
    await x.start({ peer: [a.dialled, b.dialled] });
    await x.measure(0, 1);
    await a.untilHolds(2);

    a.station.setPeers([b.known]);
    await x.untilEvent("dial-failed", /cannot reach A: it does not know this station's key/);
    await x.measure(1, 2);
    await b.untilHolds(4);
    await b.measure(0, 1);
    await a.untilHolds(2);
    assert.deepEqual(a.observations().map(({ station }) => station), ["B", "B"]);
    assert(a.log.counters.offers_of_unknown_origin > 0);
  }));
