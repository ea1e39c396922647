#!/usr/bin/env node
// The command that npm installs. It becomes the Deno that came with the package, so that signals reach the program.
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";

const root = join(import.meta.dirname, "..");
const program = ["run", "-A", "--quiet", "--config", join(root, "deno.json"), join(root, "src/cli/main.ts")];

let deno;
try {
  const wrapper = createRequire(import.meta.url).resolve("deno/package.json");
  deno = createRequire(wrapper).resolve(`@deno/linux-${process.arch}-glibc/deno`);
} catch {
  console.error("error: Deno is missing; earshot needs Linux with glibc, and an install with its optional packages");
  process.exit(2);
}
process.execve(deno, [deno, ...program, ...process.argv.slice(2)], { ...process.env, DENO_NO_PACKAGE_JSON: "1" });
