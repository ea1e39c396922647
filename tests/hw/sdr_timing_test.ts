/** A station with a radio on TCP that misbehaves: a row's time is right or the row is not stored, and health tells. */
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { checkReceiver } from "../../src/station/check/receiver_check.ts";
import { storedTracks, withStore } from "../../src/station/store/export.ts";
import { assessHealth } from "../../src/station/web/health.ts";
import { receiverSettings } from "../../hw/receivers.ts";
import { assertNear } from "../support/assert.ts";
import { NOON } from "../support/iq.ts";
import { until, withStations } from "../support/stations.ts";

const RATE_HZ = 4000;
const BLOCK_S = 0.1;
/** The tone falls steadily, so its frequency tells when it was really heard. */
const TONE = { firstHz: 1500, hzPerS: -30 };

/**
 * Serves the tone on a clock of its own, which runs as fast as the station reads. `isLost` and `sentAtS` are asked
 * about each block, by the time at which it is full. The stream goes on where it was if the station calls again.
 */
class Radio {
  nowS = 0;
  mayGoOn = () => true;
  #takenS = 0;
  #clockReadings = 0;
  #isStopped = false;
  #random = new Random(1);
  #listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  #serving = this.#serve();

  constructor(faults) {
    this.faults = { rateShare: 1, isLost: () => false, sentAtS: (fullS) => fullS, ...faults };
  }

  get source() {
    return `tcp:127.0.0.1:${this.#listener.addr.port}`;
  }

  get isDone() {
    return this.nowS >= this.faults.untilS;
  }

  now = () => {
    this.#clockReadings++;
    return addSeconds(NOON, this.nowS);
  };

  async #serve() {
    for await (using socket of this.#listener) {
      let isOpen = true;
      socket.read(new Uint8Array(1)).catch(() => {}).then(() => isOpen = false);
      while (isOpen && !this.#isStopped) {
        const readings = this.#clockReadings;
        if (this.isDone || !this.mayGoOn()) {
          await delay(5);
          continue;
        }
        await socket.write(this.#nextBlock()).catch(() => {});
        do await delay(1); while (this.#clockReadings === readings && isOpen && !this.#isStopped);
      }
    }
  }

  #nextBlock() {
    const { rateShare, isLost, sentAtS } = this.faults;
    const samples = new Int16Array(2 * BLOCK_S * RATE_HZ);
    this.#takenS += isLost(this.#takenS) || 0;
    for (let k = 0; k < samples.length; k += 2) {
      const atS = this.#takenS + k / 2 / RATE_HZ / rateShare;
      const phase = 2 * Math.PI * atS * (TONE.firstHz + TONE.hzPerS * atS / 2);
      samples[k] = 3000 * Math.cos(phase) + 300 * this.#random.normal();
      samples[k + 1] = 3000 * Math.sin(phase) + 300 * this.#random.normal();
    }
    this.#takenS += BLOCK_S / rateShare;
    this.nowS = Math.max(this.nowS, sentAtS(this.#takenS));
    return new Uint8Array(samples.buffer);
  }

  async [Symbol.asyncDispose]() {
    this.#isStopped = true;
    this.#listener.close();
    await this.#serving.catch(() => {});
  }
}

/** Runs a station on the radio to its end. Gives each row's time with how late its tag is, and the station's state. */
async function run(faults, waveform = "carrier") {
  await using radio = new Radio(faults);
  return await withStations(["ROOF"], async (roof) => {
    const tuning = { center_hz: 437e6, sample_rate_hz: RATE_HZ, sample_format: "cs16" };
    const receiver = { kind: "sdr", source: radio.source, waveform, ...tuning };
    await roof.start({ station: { grid: "1s" }, receiver: [receiver] }, { receivers: undefined, now: radio.now });
    // The detectors' thread runs in real time, and is given the time to start.
    const hasStarted = () => roof.snapshot.store.observations > 0 || roof.snapshot.receivers[0].waterfalls;
    radio.mayGoOn = () => radio.nowS < 9.5 || !faults.startsWell || hasStarted();
    await until("the radio has ended", () => radio.isDone, 40);
    const health = assessHealth(roof.snapshot);
    await roof.stop();
    const trackRows = withStore(roof.data, (database) => [...storedTracks(database)].flat());
    const rows = [...roof.observations(), ...trackRows].map(({ time, carrierHz, dopplerHz, track }) => {
      const atS = secondsBetween(time, NOON);
      return { atS, track, lateS: atS - (carrierHz + dopplerHz - tuning.center_hz - TONE.firstHz) / TONE.hzPerS };
    });
    return { rows, health, log: roof.lines.map(({ message }) => message).join("\n") };
  });
}

function assertTimesRight(rows) {
  assert(rows.length > 0);
  for (const { atS, lateS } of rows) assertNear(lateS, 0, 0.005, `the row at ${atS} s`);
}

const stalled = (stallS, spare) => (fullS) =>
  fullS < 15 ? fullS : Math.max(fullS, 15 + stallS + (fullS - 15) / (1 + spare));

Deno.test("a backlog that drains slowly is not taken for a loss, and gives no row a late time", async () => {
  for (const [stallS, spare] of [[5, 0.003], [0.2, 0.0003]]) {
    const { rows, health, log } = await run({
      sentAtS: stalled(stallS, spare),
      startsWell: true,
      untilS: 41,
    });
    assertTimesRight(rows);
    assert.doesNotMatch(log, /samples were lost/);
    assert.match(log, /their times are not known/);
    assert.equal(health.state, "degraded");
  }
});

Deno.test("a source that is off its stated rate gives no row, and its true rate is told", async () => {
  for (const rateShare of [1.004, 0.996]) {
    const { rows, health } = await run({ rateShare, untilS: 25 });
    assert.deepEqual(rows, []);
    assert.match(health.problems.join(), new RegExp(`arrive at ${RATE_HZ * rateShare} a second, not steadily at 4000`));
  }
});

Deno.test("a source that keeps dropping samples is not healthy", async () => {
  for (const everyS of [4, 16]) {
    let dropAtS = 14;
    const isLost = (atS) => atS >= dropAtS && (dropAtS += everyS, 0.02);
    const { rows, health, log } = await run({ isLost, startsWell: true, untilS: 40 });
    assertTimesRight(rows);
    assert.equal(health.state, "degraded");
    assert.match(log, everyS === 4 ? /their times are not known/ : /20 ms of samples were lost/);
  }
});

Deno.test("a live search of the whole band keeps one track through a loss of samples, with every time right", async () => {
  let dropAtS = 20;
  const isLost = (atS) => atS >= dropAtS && (dropAtS = Infinity, 0.2);
  const { rows, log } = await run({ isLost, startsWell: true, untilS: 45 }, "any");
  assert.match(log, /200 ms of samples were lost/);
  assertTimesRight(rows);
  assert.equal(new Set(rows.map(({ track }) => track)).size, 1);
  assert(rows[0].atS < 20 && rows.at(-1).atS > 20);
});

Deno.test("the check warns of a centre beyond the dongle's tuner, and tunes it all the same", async () => {
  for (const [centerHz, expected] of [[2245e6, [true]], [1694e6, []]]) {
    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const source = `rtl_tcp:127.0.0.1:${listener.addr.port}`;
    const settings = receiverSettings.parse({ kind: "sdr", source, waveform: "carrier", center_hz: centerHz });
    const config = { name: "ROOF", gridStepS: 1, path: "/station.toml", solver: { referenceFiles: [] } };
    const tuned = new AbortController();
    const findings = checkReceiver(settings, config, { waitS: 60, signal: tuned.signal });
    using socket = await listener.accept();
    await socket.write(Uint8Array.of(0x52, 0x54, 0x4c, 0x30, 0, 0, 0, 5, 0, 0, 0, 29));
    const commands = Buffer.alloc(10);
    await socket.read(commands);
    tuned.abort();
    assert.equal(commands.readUInt32BE(6), centerHz);
    const doubts = (await findings).filter(({ message }) => /R820T tuner usually reaches 24 to 1766 MHz/.test(message));
    assert.deepEqual(doubts.map(({ level }) => level === "warning"), expected);
  }
});
