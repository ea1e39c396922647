import { spawnSync } from "node:child_process";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "../..");
const LAST_RELEASE = "b55047b";

const git = (...args) => spawnSync("git", args, { cwd: ROOT, maxBuffer: Infinity });

export const NEEDS_RELEASE = { ignore: git("cat-file", "-e", `${LAST_RELEASE}^{commit}`).status !== 0 };

/** The command that runs the last release from its own source, which is put in `folder`. */
export function releasedEarshot(folder) {
  Deno.mkdirSync(folder);
  spawnSync("tar", ["-x", "-C", folder], { input: git("archive", LAST_RELEASE).stdout });
  return [Deno.execPath(), "run", "-A", "--no-check", "--config", `${folder}/deno.json`, `${folder}/src/cli/main.ts`];
}
