import { fileURLToPath } from "node:url";

/** The program and first arguments that start this same earshot again, however it was built. */
export function selfCommand(): readonly [string, ...string[]] {
  if (Deno.build.standalone) return [Deno.execPath()];
  // The packed bundle needs no config. Its launcher's settings are inherited through the environment.
  if (!import.meta.url.endsWith(".ts")) return [Deno.execPath(), "run", "-A", "--no-config", Deno.mainModule];
  // From source the main module may be a script or a test, and the working folder may be anywhere.
  const main = new URL("../../cli/main.ts", import.meta.url), config = new URL("../../../deno.json", import.meta.url);
  const configFlags = config.protocol === "file:" ? ["--config", fileURLToPath(config)] : [];
  return [Deno.execPath(), "run", "-A", ...configFlags, main.href];
}
