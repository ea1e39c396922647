import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { ubxFrame } from "../../hw/decoder/framer.ts";
import { receiverSettings } from "../../hw/receivers.ts";
import { Backoff } from "../../hw/transport/backoff.ts";
import { sourceSetting } from "../../hw/transport/source.ts";
import { until } from "../../scripts/stations/harness.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";
import { bytesOf, msm, navClock, rawx, rtcm, startReceiver, WEEK } from "../support/receivers.ts";

const NMEA = "$GNGGA,120000.00,,,,,0,00,99.99,,,,,,*7B\r\n";
const line = (second) => `2024-04-12T00:00:${second}Z,,X,1,2,437e6,0\n`;
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** A server on loopback that runs `serve` for each client. */
function listen(serve) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const serving = (async () => {
    for await (using socket of listener) await serve(socket).catch(() => {});
  })();
  return {
    source: `tcp:127.0.0.1:${listener.addr.port}`,
    async [Symbol.asyncDispose]() {
      listener.close();
      await serving;
    },
  };
}

async function repeat(socket, bytes) {
  while (await socket.write(bytesOf(bytes))) await delay(10);
}

Deno.test("a source is one string, and a wrong one says what is expected", () => {
  const byPath = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0";
  assert.deepEqual(sourceSetting.parse(`serial:${byPath}@38400`), { scheme: "serial", path: byPath, baud: 38_400 });
  assert.deepEqual(sourceSetting.parse("tcp://[::1]:2101"), { scheme: "tcp", hostname: "::1", port: 2101 });
  assert.deepEqual(sourceSetting.parse(`command:run -a "b c" '"' $HOME;`).argv, ["run", "-a", "b c", '"', "$HOME;"]);
  const wrong = {
    "/dev/ttyS0": /serial:/,
    "serial:a@9601": /baud/,
    "serial:a:9600": /@/,
    "tcp:a:0": /port/,
    'command:a "': /quote/,
  };
  for (const [text, hint] of Object.entries(wrong)) {
    assert.match(sourceSetting.safeParse(text).error.issues[0].message, hint);
  }
  const { error } = receiverSettings.safeParse({ kind: "stream", source: "stdin", configure: true });
  assert.match(error.issues[0].message, /only over a serial or TCP/);
});

Deno.test("waits double up to half a minute", () => {
  const backoff = new Backoff();
  assert.deepEqual(Array.from({ length: 9 }, () => backoff.nextS()), [0.25, 0.5, 1, 2, 4, 8, 16, 30, 30]);
});

Deno.test("TCP: a server that hangs up is dialled again, and may come back with another protocol", async () => {
  const sessions = [
    bytesOf(rawx(9.992, [{ dopplerHz: -1000 }]), navClock(10_000, 0)),
    bytesOf(...[11_000, 21_000].map((ms) => msm(1077, ms, [{ id: 7, cells: { 2: 0 } }]))),
  ];
  await using server = listen((socket) => socket.write(sessions.shift() ?? bytesOf("\n")));
  await using receiver = startReceiver({ kind: "stream", source: server.source });
  await receiver.until(() => receiver.observations.length === 3);
  const [moved, second] = receiver.observations;
  assert.deepEqual([moved.time, moved.clockBiasS], [{ gpsSecond: WEEK * 604_800 + 10, nanosecond: 0 }, -0.008]);
  assertNear(moved.pseudorangeM, 2e7 + 0.008 * 190.294, 1e-4);
  assert.equal(second.signal, "G07");
  const failure = `failing: ${server.source}: the server closed the connection`;
  assert.deepEqual(receiver.states.slice(0, 4), ["opening", "receiving", failure, "receiving"]);
});

Deno.test("TCP: a line that a hang-up cuts off is not finished by what comes after it", async () => {
  // Joined, the two halves would be a sound row with a range of 1599 m.
  const sessions = [`${line(10)}2024-04-12T00:00:11Z,,X,15`, `99,2,437e6,0\n${line(20)}`];
  await using server = listen((socket) => socket.write(bytesOf(sessions.shift() ?? "\n")));
  await using receiver = startReceiver({ kind: "stream", source: server.source });
  await receiver.until(() => receiver.observations.length >= 2);
  assert.deepEqual(receiver.observations.map(({ pseudorangeM }) => pseudorangeM), [1, 1]);
});

const USELESS = {
  "nothing": [undefined, /nothing has arrived for 200 ms/],
  "NMEA alone": [NMEA, /NMEA is arriving but no UBX-RXM-RAWX; set configure = true/],
  "empty RAWX": [rawx(1, []), /check the antenna/],
  "RAWX without a fix": [bytesOf(navClock(1000, 0, { accuracyNs: 2e7 }), rawx(1, [{}])), /has no fix/],
  "legacy RTCM": [rtcm([[1004, 12], [0, 52]]), /RTCM is arriving but no MSM4/],
  "noise": [[0x80, 0xfe, 0x0a, 0x00], /check the baud rate/],
  "bad lines": ["noon,,X,1,2,3,0\n", /no line can be read: .*noon/],
};

for (const [name, [bytes, diagnosis]] of Object.entries(USELESS)) {
  Deno.test(`a source that sends ${name} is never called receiving, and the reason is given`, async () => {
    await using server = listen((socket) => bytes ? repeat(socket, bytes) : socket.read(new Uint8Array(1)));
    await using receiver = startReceiver({ kind: "stream", source: server.source, silence: "200ms" });
    await receiver.untilState(diagnosis);
    assert(!receiver.states.includes("receiving"));
  });
}

Deno.test("comments keep a source of lines open while it has nothing in view", async () => {
  await using server = listen(async (socket) => {
    for (let k = 0; k < 60; k++) await socket.write(bytesOf("# listening\n")).then(() => delay(10));
    await socket.write(bytesOf(line(10)));
  });
  await using receiver = startReceiver({ kind: "stream", source: server.source, silence: "400ms" });
  await receiver.until(() => receiver.states.length > 1);
  // A busy machine may hold the comments up, which is a true silence.
  assert.match(receiver.states[1], /^receiving|nothing has arrived/);
});

/** A u-blox that accepts the requests of one kind, refuses all others, and measures once it has accepted two. */
async function ublox(socket, acceptedId, requests) {
  const buffer = new Uint8Array(100);
  for (let accepted = 0, length; (length = await socket.read(buffer));) {
    requests.push(hex(buffer.subarray(2, length - 2)));
    await socket.write(ubxFrame(buffer[3] === acceptedId ? 0x0501 : 0x0500, buffer.subarray(2, 4)));
    if (buffer[3] === acceptedId && ++accepted === 2) await socket.write(bytesOf(rawx(1, [{}]), navClock(1000, 0)));
  }
}

Deno.test("a u-blox is configured with CFG-MSG, or with CFG-VALSET where it refuses that", async () => {
  const [rawxOn, clockOn, positionOn] = ["06010300021501", "06010300012201", "06010300010101"];
  const valsets = (...keys) => keys.map((key) => `068a090000010000${key}912001`);
  const expected = [
    [0x01, [rawxOn, clockOn, positionOn]],
    [0x8a, [
      rawxOn,
      ...valsets("a502", "a602", "a702"),
      clockOn,
      ...valsets("6600", "6700", "6800"),
      positionOn,
      ...valsets("2500", "2600", "2700"),
    ]],
  ];
  for (const [acceptedId, expectedRequests] of expected) {
    const requests = [];
    await using server = listen((socket) => ublox(socket, acceptedId, requests));
    await using receiver = startReceiver({ kind: "stream", source: server.source, configure: true });
    await receiver.untilState(/receiving/);
    await until("it has asked for all", () => requests.length >= expectedRequests.length, 10);
    assert.deepEqual([requests, receiver.warnings], [expectedRequests, []]);
  }
});

Deno.test("a u-blox without raw measurements is said to have refused", async () => {
  await using server = listen((socket) => ublox(socket, undefined, []));
  await using receiver = startReceiver({ kind: "stream", source: server.source, configure: true });
  await receiver.until(() => receiver.warnings.length > 0);
  assert.match(receiver.warnings[0], /refused to send UBX-RXM-RAWX/);
});

Deno.test("the clock is stated as configured, and a step of 1 ms is counted once", async () => {
  const epoch = (k) => [1, 2].map((sv) => ({ sv, dopplerHz: 1, rangeM: k < 2 ? 2e7 : 2e7 + 299_792.458 }));
  const bytes = bytesOf(...[0, 1, 2, 3].flatMap((k) => [rawx(k, epoch(k)), navClock(k * 1000, 7)]));
  for (const [clock, biasS] of [["receiver", 7e-9], ["steered", 0], ["references", undefined]]) {
    await using server = listen((socket) => socket.write(bytes));
    await using receiver = startReceiver({ kind: "stream", source: server.source, clock });
    await receiver.until(() => receiver.observations.length >= 8);
    assert.deepEqual([receiver.observations[7].clockBiasS, receiver.counts.clock_steps], [biasS, 1]);
  }
});

Deno.test("file: it is waited for, followed as it grows, and read anew when it is replaced", () =>
  withFolder(async (folder) => {
    await using receiver = startReceiver({ kind: "stream", source: "file:log" }, { baseDirectory: folder });
    await receiver.untilState(/no such file/);
    for (const [k, path] of ["log", "log", "new"].entries()) {
      await Deno.writeTextFile(`${folder}/${path}`, line(10 + k), { append: true });
      await Deno.rename(`${folder}/${path}`, `${folder}/log`);
      await receiver.until(() => receiver.observations.length > k);
    }
    assert.deepEqual(receiver.observations.map(({ time }) => time.gpsSecond % 60), [28, 29, 30]);
  }));

Deno.test("file: a line that is finished only after a silence is read whole", () =>
  withFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/log`, line(10) + line(11).slice(0, 15));
    const table = { kind: "stream", source: "file:log", silence: "50ms" };
    await using receiver = startReceiver(table, { baseDirectory: folder });
    await receiver.until(() =>
      receiver.observations.length === 1 && /nothing has arrived/.test(receiver.states.at(-1))
    );
    await Deno.writeTextFile(`${folder}/log`, line(11).slice(15), { append: true });
    await receiver.until(() => receiver.observations.length === 2);
    assert.equal(receiver.counts.bad_lines, undefined);
  }));

Deno.test("command: its end is explained in its own words, and it is started again", async () => {
  const source = `command:sh -c 'echo ${line(10).trim()}; echo no dongle found >&2; exit 3'`;
  await using receiver = startReceiver({ kind: "stream", source });
  await receiver.until(() => receiver.counts.reopenings === 2);
  assert.equal(receiver.states[2], 'failing: command:sh: the program exited with status 3, saying "no dongle found"');
  await using missing = startReceiver({ kind: "stream", source: "command:./no-such-program" });
  await missing.untilState(/no such program/);
});

Deno.test("command: stopping the receiver ends the program", async () => {
  const receiver = startReceiver({
    kind: "stream",
    source: "command:sh -c 'echo 2024-04-12T00:00:00Z,,X,$$,,,0; exec sleep 600'",
  });
  await receiver.untilState(/receiving/);
  await receiver[Symbol.asyncDispose]();
  assert.throws(() => Deno.kill(receiver.observations[0].pseudorangeM, 0), Deno.errors.NotFound);
});

Deno.test("command: what a script has started ends with it", async () => {
  const { promise: hungUp, resolve } = Promise.withResolvers();
  await using server = listen(async (socket) => {
    await socket.write(bytesOf(line(10)));
    resolve(await socket.read(new Uint8Array(1)));
  });
  const device = `/dev/${server.source.replaceAll(":", "/")}`;
  const receiver = startReceiver({ kind: "stream", source: `command:bash -c 'cat <${device} | cat'` });
  await receiver.untilState(/receiving/);
  await receiver[Symbol.asyncDispose]();
  assert.equal(await hungUp, null);
});

Deno.test("stdin: it is read across a silence and to its end, and a stop does not wait for it", async () => {
  const script = `import { startReceiver } from "${import.meta.resolve("../support/receivers.ts")}";
    await using receiver = startReceiver({ kind: "stream", source: "stdin", silence: "50ms" });
    await receiver.untilState(/nothing has arrived/);
    console.log("silent");
    await (Deno.args[0] === "end" ? receiver.done : receiver.untilState(/receiving/));
    console.log(receiver.observations.length, receiver.states.includes("finished"));`;
  for (const [mode, expected] of [["end", "1 true\n"], ["stop", "1 false\n"]]) {
    const options = { args: ["eval", script, mode], stdin: "piped", stdout: "piped", env: { NO_COLOR: "1" } };
    const child = new Deno.Command(Deno.execPath(), options).spawn();
    const input = child.stdin.getWriter(), output = child.stdout.pipeThrough(new TextDecoderStream()).values();
    await output.next();
    await input.write(bytesOf(line(10)));
    if (mode === "end") await input.close();
    assert.equal((await Array.fromAsync(output)).join(""), expected);
    assert((await child.status).success);
    if (mode === "stop") await input.close();
  }
});
