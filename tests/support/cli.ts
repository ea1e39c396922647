import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));

/** The command line, run from source. */
export function earshotCommand(args, options = {}) {
  return new Deno.Command(Deno.execPath(), { args: ["run", "-A", MAIN, ...args], stdin: "null", ...options });
}

export async function earshot(args, options) {
  const { code, stdout, stderr } = await earshotCommand(args, options).output();
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs `body` with a folder that is removed afterwards. */
export async function withFolder(body) {
  const folder = await Deno.makeTempDir({ prefix: "earshot-test-" });
  try {
    return await body(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
