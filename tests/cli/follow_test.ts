import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { connect, createServer } from "node:net";
import { once } from "node:events";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { SkyView } from "../../src/report/passes.ts";
import { rotator } from "../../src/station/pointing/devices.ts";
import { Follower } from "../../src/station/pointing/follower.ts";
import { HamlibLink } from "../../src/station/pointing/hamlib.ts";
import { planPath } from "../../src/station/pointing/rotator_path.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, earshotCommand } from "../support/cli.ts";
import {
  madeUpSolution,
  NOW,
  serveSnapshot,
  signalStatus,
  snapshotWith,
  STATIONS,
  unresolved,
} from "../support/station_snapshot.ts";
import { until } from "../support/stations.ts";

const ignore = !existsSync("/usr/bin/rotctld");
const SOLUTION = madeUpSolution("LOW", 0);
const TARGET = { elements: SOLUTION.orbit.elements, siteEcefM: STATIONS.get("Delft") };
const VIEW = new SkyView(TARGET.elements, TARGET.siteEcefM);
const azimuthsOf = (pass) => [...VIEW.track(pass, pass.start.time, 5)].map(({ azimuthDeg }) => azimuthDeg);
const largestStep = (values) => Math.max(...values.slice(1).map((value, k) => Math.abs(value - values[k])));
const THROUGH_NORTH = VIEW.nextPasses({ start: NOW, count: 20, maskDeg: 0 })
  .find((pass) => pass.peak.elevationDeg > 10 && pass.peak.elevationDeg < 50 && largestStep(azimuthsOf(pass)) > 300);

/** Hamlib's dummy device, behind a relay that notes each command and can cut the line. */
async function dummy(program, ...args) {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 }), { port } = probe.addr;
  probe.close();
  const options = { args: ["-m", "1", "-T", "127.0.0.1", "-t", String(port), ...args], stdout: "null", stderr: "null" };
  const child = new Deno.Command(program, options).spawn();
  const direct = new HamlibLink({ hostname: "127.0.0.1", port });
  await until(`${program} answers`, () => direct.send("\\dump_state").catch(() => false));
  const sockets = new Set(), device = { commands: [], isCut: false, ask: (command) => direct.send(command) };
  const relay = createServer((near) => {
    if (device.isCut) return near.destroy();
    const far = connect(port, "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => {}));
    near.on("data", (bytes) => device.commands.push(String(bytes).trim().split(" "))).pipe(far).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  return Object.assign(device, {
    port: relay.address().port,
    cut() {
      device.isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    async [Symbol.asyncDispose]() {
      device.cut();
      direct[Symbol.dispose]();
      relay.close();
      child.kill("SIGKILL");
      await child.status;
    },
  });
}

for (
  const [limits, isFlipped, swings] of [
    ["min_az=-180,max_az=450", false, 0],
    ["min_az=0,max_az=360,max_el=180", true, 0],
    ["min_az=0,max_az=360", false, 1],
  ]
) {
  Deno.test(`a rotator with ${limits} follows a pass through north`, { ignore }, async () => {
    await using device = await dummy("rotctld", "-C", limits);
    using link = new HamlibLink({ hostname: "127.0.0.1", port: device.port });
    const warnings = [], steer = rotator(link, (message) => warnings.push(message)), sent = [];
    let time = addSeconds(THROUGH_NORTH.start.time, -600);
    const follower = new Follower(TARGET, { maskDeg: 0, now: () => time, onPass() {} });
    assert.equal(follower.aim(), undefined);
    for (time = addSeconds(time, 540); follower.aim(); time = addSeconds(time, 10)) {
      await steer(follower.aim());
      const [azimuthDeg, elevationDeg] = device.commands.at(-1).slice(1).map(Number), truth = VIEW.pointAt(time);
      sent.push(azimuthDeg);
      if (truth.elevationDeg < 0) continue;
      assertNear(wrapCentred(azimuthDeg + (isFlipped ? 180 : 0) - truth.azimuthDeg, 360), 0, 1);
      assertNear(isFlipped ? 180 - elevationDeg : elevationDeg, truth.elevationDeg, 1);
    }
    assert(sent.length > 40);
    assert.deepEqual([Number(largestStep(sent) > 30), warnings.length], [swings, swings]);
  });
}

Deno.test("a fault that lasts is told once, and so is a swing", { ignore }, async () => {
  // It refuses every position, as rigctld does, and states no limits.
  await using device = await dummy("rigctld");
  using link = new HamlibLink({ hostname: "127.0.0.1", port: device.port });
  const warnings = [], warn = (message) => warnings.push(message), stopping = new AbortController();
  let time = THROUGH_NORTH.start.time;
  const now = () => time = addSeconds(time, 0.5);
  const follower = new Follower(TARGET, { maskDeg: 0, stepS: 0.01, now, onPass() {}, warn });
  const driving = follower.drive("--rotator", rotator(link, warn), stopping.signal);
  await until("it has tried thrice", () => device.commands.filter(([name]) => name === "+P").length > 3);
  stopping.abort();
  await driving;
  assert.match(warnings.join("|"), /^[^|]*swing right round[^|]*\|--rotator: [^|]*still trying$/);
});

Deno.test("an orbit that never sets keeps its plan, and its position is sent each minute", async () => {
  const siteEcefM = [6_378_137, 0, 0];
  let time = NOW;
  const elements = [0, 90, 180, 270]
    .map((meanAnomalyDeg) => ({ ...TARGET.elements, meanMotionRevPerDay: 1.0027, inclinationDeg: 1, meanAnomalyDeg }))
    .find((it) => new SkyView(it, siteEcefM).pointAt(NOW).elevationDeg > 20);
  const follower = new Follower({ elements, siteEcefM }, { maskDeg: 0, now: () => time, onPass() {} });
  const commands = [], steer = rotator({ send: (command) => (commands.push(command[0]), "") }, assert.fail);
  for (let step = 0; step < 7; step++, time = addSeconds(time, 20)) {
    follower.target = { elements, siteEcefM };
    await steer(follower.aim());
  }
  assert.equal(commands.join(""), "\\PPP");
});

Deno.test("whatever the stops, a position lies within them and points the right way", () => {
  const degrees = (min, max) => fc.integer({ min, max });
  const property = fc.property(
    degrees(0, 359),
    degrees(-200, 200),
    degrees(-180, 0),
    degrees(360, 540),
    fc.boolean(),
    (fromDeg, sweepDeg, leastDeg, rangeDeg, canFlip) => {
      const pass = Array.from({ length: 21 }, (_, k) => ({
        azimuthDeg: (fromDeg + 360 + sweepDeg * k / 20) % 360,
        elevationDeg: 20,
      }));
      const path = planPath(pass, {
        azimuthDeg: [leastDeg, leastDeg + rangeDeg],
        elevationDeg: [0, canFlip ? 180 : 90],
      });
      const positions = pass.map((point) => path.positionFor(point));
      for (const [k, { azimuthDeg, elevationDeg }] of positions.entries()) {
        assert(azimuthDeg >= leastDeg && azimuthDeg <= leastDeg + rangeDeg);
        assertNear(wrapCentred(azimuthDeg + (elevationDeg > 90 ? 180 : 0) - pass[k].azimuthDeg, 360), 0, 1e-9);
      }
      assert(path.mustSwing || largestStep(positions.map(({ azimuthDeg }) => azimuthDeg)) <= 10.001);
    },
  );
  fc.assert(property, { seed: 20 });
});

Deno.test(
  "follow steers and tunes by a station's orbit, and carries on after a lost connection",
  { ignore },
  async () => {
    await using station = await serveSnapshot(snapshotWith({ signals: [signalStatus(SOLUTION)] }));
    await using mount = await dummy("rotctld");
    await using rig = await dummy("rigctld");
    const { time, azimuthDeg } = THROUGH_NORTH.start;
    const devices = ["--rotator", `127.0.0.1:${mount.port}`, "--radio", `127.0.0.1:${rig.port}`];
    const args = [
      "follow",
      "LOW",
      "--url",
      station.url,
      ...devices,
      "--step",
      "50ms",
      "--start",
      formatIsoUtc(addSeconds(time, -110)),
    ];
    const child = earshotCommand(args, { stdout: "piped", stderr: "piped" }).spawn();
    const tunedHz = async () => Number(/Frequency: (\d+)/.exec(await rig.ask("f"))[1]);
    const expectedHz = 1575.42e6 * (1 - THROUGH_NORTH.start.rateMps / 299_792_458);
    try {
      await until("the radio is tuned", async () => Math.abs(await tunedHz() - expectedHz) < 5);
      await until("the rotator turns", async () => Number(/Azimuth: (\S+)/.exec(await mount.ask("p"))[1]) !== 0);
      assertNear(wrapCentred(mount.commands.at(-1)[1] - azimuthDeg, 360), 0, 0.1);
      rig.cut();
      await rig.ask("F 145000000");
      await new Promise((resolve) => setTimeout(resolve, 300));
      rig.isCut = false;
      await until("the radio is tuned again", async () => Math.abs(await tunedHz() - expectedHz) < 5);
    } finally {
      child.kill("SIGTERM");
    }
    const { code, stdout, stderr } = await child.output();
    assert.equal(code, 0);
    assert.match(new TextDecoder().decode(stdout), /^LOW: rises 2026-03-0\d .* reaches \d+°/);
    assert.match(new TextDecoder().decode(stderr), /--radio: .*still trying\n[^]*--radio: it answers again/);
  },
);

Deno.test("follow refuses a signal that is unknown, has only a best guess, or has no frequency to tune to", async () => {
  const mute = { ...SOLUTION, signal: "MUTE", data: { ...SOLUTION.data, carrierHz: undefined } };
  await using station = await serveSnapshot(
    snapshotWith({ signals: [unresolved(SOLUTION), mute].map((it) => signalStatus(it)) }),
  );
  for (const [signal, problem] of [["LOW", /no orbit for it/], ["HIGH", /no such signal/], ["MUTE", /--carrier/]]) {
    const { code, stderr } = await earshot([
      "follow",
      signal,
      "--url",
      station.url,
      "--start",
      formatIsoUtc(NOW),
      "--radio",
      `127.0.0.1:${new URL(station.url).port}`,
    ]);
    assert.equal(code, 2);
    assert.match(stderr, problem);
  }
});
