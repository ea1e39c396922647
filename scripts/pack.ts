/**
 * Writes one executable file that needs nothing installed: the bundled program and the stock Deno runtime behind a
 * shell script that unpacks them once.
 *
 *     deno task pack [--arch amd64|arm64] [--output FILE]
 */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { VERSION } from "../src/base/version.ts";
import { copyRuntime, LAUNCH, ROOT, run, runScript, type Target, targetNamed } from "./release/build.ts";
import { bundleInto } from "./release/bundle.ts";

const UNPACK_SCRIPT = join(ROOT, "scripts/release/unpack.sh");
/** Offsets are padded to this, so that the script's length does not depend on them. */
const OFFSET_WIDTH = 10;

interface Archive {
  /** Where it unpacks to. The name holds a hash of the content, so that builds never mix. */
  readonly folder: string;
  readonly files: readonly string[];
  readonly bytes: Uint8Array;
}

async function archive(label: string, folder: string): Promise<Archive> {
  const files = [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  const sameEveryTime = ["--mtime=@0", "--owner=0", "--group=0", "--numeric-owner", "--mode=go="];
  const bytes = await run("tar", ["-czf", "-", ...sameEveryTime, ...files], folder);
  return { folder: `${label}-${createHash("sha256").update(bytes).digest("hex").slice(0, 12)}`, files, bytes };
}

function launcher(target: Target, program: Archive, runtime: Archive): Uint8Array {
  const template = Deno.readTextFileSync(UNPACK_SCRIPT);
  const render = (scriptBytes: number): Uint8Array => {
    const values: Record<string, string> = {
      VERSION,
      MACHINE: target.machine,
      FILES: program.files.join(" "),
      PROGRAM: program.folder,
      PROGRAM_AT: String(scriptBytes + 1).padEnd(OFFSET_WIDTH),
      PROGRAM_BYTES: String(program.bytes.length),
      RUNTIME: runtime.folder,
      RUNTIME_AT: String(scriptBytes + program.bytes.length + 1).padEnd(OFFSET_WIDTH),
      RUNTIME_BYTES: String(runtime.bytes.length),
    };
    return Buffer.from(template.replace(/@([A-Z_]+)@/g, (_, name: string) => values[name]!) + LAUNCH);
  };
  return render(render(0).length);
}

await runScript(async (scratch) => {
  const { values } = parseArgs({ options: { arch: { type: "string" }, output: { type: "string" } } });
  const target = targetNamed(values.arch ?? Deno.build.arch);
  const output = values.output ?? join(ROOT, "dist", values.arch ? `earshot-${target.debian}` : "earshot");

  const programFolder = join(scratch, "program"), runtimeFolder = join(scratch, "runtime");
  await Deno.mkdir(runtimeFolder);
  await Promise.all([bundleInto(programFolder), copyRuntime(target, join(runtimeFolder, "deno"), scratch)]);
  const program = await archive(`earshot-${VERSION}`, programFolder);
  const runtime = await archive(`deno-${Deno.version.deno}`, runtimeFolder);

  const bytes = Buffer.concat([launcher(target, program, runtime), program.bytes, runtime.bytes]);
  await Deno.mkdir(dirname(output), { recursive: true });
  // By rename, because a copy that is unpacking itself still reads its file.
  await Deno.writeFile(`${output}.part`, bytes, { mode: 0o755 });
  await Deno.rename(`${output}.part`, output);
  console.log(`${output}: ${(bytes.length / 1e6).toFixed(1)} MB for Linux on ${target.machine}`);
});
