import assert from "node:assert/strict";
import { InputError } from "../../src/base/input_error.ts";
import { loadConfig } from "../../src/station/config.ts";
import { configText } from "../../src/station/config_template.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";

const STATION = '[station]\nname = "home"\n';
const key = (letter) => `ed25519:${letter.repeat(42)}A`;
const peer = (name, letter, more = "") => `[[peer]]\nname = "${name}"\nkey = "${key(letter)}"\n${more}`;

function load(content) {
  return withFolder(async (folder) => {
    Deno.writeFileSync(`${folder}/s.toml`, typeof content === "string" ? new TextEncoder().encode(content) : content);
    return JSON.parse(JSON.stringify(await loadConfig(`${folder}/s.toml`)).replaceAll(folder, "."));
  });
}

Deno.test("a name is enough, and the defaults keep to loopback and the config's folder", async () => {
  const config = await load(STATION);
  assert.deepEqual(config.listen, { hostname: "127.0.0.1", port: 7470 });
  assert.deepEqual(config.status.listen, { hostname: "127.0.0.1", port: 7471 });
  assert.deepEqual(config.store, { directory: "./data", windowS: 3 * 86_400, maxBytes: 500e6 });
  assert.deepEqual([config.keyFile, config.outputDirectory], ["./station.key", "./data/orbits"]);
});

Deno.test("values are read in their units", async () => {
  const config = await load(`${STATION}latitude_deg = 0\nlongitude_deg = 90\nheight_m = 10\nleap_seconds = [2029-01-01]
    [network]\nlisten = "[::1]:99"\n[store]\nwindow = "3d"\nmax_size = "1.5 GB"\n[solver]\nbudget = "quick"\nmax_epochs = 32`);
  assertNear(config.positionEcefM[1], 6_378_147, 1e-6);
  assert.deepEqual(config.leapSeconds, ["2029-01-01"]);
  assert.deepEqual(config.listen, { hostname: "::1", port: 99 });
  assert.deepEqual([config.store.windowS, config.store.maxBytes], [259_200, 1.5e9]);
  assert.deepEqual(config.solver.options, { budget: "quick", maxEpochs: 32 });
});

Deno.test("a config saved by Notepad, as UTF-16 with CRLF, is the same config", async () => {
  const text = `${STATION}${peer("Zürich", "B")}`;
  const saved = new Uint8Array(
    Uint16Array.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, (it) => it.charCodeAt(0)).buffer,
  );
  assert.deepEqual(await load(saved), await load(text));
});

Deno.test("a config in a Windows code page is read, with a warning", async () => {
  const { name, warnings } = await load(Uint8Array.from('[station]\nname = "Zürich"\n', (it) => it.charCodeAt(0)));
  assert.equal(name, "Zürich");
  assert.match(warnings[0], /read as Windows-1252/);
});

Deno.test("every commented line of a new config is a valid setting, and the defaults shown are the defaults", async () => {
  const plain = await load(configText({ name: 'a "quoted" name' }));
  const full = await load(configText({ name: 'a "quoted" name' }).replace(/^# (\w+ = |\[\[)/gm, "$1"));
  assert.equal(full.receivers.length, 1);
  const { positionEcefM, receivers, solver: { catalogFile } } = full;
  assert.deepEqual(full, { ...plain, positionEcefM, receivers, solver: { ...plain.solver, catalogFile } });
});

const MISTAKES = [
  ['[station]\nnmae = "x"', ':2: unknown key "nmae" in [station] (did you mean "name"?)'],
  [`${STATION}[stroe]\nwindow = 1`, ':3: unknown key "stroe" (did you mean "store"?)'],
  [`${STATION}latitude = 5`, ':3: unknown key "latitude" in [station] (did you mean "latitude_deg"?)'],
  [`${STATION}window = "1h"`, ':3: unknown key "window" in [station]; it belongs under [store]'],
  [
    `${STATION}${peer("a", "B")}${peer("b", "C", 'urll = "x"')}`,
    ':9: unknown key "urll" in [peer] (did you mean "url"?)',
  ],
  [
    `${STATION}[[receiver]]\nkind = "replay"\nfile = "x"\nsped = 2`,
    ':6: unknown key "sped" in [receiver] (did you mean "speed"?)',
  ],
  [`${STATION}[[receiver]]\nkind = "straem"`, '(did you mean "stream"?)'],
  [`${STATION}[log]\nlevel = "warn"`, ':4: log.level: expected one of "debug", "info", "warning", "error"'],
  [`${STATION}[peer]\nname = "a"`, ":3: write [[peer]], with double brackets"],
  [`${STATION}[[peer]]\nname = "a"`, ":3: peer.key is missing"],
  [`${STATION}[[peer]]\nname = "a"\nkey = "ed25519:short"`, ':5: peer.key: expected "ed25519:" and 43 more'],
  [`${STATION}${peer("a", "B", 'url = "http://a:1"')}`, ":6: peer.url: expected a URL such as"],
  [`${STATION}${peer("a", "B")}${peer("b", "B")}`, ':8: peer.key: "a" has this key too'],
  [`${STATION}${peer("a", "B")}${peer("a", "C")}`, ':7: peer.name: two stations are named "a"'],
  [`${STATION}latitude_deg = 5`, ":1: station: give the position as"],
  [`${STATION}x_m = 4075\ny_m = 931\nz_m = 4801`, "not on the ground"],
  [`${STATION}grid = 30s`, ":3: "],
  [`${STATION}height_m = 5,5`, "write decimals with a point"],
  ["[station]\nname = “home”", "use straight quotes"],
  [`${STATION}[store]\nmax_size = 500`, ':4: store.max_size: expected a size such as "500MB"'],
  [`${STATION}[network]\nlisten = "7470"`, ":4: network.listen: expected an address and a port"],
  [`${STATION}[solver]\ncpu_share = 25`, ":4: solver.cpu_share: expected number to be <=1"],
  [`${STATION}height_m = "5"`, ":3: station.height_m: expected a number, without quotes"],
  [`\`\`\`toml\n${STATION}`, "remove the ``` lines"],
  ["", ": station is missing"],
  // In Shift JIS the second byte of a character can be a backslash.
  [Uint8Array.from('[station]\nname = "\x95\x5c\x8e\xa6"\n', (it) => it.charCodeAt(0)), "not UTF-8"],
];

Deno.test("each mistake is named with its line and its cure", async () => {
  for (const [text, expected] of MISTAKES) {
    const error = await load(text).catch((error) => error);
    assert(error instanceof InputError && error.message.includes(expected), `${error}\nshould have: ${expected}`);
  }
});
