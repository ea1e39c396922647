import assert from "node:assert/strict";
import { loadConfig } from "../../src/station/config.ts";
import { earshot, withFolder } from "../support/cli.ts";

const GUIDE = Deno.readTextFileSync(new URL("../../docs/network.md", import.meta.url));

Deno.test("the guide's two init commands give stations that know each other", () =>
  withFolder(async (folder) => {
    const commands = [...GUIDE.replaceAll("\\\n", "").matchAll(/^earshot (init .*) > (\w+)\.peer$/gm)];
    assert.equal(commands.length, 2);
    const lines = await Promise.all(commands.map(async ([, command, name]) => {
      const { code, stdout, stderr } = await earshot([
        ...command.split(/ +/),
        "--config",
        `${folder}/${name}/station.toml`,
      ]);
      assert.equal(code, 0, stderr);
      return stdout;
    }));
    Deno.writeTextFileSync(`${folder}/south/station.toml`, lines[0], { append: true });
    Deno.writeTextFileSync(`${folder}/north/station.toml`, lines[1], { append: true });
    const [north, south] = await Promise.all(
      ["north", "south"].map((name) => loadConfig(`${folder}/${name}/station.toml`)),
    );
    assert.deepEqual([north.listen.hostname, north.peers[0].name, north.peers[0].url], ["0.0.0.0", "south", undefined]);
    assert.deepEqual([south.receivers.length, south.peers[0].url], [1, "ws://north.example:7470"]);
  }));

Deno.test("every piece of TOML in the guide is a valid part of a config", () =>
  withFolder(async (folder) => {
    const pieces = [...GUIDE.matchAll(/```toml\n(.*?)```/gs)];
    assert(pieces.length >= 3);
    for (const file of ["tls.crt", "tls.key"]) Deno.writeTextFileSync(`${folder}/${file}`, "PEM");
    for (const [, piece] of pieces) {
      Deno.writeTextFileSync(`${folder}/station.toml`, `[station]\nname = "south"\n${piece}`);
      await loadConfig(`${folder}/station.toml`);
    }
  }));
