import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { htmlReport } from "../../src/report/html/report.ts";
import { browserTest, DESKTOP, PHONE } from "../support/browser.ts";
import { withFolder } from "../support/cli.ts";
import {
  HOSTILE_NAMES,
  hostileSnapshot,
  madeUpSolution,
  receiverStatus,
  serveSnapshot,
  signalStatus,
  snapshotWith,
  STATIONS,
  unresolved,
} from "../support/station_snapshot.ts";

const REFRESH_MS = 5000;

function crowdedSnapshot(count) {
  const [resolved, guessed] = [madeUpSolution("", 1), unresolved(madeUpSolution("", 2))];
  const signals = Array.from(
    { length: count },
    (_, k) => signalStatus({ ...k % 10 === 3 ? guessed : resolved, signal: `S${k}` }),
  );
  return snapshotWith({ signals });
}

/** A tab whose clock the test winds, and which must end with no script error and no breach of the page's policy. */
async function withTab(browser, options, body) {
  const page = await browser.newPage({ viewport: DESKTOP, ...options });
  // Patient, for a machine that is running every other test too.
  page.setDefaultTimeout(60_000);
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy|attribute/i.test(message.text()) && complaints.push(message.text()),
  );
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(3_600_000);
  await body(page);
  assert.deepEqual(complaints, []);
  await page.close();
}

/** One refresh may not do: a busy station answers 429, and the page then waits for the next. */
async function refreshUntil(page, locator) {
  for (let refresh = 0; refresh < 30; refresh++) {
    await page.clock.runFor(REFRESH_MS);
    if (await locator.waitFor({ timeout: 2000 }).then(() => true, () => false)) return;
  }
  assert.fail(`${locator} never appeared`);
}

async function assertFits(page) {
  const overflowing = await page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll(".card, .banner, .scroll")]
      .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.id || box.className || box.tagName)
  );
  assert.deepEqual(overflowing, [], page.url());
}

async function assertNothingInjected(page) {
  const found = await page.evaluate(() => [globalThis.hacked, document.scripts.length, document.images.length]);
  assert.deepEqual(found, [undefined, 1, 0]);
}

async function fitsEveryScreen(browser) {
  const empty = snapshotWith({ signals: [], peers: [], receivers: [], stations: new Map() });
  const longName = snapshotWith({ name: "W".repeat(64), signals: [signalStatus(madeUpSolution("W".repeat(64)))] });
  await using station = await serveSnapshot(empty);
  for (
    const [viewport, colorScheme, text] of [
      [DESKTOP, "light", "rgb(23, 32, 44)"],
      [PHONE, "dark", "rgb(227, 233, 241)"],
    ]
  ) {
    await withTab(browser, { viewport, colorScheme }, async (page) => {
      for (const snapshot of [empty, longName, crowdedSnapshot(200)]) {
        station.snapshot = snapshot;
        await page.goto(station.url);
        assert.equal(await page.locator("#signals tbody tr").count(), snapshot.signals.length);
        await assertFits(page);
        await page.goto(`${station.url}signal?name=${snapshot.signals[0]?.name}`);
        await assertFits(page);
      }
      assert.equal(await page.evaluate(() => getComputedStyle(document.body).color), text);
    });
  }
}

async function keepsHostileNamesAsText(browser) {
  await using station = await serveSnapshot(hostileSnapshot());
  await withTab(browser, {}, async (page) => {
    await page.goto(station.url);
    await assertNothingInjected(page);
    const links = await page.locator("#signals a").evaluateAll((all) =>
      all.map((link) => [link.textContent, link.href])
    );
    assert.equal(links.length, HOSTILE_NAMES.length);
    for (const name of HOSTILE_NAMES.slice(0, -1)) assert(links.some(([text]) => text === name), name);
    for (const [text, address] of links) {
      await page.goto(address);
      assert.equal(await page.locator("h1").textContent(), `${text} is disputed`);
      await assertNothingInjected(page);
    }
  });
}

async function keepsTheReadersPlace(browser) {
  await using station = await serveSnapshot(crowdedSnapshot(200));
  await withTab(browser, {}, async (page) => {
    await page.goto(station.url);
    await page.locator("#filter").fill("unresolved");
    await page.getByRole("link", { name: "S193", exact: true }).focus();
    const place = () =>
      page.evaluate(() => ({
        focus: document.activeElement.textContent,
        focusTop: Math.round(document.activeElement.getBoundingClientRect().top / 3),
        filter: document.getElementById("filter").value,
        rows: document.querySelectorAll("#signals tbody tr:not([hidden])").length,
      }));
    const before = await place();
    assert.equal(before.rows, 20);
    const { signals } = station.snapshot;
    station.snapshot = snapshotWith({
      name: "Renamed",
      signals: [signalStatus(madeUpSolution("A1")), ...signals.slice(2)],
    });
    await refreshUntil(page, page.getByRole("heading", { name: /^Renamed is / }));
    assert.deepEqual(await place(), before);
    await page.locator("#filter").fill("resolved");
    assert.equal((await place()).rows, 179);
  });
}

async function saysWhenTheStationIsGone(browser) {
  const station = await serveSnapshot(snapshotWith());
  await withTab(browser, {}, async (page) => {
    await page.goto(station.url);
    await page.route("**", (route) => route.fulfill({ status: 502, body: "Bad gateway" }), { times: 1 });
    await refreshUntil(page, page.getByText("The station is not answering"));
    station.snapshot = snapshotWith({ receivers: [receiverStatus({ observationAgeS: 9000 })] });
    await refreshUntil(page, page.getByRole("heading", { name: "Delft is failing" }));
    assert.equal(await page.getByRole("alert").textContent(), "");
    await station.close();
    await refreshUntil(page, page.getByText("The station is not answering"));
    assert.match(await page.title(), /^Not answering/);
  });
}

async function copiesTheTleByKeyboard(browser) {
  await using station = await serveSnapshot(snapshotWith());
  await withTab(browser, { permissions: ["clipboard-read", "clipboard-write"] }, async (page) => {
    const tabTo = async (text) => {
      for (let k = 0; k < 10 && await page.evaluate(() => document.activeElement.textContent) !== text; k++) {
        await page.keyboard.press("Tab");
      }
      await page.keyboard.press("Enter");
    };
    await page.goto(station.url);
    await tabTo("G05");
    await page.waitForURL(/signal/);
    await tabTo("Copy");
    await page.getByRole("button", { name: "Copied" }).waitFor();
    const feed = await (await fetch(`${station.url}tle.txt`)).text();
    assert.equal(await page.evaluate(() => navigator.clipboard.readText()), feed);

    // Over plain HTTP from another computer, the clipboard API cannot be used.
    await page.clock.runFor(2000);
    await page.evaluate(async () => {
      await navigator.clipboard.writeText("");
      navigator.clipboard.writeText = undefined;
    });
    await page.getByRole("button", { name: "Copy", exact: true }).click();
    await page.getByRole("button", { name: "Copied" }).waitFor();
    assert.equal((await page.evaluate(() => navigator.clipboard.readText())).trimEnd(), feed.trimEnd());
  });
}

async function reportStandsAlone(browser) {
  const { signals, stations } = hostileSnapshot();
  const results = [...signals, { solution: unresolved(madeUpSolution("guess")) }];
  await withFolder((folder) =>
    withTab(browser, { viewport: PHONE }, async (page) => {
      Deno.writeTextFileSync(`${folder}/report.html`, htmlReport(results, new Map([...stations, ...STATIONS])));
      const requests = [];
      page.on("request", (request) => requests.push(request.url()));
      await page.goto(pathToFileURL(`${folder}/report.html`).href);
      const headings = () => page.locator("h1:visible").allTextContents();
      assert.deepEqual(await headings(), ["7 of 8 signals resolved"]);
      await page.locator("#signals a", { hasText: "<script>" }).click();
      assert.deepEqual(await headings(), [`${HOSTILE_NAMES[0]} is resolved`]);
      assert.equal(await page.locator(".strip:visible").count(), 2 * stations.size);
      await assertFits(page);
      await page.goBack();
      await page.locator("#signals a", { hasText: "guess" }).click();
      assert.equal(await page.locator("pre:visible").count(), 0);
      await assertNothingInjected(page);
      assert.equal(requests.length, 1);
    })
  );
}

browserTest("the page, in Chromium", async (browser, test) => {
  await test.step("fits a desktop and a dark phone, with no signal, one or 200", () => fitsEveryScreen(browser));
  await test.step("keeps hostile names as text", () => keepsHostileNamesAsText(browser));
  await test.step("refreshes without losing the filter, the focus or the scroll", () => keepsTheReadersPlace(browser));
  await test.step("says when the station stops answering, and recovers", () => saysWhenTheStationIsGone(browser));
  await test.step("leads by keyboard to a signal, and copies its TLE", () => copiesTheTleByKeyboard(browser));
  await test.step("works as a report, from one file with no other request", () => reportStandsAlone(browser));
});

/** The words that run over two lines. */
function brokenWords() {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = new Range(), broken = [];
  while (texts.nextNode()) {
    const node = texts.currentNode;
    // On a phone the head of a table is there for screen readers alone.
    if (node.parentElement.closest("thead")) continue;
    for (const { 0: word, index } of node.data.matchAll(/[\p{L}\d.,]{2,24}/gu)) {
      range.setStart(node, index);
      range.setEnd(node, index + word.length);
      if (new Set([...range.getClientRects()].map(({ top }) => Math.round(top))).size > 1) broken.push(word);
    }
  }
  return broken;
}

browserTest("on a phone no word is broken", async (browser) => {
  const { signals, peers } = snapshotWith({}), solution = madeUpSolution("IGSO");
  const elements = { ...solution.orbit.elements, meanMotionRevPerDay: 1.0027, eccentricity: 0.001, inclinationDeg: 40 };
  const snapshot = snapshotWith({
    signals: [...signals, signalStatus({ ...solution, orbit: { ...solution.orbit, elements } })],
    peers: peers.map((peer) => ({ ...peer, state: "disconnected" })),
  });
  await using station = await serveSnapshot(snapshot);
  await withTab(browser, { viewport: { width: 390, height: 800 } }, async (page) => {
    for (const path of ["", ...snapshot.signals.map(({ name }) => `signal?${new URLSearchParams({ name })}`)]) {
      await page.goto(station.url + path);
      assert.deepEqual(await page.evaluate(brokenWords), [], path);
    }
  });
});
