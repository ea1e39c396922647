import assert from "node:assert/strict";
import { setImmediate as nextTurn, setTimeout as delay } from "node:timers/promises";
import * as fc from "fast-check";
import { receiverSettings } from "../../hw/receivers.ts";
import { quantise } from "../../hw/sdr/simulation/synthesis.ts";
import { LinkPacing } from "../../hw/sdr/source/link_pacing.ts";
import { LiveBlocks } from "../../hw/sdr/source/live_blocks.ts";
import { actualRtlSampleRateHz, tuneDongle } from "../../hw/sdr/source/rtl_tcp.ts";
import { SampleClock } from "../../hw/sdr/source/sample_clock.ts";
import { epochsOf, spanAround } from "../../hw/sdr/stream/detector.ts";
import { DetectorBank } from "../../hw/sdr/stream/detector_bank.ts";
import { formatWaveformFile } from "../../hw/sdr/waveform_file.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";
import { NOON, randomCode, randomSet, rangeErrorM, recorderOf, tuningOf } from "../support/iq.ts";
import { startReceiver } from "../support/receivers.ts";
import { until, withStations } from "../support/stations.ts";

const RATE_HZ = 256_000;
const BLOCK_S = 0.064;
const BLOCK_SAMPLES = BLOCK_S * RATE_HZ;
const TUNING = tuningOf({ format: "cu8", sampleRateHz: RATE_HZ, centerHz: 437e6 });
const CODE = { chips: 127 };

/**
 * Feeds blocks to a sample clock and a cutter, and gives the epochs that come out. Each sample holds its own true
 * number, so `errorS` is the tag's error and `isWhole` says that the snapshot has no gap.
 */
async function stream(blocks, { isLost = () => false, lateS = () => 0, drift = 0, startS = 0.3217, ...options } = {}) {
  const result = { epochs: [], jumpsS: [], counts: {} }, { blockSamples = 640, startsOnSecond = false } = options;
  const sampleRateHz = 10_000, trueTime = (sample) => addSeconds(NOON, startS + sample / sampleRateHz / (1 + drift));
  const clock = new SampleClock({ sampleRateHz, stepS: 1e-3, startsOnSecond, onJump: (s) => result.jumpsS.push(s) });
  const probe = {
    shortestRunS: 0,
    *listen(run) {
      for (const time of epochsOf(run)) {
        const span = spanAround(run.sampleAt(time), 400, run.sampleCount),
          numbers = (yield span).filter((_, k) => k % 2 === 0);
        const errorS = secondsBetween(time, trueTime(numbers[0] + (run.sampleAt(time) - span.from)));
        run.report([{ time, errorS, isWhole: numbers.every((number, k) => number === numbers[0] + k) }]);
      }
    },
  };
  const tuning = tuningOf({ format: "rf32", sampleRateHz }), { gridStepS = 1 } = options;
  const bank = new DetectorBank([probe], { tuning, stepS: gridStepS, allowsOffGrid: false });
  const epochs = new LiveBlocks({
    tuning,
    gridStepS,
    measure: options.measure ?? ((block) => Promise.resolve(bank.push(block).measurements)),
    deliver: options.deliver ?? ((rows) => Promise.resolve(void result.epochs.push(...rows))),
    count: (counter, amount) => result.counts[counter] = (result.counts[counter] ?? 0) + amount,
  });
  let atByte = 0, now = NOON;
  for (let block = 0; block < blocks; block++) {
    if (isLost(block)) continue;
    const bytes = new Uint8Array(new Float32Array(blockSamples).map((_, k) => block * blockSamples + k).buffer);
    const due = addSeconds(trueTime((block + 1) * blockSamples), lateS(block));
    if (options.canGoBack || secondsBetween(due, now) > 0) now = due;
    // In pieces that split a sample.
    for (const piece of [bytes.subarray(0, 333), bytes.subarray(333)]) {
      clock.arrived(Math.floor((atByte + piece.length) / 4), now);
      epochs.push(piece, atByte, clock);
      atByte += piece.length;
    }
    for (let turn = 0; turn < 40; turn++) await undefined;
  }
  await nextTurn();
  return result;
}

function assertTagsTrue(epochs, toleranceS = 0.003) {
  for (const { errorS, isWhole } of epochs) {
    assert(isWhole, "a snapshot with a gap was delivered");
    assertNear(errorS, 0, toleranceS, "tag error");
  }
}

Deno.test("whatever blocks are lost or late, no epoch comes out with a gap or a wrong time", () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.nat(200), { maxLength: 4 }), fc.nat(), async (lost, seed) => {
      const random = new Random(seed),
        lateS = () => random.uniform() < 0.03 ? random.between(0, 0.4) : 0.001 * random.uniform();
      const { epochs } = await stream(450, {
        isLost: (block) => lost.includes(block),
        lateS,
        startS: random.uniform(),
      });
      assertTagsTrue(epochs);
      assert(epochs.length >= 2);
    }),
    { seed: 1, numRuns: 40 },
  ));

Deno.test("a lost block is measured, costs a few epochs, and leaves the code phase as it was", async () => {
  const { epochs, jumpsS, counts } = await stream(400, { isLost: (block) => block === 160 });
  assert.equal(jumpsS.length, 1);
  assertNear(jumpsS[0], BLOCK_S, 1e-4);
  assert(counts.epochs_discarded >= 1 && epochs.length >= 9, JSON.stringify(counts));
  for (const { errorS } of epochs) assertNear(errorS, epochs[0].errorS, 2e-9);
});

Deno.test("a stall that loses nothing is no gap, and costs no epoch", async () => {
  const { epochs, jumpsS } = await stream(250, { lateS: (block) => block === 120 ? 3 : 0 });
  assertTagsTrue(epochs);
  assert.deepEqual(jumpsS, []);
  assert.equal(epochs.length, (await stream(250)).epochs.length);
});

Deno.test("an oscillator that is off is followed in steps of whole periods", async () => {
  const drift = 30e-6, { epochs, jumpsS } = await stream(600, { drift, blockSamples: 4000 });
  assertTagsTrue(epochs, 0.0012);
  assert.deepEqual([jumpsS, epochs.length > 230], [[], true]);
  for (const { time, errorS } of epochs) {
    const driftedS = drift * (secondsBetween(time, epochs[0].time) - errorS + epochs[0].errorS);
    assertNear(wrapCentred(errorS - epochs[0].errorS - driftedS, 1e-3), 0, 5e-9);
  }
});

Deno.test("the tags follow a host clock that is set back", async () => {
  const { epochs, jumpsS } = await stream(250, { lateS: (block) => block < 100 ? 0 : -3600, canGoBack: true });
  assertNear(jumpsS[0], -3600, 1e-3);
  assertNear(epochs.at(-1).errorS, -3600, 1e-3);
});

Deno.test("a stream that starts on a second has exact tags, however late it arrives", async () => {
  const { epochs } = await stream(170, { startsOnSecond: true, startS: 7, lateS: () => 0.0873 });
  assert(epochs.length >= 3);
  assertTagsTrue(epochs, 1e-9);
  await assert.rejects(stream(170, { startsOnSecond: true, startS: 7.4 }), /began 0.40 s from a whole second/);
});

Deno.test("a detector or a station that cannot keep up costs epochs, which are counted", async () => {
  const all = (await stream(600, { gridStepS: 0.1 })).epochs.length, never = () => new Promise(() => {});
  assertNear((await stream(600, { gridStepS: 0.1, measure: never })).counts.epochs_skipped, all - 40, 2);
  assertNear((await stream(600, { gridStepS: 0.1, deliver: never })).counts.epochs_skipped, all - 256, 2);
});

/** How late the tags are, for a server that sends full blocks over a link, in pieces. */
function tagDelay({ blockBytes, linkBitsPerS, pieceBytes = 1448 }) {
  const sampleRateHz = 1_024_000, pacing = new LinkPacing(), random = new Random(1);
  const clock = new SampleClock({ sampleRateHz, stepS: 1e-3, startsOnSecond: false, onJump: assert.fail });
  for (let at = 0, nowS = 0; nowS < 8;) {
    const length = Math.min(pieceBytes, blockBytes - at % blockBytes);
    const fullS = (Math.floor(at / blockBytes) + 1) * blockBytes / 2 / sampleRateHz;
    nowS = Math.max(nowS, fullS) + 8 * length / linkBitsPerS;
    const now = addSeconds(NOON, nowS + 5e-5 * random.uniform());
    clock.arrived((at + length) / 2, pacing.sentBy(at, length, now));
    at += length;
  }
  return { lateS: secondsBetween(clock.timeOf(0), NOON), isSaturated: pacing.isSaturated };
}

Deno.test("time tags are right to a millisecond over a slow link, whatever the server's blocks", () => {
  for (const blockBytes of [2 ** 14, 2 ** 16, 2 ** 18]) {
    for (const linkBitsPerS of [20e6, 94e6, 1e9]) {
      const { lateS, isSaturated } = tagDelay({ blockBytes, linkBitsPerS });
      assertNear(lateS, 0, 0.0011, `blocks of ${blockBytes} at ${linkBitsPerS}`);
      assert(!isSaturated || blockBytes === 2 ** 14);
    }
  }
  assert(tagDelay({ blockBytes: 2 ** 18, linkBitsPerS: 16.39e6 }).isSaturated);
});

Deno.test("a dongle is sent nothing for a key that is not set", async () => {
  const sentFor = async (settings) => {
    const opcodes = [], write = (bytes) => opcodes.push(...bytes.filter((_, k) => k % 5 === 0));
    await tuneDongle(
      { read: () => Buffer.from("RTL0".padEnd(12)), write },
      { sampleRateHz: RATE_HZ, centerHz: 437e6, ...settings },
    );
    return opcodes;
  };
  assert.deepEqual(await sentFor({}), [2, 1]);
  assert.deepEqual(await sentFor({ ppm: 0, biasTee: false }), [5, 2, 1, 0x0e]);
});

/**
 * Stands in for rtl_tcp, on a clock of its own that runs as fast as the station reads. Its beacon sends only for the
 * 40 ms around each second, so a station whose tags are a block out hears nothing.
 */
class Dongle {
  commands = [];
  /** The sample at the antenna, counted from noon. */
  sample = 12_345;
  mustLoseBlock = false;
  #clockReadings = 0;
  #noise;
  #burst;

  constructor() {
    const record = recorderOf(randomSet(CODE), TUNING), random = new Random(1);
    const unsigned = (samples) => quantise(samples).map((byte) => byte + 128);
    this.#noise = unsigned(record(BLOCK_S, [], random));
    this.#burst = unsigned(record(0.04, [{ cn0DbHz: 50, dopplerHz: 4321 }], random));
  }

  now = () => {
    this.#clockReadings++;
    return addSeconds(NOON, this.sample / RATE_HZ);
  };

  /** Serves one client until `stop`. */
  start(port = 0) {
    const listener = Deno.listen({ hostname: "127.0.0.1", port }), state = { isStopped: false };
    const served = listener.accept().then((connection) => this.#serve(connection, state)).catch(() => {});
    this.stop = async () => {
      if (state.isStopped) return;
      state.isStopped = true;
      listener.close();
      await served;
    };
    return listener.addr.port;
  }

  async #serve(connection, state) {
    using _ = connection;
    const writer = connection.writable.getWriter();
    await writer.write(Uint8Array.of(0x52, 0x54, 0x4c, 0x30, 0, 0, 0, 5, 0, 0, 0, 29));
    const sent = Buffer.alloc(30);
    for (let at = 0; at < sent.length;) at += await connection.read(sent.subarray(at)) ?? Infinity;
    this.commands.push([0, 5, 10, 15, 20, 25].map((at) => [sent[at], sent.readInt32BE(at + 1)]));
    while (!state.isStopped) {
      if (this.mustLoseBlock) this.#nextBlock();
      this.mustLoseBlock = false;
      const readings = this.#clockReadings;
      await writer.write(this.#nextBlock());
      do await delay(1); while (this.#clockReadings === readings && !state.isStopped);
    }
  }

  #nextBlock() {
    const block = this.#noise.slice();
    const from = 2 * (Math.round(this.sample / RATE_HZ) * RATE_HZ - this.sample) - this.#burst.length / 2;
    if (from < block.length) {
      block.set(this.#burst.subarray(Math.max(0, -from), block.length - from), Math.max(0, from));
    }
    this.sample += BLOCK_SAMPLES;
    return block;
  }
}

Deno.test("a station tunes rtl_tcp, measures, notices a lost block and reconnects after a restart", () =>
  withStations(["ROOF"], async (roof) => {
    const dongle = new Dongle(), port = dongle.start();
    Deno.writeTextFileSync(`${roof.folder}/beacon.json`, formatWaveformFile(randomCode(CODE)));
    const receiver = {
      kind: "sdr",
      source: `rtl_tcp:127.0.0.1:${port}`,
      waveform: "beacon.json",
      center_hz: 437e6,
      sample_rate_hz: RATE_HZ,
      gain_db: 40.2,
      ppm: -3,
      bias_tee: true,
    };
    const status = () => roof.snapshot.receivers[0];
    const untilMore = () => roof.untilHolds(roof.snapshot.store.observations + 3);
    try {
      await roof.start({ station: { grid: "1s" }, receiver: [receiver] }, { receivers: undefined, now: dongle.now });
      await untilMore();
      assert.deepEqual([status().label, status().state], [receiver.source, "receiving"]);
      assert.equal(status().counters.sample_gaps, undefined);

      dongle.mustLoseBlock = true;
      await roof.untilEvent("receiver-warning", /64 ms of samples were lost/);
      await untilMore();
      assert.equal(status().counters.sample_gaps, 1);
      const heard = roof.observations();
      for (const row of heard) assertNear(rangeErrorM(row, heard[0].pseudorangeM / 299_792.458), 0, 100);

      await dongle.stop();
      await until("the receiver fails", () => status().state === "failing");
      dongle.start(port);
      await untilMore();
      assert.equal(status().state, "receiving");
    } finally {
      await dongle.stop();
    }
    const tuned = [[5, -3], [2, RATE_HZ], [1, 437e6], [3, 1], [4, 402], [0x0e, 1]];
    assert.deepEqual(dongle.commands, [tuned, tuned]);
    for (const { dopplerHz, snrDbHz } of roof.observations()) {
      assertNear(dopplerHz, 4321, 1);
      assertNear(snrDbHz, 50, 1);
    }
  }));

Deno.test("a server that is not rtl_tcp is named as such", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const source = `rtl_tcp:127.0.0.1:${listener.addr.port}`;
  await using receiver = startReceiver({ kind: "sdr", source, waveform: "gps-l1ca", center_hz: 1575.42e6 });
  using connection = await listener.accept();
  await connection.write(new TextEncoder().encode("HTTP/1.1 400 Bad Request\r\n"));
  await receiver.untilState(/failing: rtl_tcp:.*this is no rtl_tcp server/);
});

Deno.test("a command whose samples do not come at the stated rate is reported", () =>
  withFolder(async (folder) => {
    Deno.writeTextFileSync(`${folder}/beacon.json`, formatWaveformFile(randomCode(CODE)));
    const table = { kind: "sdr", source: "command:cat /dev/zero", waveform: "beacon.json", sample_format: "cs16" };
    let readings = 0;
    const context = { baseDirectory: folder, now: () => addSeconds(NOON, readings++) };
    await using receiver = startReceiver({ ...table, center_hz: 437e6, sample_rate_hz: RATE_HZ }, context);
    await receiver.untilState(/failing: command:cat: samples arrive at \d+ a second, not steadily at 256000/);
    assert.deepEqual(receiver.observations, []);
  }));

Deno.test("a dongle's true sample rate is the one that librtlsdr reports", () => {
  assert.deepEqual([2_048_000, 2_400_000].map(actualRtlSampleRateHz), [2_048_000, 2_400_000]);
  assertNear(actualRtlSampleRateHz(2_000_000), 2_000_000.052982, 1e-6);
});

Deno.test("settings that do not suit the source name their key", () => {
  const dongle = { kind: "sdr", source: "rtl_tcp:localhost:1234", waveform: "gps-l1ca", center_hz: 1575.42e6 };
  const command = { ...dongle, source: "command:rx", sample_rate_hz: 4e6, sample_format: "cs16" };
  const faultyKey = (table) => receiverSettings.safeParse(table).error?.issues[0].path[0];
  const cases = [
    [dongle, undefined],
    [{ ...command, clock: "steered", starts_on_second: true }, undefined],
    [{ kind: "sdr", source: "file:a.sigmf-meta", waveform: ["gps-l1ca", "b.json"], clock: "steered" }, undefined],
    [{ ...dongle, source: "rtl_tcp:localhost" }, "source"],
    [{ ...dongle, source: "serial:/dev/ttyS0" }, "source"],
    [{ ...dongle, center_hz: undefined }, "center_hz"],
    [{ ...dongle, center_hz: 1575.42 }, "center_hz"],
    [{ ...dongle, sample_rate_hz: 500_000 }, "sample_rate_hz"],
    [{ ...dongle, clock: "steered" }, "clock"],
    [{ ...dongle, speed: 2 }, "speed"],
    [{ ...dongle, snapshot: "2s" }, "snapshot"],
    [{ ...dongle, waveform: [] }, "waveform"],
    [{ ...command, gain_db: 20 }, "gain_db"],
    [{ ...command, sample_format: undefined }, "sample_format"],
  ];
  for (const [table, key] of cases) assert.equal(faultyKey(table), key, JSON.stringify(table));
});
