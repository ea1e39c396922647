import assert from "node:assert/strict";
import { positionArgument } from "../../src/cli/quantity_arguments.ts";
import { checkStation } from "../../src/station/check/check_station.ts";
import { checkFolder, checkStore } from "../../src/station/check/store_check.ts";
import { loadConfig } from "../../src/station/config.ts";
import { peerLines } from "../../src/station/config_template.ts";
import { readIdentity } from "../../src/station/key_file.ts";
import { Database, storePath } from "../../src/station/store/database.ts";
import { assertNear } from "../support/assert.ts";
import { HAS_NAMESPACES, runInNamespace } from "../support/namespace.ts";
import { withStations } from "../support/stations.ts";

const checked = ({ data }) =>
  checkStore({ directory: data, maxBytes: 0 }).map(({ level, message }) => `${level}: ${message}`).join();

Deno.test("a disk that is read-only at the start is told of, exported from and used later; /etc has a config", {
  ignore: !HAS_NAMESPACES,
}, async () => {
  const seen = await runInNamespace("read_only_trial.ts");
  assert.deepEqual([seen.exportedAfterStop, seen.exportedAfterCut, seen.storedOnceWritable], [6, 6, 8]);
  assert.match(seen.health, /^failing: cannot write \(Read-only file system.*sound and writable/);
  assert.match(seen.readOnlyCheck, /^problem: cannot write in .* \(read-only file system\); .*mount it for writing/);
  assert.match(seen.fullCheck, /^problem: cannot write in .* \(no space left on device\); free some space/);
  assert.match(seen.soundCheck, /^ok/);
  assert.deepEqual(seen.configs, ["/etc/earshot/station.toml", "station.toml"]);
});

Deno.test("the check finds a store that is damaged, or of a later version", () =>
  withStations("A", async (a) => {
    await (await a.start()).stop();
    const alter = (sql) => {
      using database = Database.open(storePath(a.data));
      database.execute(sql);
    };
    alter("UPDATE content SET body = x'00'");
    assert.match(checked(a), /^problem: .* is damaged \(1 record cannot be read\); at its next start/);
    alter("PRAGMA user_version = 99");
    assert.throws(() => checked(a), /of version 99/);
  }));

Deno.test(
  "run as root, the check goes by the user who owns the folder",
  { ignore: Deno.uid() !== 0 },
  () =>
    withStations("A", async (a) => {
      await (await a.start()).stop();
      Deno.mkdirSync(`${a.data}/orbits`);
      for (const path of [a.data, `${a.data}/orbits`]) Deno.chownSync(path, 1234, 1234);
      assert.equal(checkFolder(`${a.data}/orbits`, "output.directory", a.data).level, "ok");
      assert.match(checked(a), /^problem: .*store.sqlite belongs to another user .*chown/);
    }),
);

Deno.test("every station's peer lines can be appended to a config, however their files end", () =>
  withStations("ABC", async (a, b, c) => {
    const path = `${a.folder}/station.toml`, url = "ws://127.0.0.1:1";
    const files = [peerLines(a).trimEnd(), peerLines({ ...b, url }).trimEnd(), `\ufeff${peerLines(c)}`, peerLines(b)];
    Deno.writeTextFileSync(path, ['[station]\nname = "A"\n# [[peer]]\n# the end', ...files].join(""));
    const config = await loadConfig(path);
    assert.deepEqual(config.peers.map(({ name, url }) => [name, url]), [["B", url], ["C", undefined]]);
    await readIdentity(config);
    await assert.rejects(readIdentity({ ...config, listedKey: b.key }), /two stations are named "A"/);
  }));

Deno.test("the check tells of a config whose code page was guessed", () =>
  withStations("A", async (a) => {
    const path = `${a.folder}/station.toml`;
    Deno.writeFileSync(path, Buffer.from('[station]\nname = "\xd1\xe5\xe2\xe5\xf0"', "latin1"));
    const findings = checkStation(await loadConfig(path), {});
    await findings.next();
    assert.match((await findings.next()).value.message, /not UTF-8/);
  }));

Deno.test("a position may be given as x, y and z", () => {
  const { latitudeDeg, heightM } = positionArgument("4075580.3,931854.0,4801568.2");
  assertNear(latitudeDeg, 49.1442, 1e-4);
  assertNear(heightM, 666, 1);
  assert.throws(() => positionArgument("4075.58,931.85,4801.57"), /in metres/);
});
