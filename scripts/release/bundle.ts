import { join } from "node:path";
import { MAIN, run, workerPaths } from "./build.ts";
import { noticesFor } from "./notices.ts";

/** Deno reads every module that an `import()` names outright before it starts; a computed name has to wait. */
function deferChunks(code: string): string {
  return code.replace(/\bimport\(("\.\/[\w-]+\.js")\)/g, "import(String($1))");
}

/**
 * Commander imports four of Node's modules that a command needs only to print help, if at all. Loading them is a
 * fifth of the start-up time, so in its chunk they are loaded on first use.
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
export async function bundleInto(folder: string): Promise<void> {
  const entries = [MAIN, ...workerPaths()];
  const options = ["--quiet", "--config", "deno.json", "--minify", "--code-splitting", "--outdir", folder];
  for (const entry of entries) await run(Deno.execPath(), ["bundle", ...options, entry]);
  for (const { name } of [...Deno.readDirSync(folder)]) {
    const path = join(folder, name);
    // The launcher takes an empty file for one that a power cut has left unwritten.
    await Deno.writeTextFile(path, deferCommanderImports(deferChunks(await Deno.readTextFile(path))) || "\n");
  }
  await Deno.writeTextFile(join(folder, "NOTICES.txt"), await noticesFor(entries));
}
