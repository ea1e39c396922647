/** What the release scripts share: the targets, the runtime and how it is started. */
import { globSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "../../src/base/input_error.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const MAIN = "src/cli/main.ts";

/**
 * A small young generation keeps tens of megabytes out of every thread. In so small a one, V8 would take short-lived
 * observations for long-lived ones and put them where they are collected late.
 */
const SMALL_NURSERY = "--max-semi-space-size=2,--no-allocation-site-pretenuring";
/** Left to itself, V8 lets the heap grow to four times what is live. */
const COMMAND_V8_FLAGS = `${SMALL_NURSERY},--heap-growing-percent=60`;
/** Compilers that work beside a solve put their memory on top of its own, so there is one, and it takes its turn. */
const ONE_COMPILER = "--no-maglev,--no-concurrent-recompilation";
/** A station runs for months, so it also gives some speed for a heap that is kept tight. */
export const V8_FLAGS =
  `${SMALL_NURSERY},${ONE_COMPILER},--optimize-for-size,--no-concurrent-array-buffer-sweeping,--expose-gc`;
/** glibc gives each thread an arena of its own and seldom hands one back, which costs 20 MB and more. */
export const MALLOC_ARENAS = "1";
/** A fit's matrices are larger than this, so they go back to the system as soon as they are freed. */
const STATION_MMAP_BYTES = 65_536;

/**
 * The end of a shell launcher that has set `cache`, `runtime` and `program`. Settings go through the environment, so
 * that the stations which the demo starts have them too. With `exec`, signals reach the program itself.
 */
export const LAUNCH =
  `export DENO_DIR="$cache" DENO_NO_UPDATE_CHECK=1 DENO_NO_PACKAGE_JSON=1 MALLOC_ARENA_MAX=${MALLOC_ARENAS}
case $1 in
  run | demo) export DENO_V8_FLAGS=${V8_FLAGS} MALLOC_MMAP_THRESHOLD_=${STATION_MMAP_BYTES} ;;
  *) DENO_V8_FLAGS=${COMMAND_V8_FLAGS} ;;
esac
export DENO_V8_FLAGS="$DENO_V8_FLAGS\${EARSHOT_V8_FLAGS:+,$EARSHOT_V8_FLAGS}"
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
