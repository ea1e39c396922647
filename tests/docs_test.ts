import assert from "node:assert/strict";
import { cpSync, existsSync, globSync } from "node:fs";
import { dirname, join } from "node:path";
import { earshot, withFolder } from "./support/cli.ts";

const ROOT = join(import.meta.dirname, "..");
const PAGES = ["README.md", ...globSync("docs/*.md", { cwd: ROOT })];
const textOf = (page) => Deno.readTextFileSync(join(ROOT, page));
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"))].map((match) => match[1]);

/** Runs a shell script in which `earshot` is this source. */
async function shell(script, cwd) {
  const prelude = 'set -eo pipefail; deno=$0 main=$1; earshot() { "$deno" run -A "$main" "$@"; }\n';
  const args = ["-c", prelude + script, Deno.execPath(), join(ROOT, "src/cli/main.ts")];
  const { code, stdout, stderr } = await new Deno.Command("bash", { args, cwd, stdin: "null" }).output();
  assert.equal(code, 0, script + new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

Deno.test("the examples that need no hardware run as written, on the samples", () =>
  withFolder(async (folder) => {
    cpSync(join(ROOT, "docs/samples"), folder, { recursive: true });
    cpSync(`${folder}/simulated.tle`, `${folder}/active.tle`);
    const [first, ...others] = blocksOf("docs/solving.md", "sh");
    // The last digits may differ between machines.
    const shape = (report) => report.replace(/\d/g, "0");
    assert.equal(shape(await shell(first, folder)), shape(blocksOf("docs/solving.md", "text")[0]));
    const whole = ["docs/outputs.md", "docs/start.md", "docs/doppler.md"];
    for (
      const block of [
        ...others,
        ...whole.flatMap((page) => blocksOf(page, "sh")),
        blocksOf("docs/sdr.md", "sh")[0],
      ]
    ) {
      await shell(block, folder);
    }
    Deno.writeTextFileSync(`${folder}/example.ts`, blocksOf("docs/library.md", "ts")[0]);
    assert.match(
      await shell(`"$deno" run -A --config ${JSON.stringify(join(ROOT, "deno.json"))} example.ts`, folder),
      /^1 8\d{4}U/,
    );
  }));

Deno.test("every command and flag in every example exists, and every command's help has an example", async () => {
  const commands = [...(await earshot(["--help"])).stdout.split("Commands:")[1].matchAll(/^ {2}(\w+) \[options/gm)];
  assert.equal(commands.length, 16);
  const helps = new Map();
  for (const [, name] of commands) helps.set(name, (await earshot([name, "--help"])).stdout);
  for (const [name, help] of helps) assert.match(help, new RegExp(`Examples?:\\n[^]*earshot ${name}`));
  const examples = [
    ...PAGES.flatMap((page) => blocksOf(page, "sh")),
    ...[...helps.values()].map((help) => help.split(/Examples?:/)[1]),
  ];
  for (
    const [line, name] of examples.join("\n").replaceAll("\\\n", " ").matchAll(
      /(?:^|[ /])earshot ([a-z]+)(?![a-z/])[^|;\n]*/gm,
    )
  ) {
    assert(helps.has(name), line);
    for (const [flag] of line.matchAll(/ --[\w-]+/g)) assert(helps.get(name).includes(flag), line);
  }
});

Deno.test("every link leads to a file and a heading that exist", () => {
  const anchorOf = (heading) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-");
  for (const page of PAGES) {
    for (const [link, file, anchor] of textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert(existsSync(join(ROOT, target)), `${page}: ${link}`);
      if (!anchor) continue;
      const anchors = [...textOf(target).matchAll(/^#+ (.*)/gm)].map((match) => anchorOf(match[1]));
      assert(anchors.includes(anchor), `${page}: ${link}`);
    }
  }
});
