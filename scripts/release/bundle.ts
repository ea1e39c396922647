import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { MAIN, ROOT, run, workerPaths } from "./build.ts";
import { noticesFor } from "./notices.ts";

/**
 * Code that several commands share is cut into a chunk for each combination of them, and every chunk takes time to
 * load. `solve` is the command that scripts run in loops, so it has a copy of its own in far fewer pieces.
 */
const DISPATCHER = 'await import(Deno.args[0] === "solve" ? "./only_solve.js" : "./every_command.js");\n';

/** The source of main.ts, made to work from any folder, and with the other commands left out unless `keepsAll`. */
function entrySource(keepsAll: boolean): string {
  const url = pathToFileURL(join(ROOT, MAIN));
  return Deno.readTextFileSync(url)
    .replace(/^ +(?!solve:)\w+: \(\) => import\(.*\n/gm, (command) => keepsAll ? command : "")
    .replace(/(?<=from |import\()"(\.[^"]+)"/g, (_, path: string) => JSON.stringify(new URL(path, url)));
}

/** Deno reads every module that an `import()` names outright before it starts; a computed name has to wait. */
function deferChunks(code: string): string {
  return code.replace(/\bimport\(("\.\/[\w-]+\.js")\)/g, "import(String($1))");
}

/**
 * Commander imports four of Node's modules that a command needs only to print help, if at all. Loading them is a
 * quarter of the start-up time, so in its chunk they are loaded on first use.
 */
function deferCommanderImports(code: string): string {
  if (!code.includes('"commander.unknownOption"')) return code;
  const deferred = 'var $1=new Proxy({},{get:(_,key)=>globalThis.process.getBuiltinModule("$2")[key]});';
  return code.replace(/import ([\w$]+) from"(node:(?:fs|path|child_process|process))";/g, deferred);
}

/**
 * Writes the product into one flat folder, as main.js, each NAME_worker.js and the chunks that they load on demand.
 * Flat, because a worker is looked for beside the module that starts it. Chunks are named by their content.
 */
export async function bundleInto(folder: string, scratch: string): Promise<void> {
  const onlySolve = join(scratch, "only_solve.ts"), everyCommand = join(scratch, "every_command.ts");
  await Deno.writeTextFile(onlySolve, entrySource(false));
  await Deno.writeTextFile(everyCommand, entrySource(true));
  const options = ["--quiet", "--config", "deno.json", "--minify", "--code-splitting", "--outdir", folder];
  for (const entry of [onlySolve, everyCommand, ...workerPaths()]) {
    await run(Deno.execPath(), ["bundle", ...options, entry]);
  }
  for (const { name } of [...Deno.readDirSync(folder)]) {
    const path = join(folder, name);
    await Deno.writeTextFile(path, deferCommanderImports(deferChunks(await Deno.readTextFile(path))));
  }
  await Deno.writeTextFile(join(folder, "main.js"), DISPATCHER);
  await Deno.writeTextFile(join(folder, "NOTICES.txt"), await noticesFor([MAIN, ...workerPaths()]));
}
