import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";

const ROOT = new URL("../../", import.meta.url);

function read(path) {
  return readFileSync(new URL(path, ROOT), "utf8");
}

Deno.test("every message that the troubleshooting page quotes is one that earshot gives", () => {
  const source = ["src/", "hw/"]
    .flatMap((folder) => readdirSync(new URL(folder, ROOT), { recursive: true }).map((path) => folder + path))
    .filter((path) => /\.[jt]s$/.test(path)).map(read).join("\n");
  const tables = read("docs/troubleshooting.md").split("\n\n").filter((block) => block.startsWith("| Message"));
  const firstCells = tables.flatMap((table) => table.split("\n").map((row) => row.split("|")[1]));
  const messages = firstCells.join("").split("`").filter((_, k) => k % 2 === 1);
  assert(messages.length > 40);
  assert.deepEqual(messages.filter((message) => !source.includes(message)), []);
});
