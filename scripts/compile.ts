/**
 * Builds native executables with `deno compile`, which downloads a base runtime for each target.
 *
 *     deno task compile [--arch amd64|arm64]
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { MAIN, ROOT, runScript, targetsFor, V8_FLAGS, workerPaths } from "./release/build.ts";

await runScript(async () => {
  const { values } = parseArgs({ options: { arch: { type: "string" } } });
  for (const { machine } of targetsFor(values.arch)) {
    const triple = `${machine}-unknown-linux-gnu`;
    const args = [
      ["compile", "--allow-all", "--no-check", "--exclude-unused-npm", `--v8-flags=${V8_FLAGS}`],
      ["--target", triple, "--output", join("dist", `earshot-${triple}`)],
      ...workerPaths().map((path) => ["--include", path]),
      [MAIN],
    ].flat();
    const { success } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT }).spawn().status;
    if (!success) throw new Error("deno compile failed; where its base runtime is out of reach, use `deno task pack`");
  }
});
