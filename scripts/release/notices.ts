import { existsSync } from "node:fs";
import { join } from "node:path";
import { run } from "./build.ts";

/** The part of `deno info --json` that is used here. */
interface ModuleGraph {
  readonly modules: readonly { readonly npmPackage?: string }[];
  readonly npmPackages: Readonly<
    Record<string, { readonly dependencies: readonly string[]; readonly localPath: string }>
  >;
}

async function moduleGraph(path: string): Promise<ModuleGraph> {
  return JSON.parse(new TextDecoder().decode(await run(Deno.execPath(), ["info", "--json", path])));
}

/** For a package with no licence file: the comment that heads its code, where that holds the notice. */
function noticeInSource(folder: string): string {
  const { license, main = "index.js" } = JSON.parse(Deno.readTextFileSync(join(folder, "package.json")));
  const path = join(folder, main), code = existsSync(path) ? Deno.readTextFileSync(path) : "";
  const heading = /^\s*\/\*+([^]*?)\*\//.exec(code)?.[1];
  return heading?.includes("Copyright") ? `${heading}\n` : `Licence: ${license}\n`;
}

/** The licence of every npm package that these modules use. Each asks that it travel with copies, and a bundle is one. */
export async function noticesFor(entries: readonly string[]): Promise<string> {
  const graphs = await Promise.all(entries.map(moduleGraph));
  const packages = Object.assign({}, ...graphs.map(({ npmPackages }) => npmPackages)) as ModuleGraph["npmPackages"];
  const used = new Set(graphs.flatMap(({ modules }) => modules.flatMap(({ npmPackage }) => npmPackage ?? [])));
  for (const name of used) for (const dependency of packages[name]!.dependencies) used.add(dependency);
  const sections = [...used].filter((name) => !name.startsWith("@types/")).sort().map((name) => {
    const folder = packages[name]!.localPath;
    const file = [...Deno.readDirSync(folder)].find((entry) => /^licen[cs]e/i.test(entry.name));
    const text = file ? Deno.readTextFileSync(join(folder, file.name)) : noticeInSource(folder);
    return `==== ${name}\n\n${text}`;
  });
  const runtime = `==== Deno ${Deno.version.deno}, unchanged\n\nLicence: MIT. Copyright the Deno authors.\n`;
  return [runtime, ...sections].join("\n");
}
