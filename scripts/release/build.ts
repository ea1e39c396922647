/** What the release scripts share: the targets, the bundle and the runtime. */
import { globSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { messageOf } from "../../src/base/input_error.ts";
import { formatNotices, type ModuleGraph } from "./notices.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const MAIN = "src/cli/main.ts";

/** A small young generation costs no measurable time, and keeps tens of megabytes out of every thread. */
export const V8_FLAGS = "--max-semi-space-size=2";

/**
 * The end of a shell launcher that has set `cache`, `runtime` and `program`. Settings go through the environment, so
 * that the stations which the demo starts have them too. With `exec`, signals reach the program itself.
 */
export const LAUNCH = `export DENO_DIR="$cache" DENO_NO_UPDATE_CHECK=1 DENO_NO_PACKAGE_JSON=1
export DENO_V8_FLAGS="${V8_FLAGS}\${EARSHOT_V8_FLAGS:+,$EARSHOT_V8_FLAGS}"
exec "$runtime" run -A --no-config "$program/main.js" "$@"
`;

export interface Target {
  /** As `uname -m` and Deno spell it. */
  readonly machine: string;
  readonly npm: string;
  readonly debian: string;
}

const TARGETS: readonly Target[] = [
  { machine: "x86_64", npm: "x64", debian: "amd64" },
  { machine: "aarch64", npm: "arm64", debian: "arm64" },
];

/** The target that goes by this name, in any of its spellings. */
export function targetNamed(name: string): Target {
  const target = TARGETS.find((target) => Object.values(target).includes(name));
  if (!target) throw new Error(`--arch: there is no target ${JSON.stringify(name)}; choose amd64 or arm64`);
  return target;
}

/** The one that `--arch` names, or else all. */
export function targetsFor(arch: string | undefined): readonly Target[] {
  return arch === undefined ? TARGETS : [targetNamed(arch)];
}

/** Runs a program and gives its output. Its errors are shown only if it fails. */
export async function run(program: string, args: readonly string[], cwd = ROOT): Promise<Uint8Array> {
  let output: Deno.CommandOutput;
  try {
    output = await new Deno.Command(program, { args: [...args], cwd, stdin: "null" }).output();
  } catch (cause) {
    throw new Error(`could not run ${program}; is it installed? (${messageOf(cause)})`, { cause });
  }
  if (output.success) return output.stdout;
  throw new Error(`${program} ${args[0]} failed:\n${new TextDecoder().decode(output.stderr)}`);
}

/** No import names a worker, so the bundler and the compiler have to be told of each. */
export function workerPaths(): string[] {
  return globSync(["src/**/*_worker.ts", "hw/**/*_worker.ts"], { cwd: ROOT }).sort();
}

async function moduleGraph(path: string): Promise<ModuleGraph> {
  return JSON.parse(new TextDecoder().decode(await run(Deno.execPath(), ["info", "--json", path])));
}

const COMMANDER_MARK = '"commander.unknownOption"';
const SLOW_IMPORT = /import ([\w$]+) from"(node:(?:fs|child_process|process))";/g;

/**
 * Commander imports three of Node's modules that a command needs only to print help, if at all. Loading them is a
 * quarter of the start-up time, so in its chunk they are loaded on first use.
 */
function deferCommanderImports(folder: string): void {
  for (const { name } of Deno.readDirSync(folder)) {
    const code = Deno.readTextFileSync(join(folder, name));
    if (!code.includes(COMMANDER_MARK)) continue;
    const deferred = 'var $1=new Proxy({},{get:(_,key)=>globalThis.process.getBuiltinModule("$2")[key]});';
    Deno.writeTextFileSync(join(folder, name), code.replace(SLOW_IMPORT, deferred));
  }
}

/**
 * Writes the product into one flat folder, as main.js, NAME_worker.js and the chunks that they load on demand. Flat,
 * because a worker is looked for beside the module that starts it.
 */
export async function bundleInto(folder: string, scratch: string): Promise<void> {
  // The bundler mirrors the folders of its entry points, so it is given stand-ins that share one.
  const entries = await Deno.makeTempDir({ dir: scratch });
  const standIns = [MAIN, ...workerPaths()].map((path) => {
    const standIn = join(entries, basename(path));
    Deno.writeTextFileSync(standIn, `import "${pathToFileURL(join(ROOT, path))}";\n`, { createNew: true });
    return standIn;
  });
  const options = ["--quiet", "--config", "deno.json", "--minify", "--code-splitting", "--outdir", folder];
  await run(Deno.execPath(), ["bundle", ...options, ...standIns]);
  deferCommanderImports(folder);
  const graphs = await Promise.all([MAIN, ...workerPaths()].map(moduleGraph));
  Deno.writeTextFileSync(join(folder, "NOTICES.txt"), formatNotices(graphs));
}

/** Copies the stock runtime for the target, at the version that runs this script, from its npm package. */
export async function copyRuntime(target: Target, destination: string, scratch: string): Promise<void> {
  const name = `@deno/linux-${target.npm}-glibc`;
  const options = ["--quiet", "--no-config", "--node-modules-dir=auto"];
  await run(Deno.execPath(), ["cache", ...options, `npm:${name}@${Deno.version.deno}`], scratch);
  await Deno.copyFile(join(scratch, "node_modules", name, "deno"), destination);
  await Deno.chmod(destination, 0o755);
}

/** Runs a script's body with a scratch folder, and turns a failure into a message and an exit status. */
export async function runScript(body: (scratch: string) => Promise<void>): Promise<void> {
  const scratch = await Deno.makeTempDir({ prefix: "earshot-build-" });
  try {
    await body(scratch);
  } catch (error) {
    console.error(`error: ${messageOf(error)}`);
    Deno.exitCode = 1;
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
}
