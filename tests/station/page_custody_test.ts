/** What an owner sees of real stations, in a real browser. */
import assert from "node:assert/strict";
import { addSeconds } from "../../src/astro/instant.ts";
import { formatIsoUtc, instantToUnixMs } from "../../src/astro/utc.ts";
import { toOmmJson } from "../../src/formats/omm.ts";
import { parseElementSets } from "../../mod.ts";
import { browserTest } from "../support/browser.ts";
import { HOME, passesOf, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";
import { madeUpSolution, NOW, serveSnapshot, signalStatus, snapshotWith } from "../support/station_snapshot.ts";
import { connect, until, withStations } from "../support/stations.ts";

const PAGE = { status: { listen: "127.0.0.1:0" } };
const PHONE = { width: 390, height: 844 };

async function assertFits(page) {
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.width);
}

/** The texts of each plot's axes. */
function axesOf(page, kind) {
  return page.locator(`.plot.${kind}`).first().locator(".axes text").allTextContents();
}

function followsALoneSignal(page, test) {
  return withStations(["HOME"], async (lone) => {
    const [x_m, y_m, z_m] = HOME.get("HOME"), passes = passesOf(POLAR);
    let now = addSeconds(START, 40 * 86_400);
    await lone.start(
      { ...PAGE, station: { x_m, y_m, z_m }, solver: { cpu_share: 1, interval: "1ms" } },
      { now: () => now },
    );
    let fed = 0;
    const hear = async (rows) => {
      await lone.sink.observe(rows);
      fed += rows.length;
      await until("it is solved", () => lone.events("solved").at(-1)?.observations === fed);
      await page.goto(`${lone.pageUrl}signal?name=X`);
      return await page.locator(".banner p").textContent();
    };
    await test.step("after its first two rows, a lone station's signal lacks passes", async () => {
      const lack = await hear(passes[0].slice(0, 2));
      assert.match(lack, /needs about five passes/);
      assert.doesNotMatch(lack, /common view/);
    });
    await test.step("the next pass of a signal that was last heard long ago is still to come", async () => {
      for (const rows of [passes[0].slice(2), passes.slice(1, 3).flat()]) {
        const times = [...(await hear(rows)).matchAll(/(\d{4}-\d\d-\d\d) (\d\d:\d\d)/g)];
        assert(
          times.length > 0 && times.every(([, day, time]) => Date.parse(`${day}T${time}Z`) > instantToUnixMs(now)),
        );
      }
    });
    now = addSeconds(passes.at(-1).at(-1).time, 900);
    await hear(passes.slice(3).flat());
    await test.step("an orbit from Doppler downloads in each format", async () => {
      const files = new Map();
      for (const link of await page.locator(".downloads a").all()) {
        const [download] = await Promise.all([page.waitForEvent("download"), link.click()]);
        files.set(download.suggestedFilename(), Deno.readTextFileSync(await download.path()));
      }
      for (const ending of ["tle", "omm", "omm.xml", "omm.json"]) {
        assert(Math.abs(parseElementSets(files.get(`X.${ending}`))[0].elements.inclinationDeg - 97.4) < 0.1);
      }
      assert.match(files.get("X.opm") + files.get("X.oem"), /^CCSDS_OPM_VERS[^]*CCSDS_OEM_VERS/);
    });
    await test.step("its plots have axes and units", async () => {
      assert.match((await axesOf(page, "pass")).join(), /^−\d+ s,\+\d+ s,\+[\d.,]+ k?Hz,−[\d.,]+ k?Hz$/);
      assert.match((await axesOf(page, "strip")).join(), /^\+.*Hz,−.*Hz$/);
      assert.match((await axesOf(page, "map")).join(), /180° W.*60° N/);
      assert.match((await axesOf(page, "history")).join(), /UTC,[\d.]+ km/);
      await assertFits(page);
    });
    await test.step("a phone's first screen says what was heard, what changed and what comes next", async () => {
      await page.goto(lone.pageUrl);
      const texts = await page.locator(".glance li:first-child").allTextContents();
      assert.match(texts.join("|"), /^X 43[67]\.\d+ MHz15 min ago\|X orbit found.*\|X 43.* highin \d/);
      const { y, height } = await page.locator("#next").boundingBox();
      assert(y + height < PHONE.height);
      await assertFits(page);
    });
  });
}

function showsOutages(page, test) {
  return withStations("ABC", async (a, b, c) => {
    await Promise.all([a.start(PAGE), b.start(), c.start()]);
    connect([a, b, c], [[a, b], [c, b]]);
    const untilShown = (state) =>
      until(`C is ${state}`, async () => {
        await page.goto(a.pageUrl);
        return await page.locator('#peers tr[data-key="C"] .badge').textContent() === state;
      }, 30);
    await c.measure(0, 1);
    await untilShown("Relayed");
    await test.step("a peer that is heard through another is shown as gone when it stops", async () => {
      await c.stop();
      await untilShown("Disconnected");
      await c.start({ peer: [a.known, b.dialled] });
      await untilShown("Relayed");
    });
    await test.step("a second outage is shown too", async () => {
      await c.stop();
      await untilShown("Disconnected");
      assert.equal(await page.locator("#events tr", { hasText: "B lost its link with C" }).count(), 2);
      assert.equal(b.events("peer-lost").length, 2);
    });
  });
}

function showsARecording(page) {
  return withStations(["ROOF"], async (roof) => {
    const { folder } = roof, tuning = { sample_rate_hz: 25_000, center_hz: 437e6, sample_format: "cu8" };
    const tone = (k) => 127.5 + 20 * Math.cos(0.5 * (k >> 1) - (k % 2) * Math.PI / 2) + 40 * (Math.sin(k * k) % 1);
    Deno.writeFileSync(`${folder}/short.iq`, Uint8Array.from({ length: 200_000 }, (_, k) => tone(k)));
    const receiver = [{
      kind: "sdr",
      source: "file:short.iq",
      waveform: "carrier",
      speed: "max",
      start: "2024-04-12T00:00:10Z",
      ...tuning,
    }];
    await roof.start({ ...PAGE, receiver }, { receivers: undefined });
    await roof.untilEvent("receiver-finished");
    await page.goto(roof.pageUrl);
    assert.equal(await page.locator("#waterfalls image").count(), 1);
  });
}

async function readsPlainly(page, test) {
  const names = ["SIM-LEO", ...Array.from({ length: 10 }, (_, k) => `S${k}`)], solution = madeUpSolution("", 1);
  const time = addSeconds(NOW, -7200);
  const manoeuvres = [{
    number: 7,
    manoeuvre: { time, earliest: time, latest: time, deltaVMps: [0, 0.5, 0], deltaVSigmaMps: 0.01 },
  }];
  const signals = names.map((signal) => signalStatus({ ...solution, signal }, { manoeuvres }));
  await using station = await serveSnapshot(snapshotWith({ signals }));
  station.history = [-3, -1].map((hours) => ({
    data_end: formatIsoUtc(addSeconds(NOW, 3600 * hours)),
    omm: toOmmJson({ name: "X", noradId: 1, elements: { ...POLAR, meanMotionRevPerDay: 15 - hours / 1000 } }),
  }));
  await test.step("any part of a name matches the filter", async () => {
    await page.goto(station.url);
    await page.locator("#filter").fill("LEO");
    assert.deepEqual(await page.locator("#signals tbody tr:visible a").allTextContents(), ["SIM-LEO"]);
  });
  await page.goto(`${station.url}signal?name=SIM-LEO`);
  await test.step("the verdict is in plain words, with the detail below", async () => {
    assert.match(
      await page.locator(".banner p").textContent(),
      /^Only one orbit explains what 5 stations heard\. .* 280 m\.$/,
    );
    assert.match(await page.locator(".banner p + small").textContent(), /time and frequency of arrival/);
  });
  await test.step("outliers are not counted as used", async () => {
    const { residuals } = solution.orbit, used = residuals.filter(({ isRangeOutlier }) => !isRangeOutlier).length;
    assert(used < residuals.length);
    assert.match(
      await page.locator(".facts div", { hasText: "Observations used" }).textContent(),
      new RegExp(`used${used} of`),
    );
  });
  await test.step("the history is plotted with its manoeuvre between the orbits", async () => {
    const [plot, line] = await Promise.all([".history", ".history .burn"].map((it) => page.locator(it).boundingBox()));
    assert(Math.abs(line.x - plot.x - plot.width / 2) < 5);
    assert.match(await page.locator("#history tbody").textContent(), /No\. 7.*0\.500 ± 0\.010 m\/s/);
    await assertFits(page);
  });
}

browserTest("custody, on a phone", async (browser, test) => {
  const page = await browser.newPage({ viewport: PHONE });
  page.setDefaultTimeout(60_000);
  await followsALoneSignal(page, test);
  await showsOutages(page, test);
  await test.step("an SDR with a file as its source has a waterfall", () => showsARecording(page));
  await readsPlainly(page, test);
});
