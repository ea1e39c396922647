import { spawnSync } from "node:child_process";

export const HAS_NAMESPACES = spawnSync("unshare", ["-rmn", "ip", "link", "set", "lo", "up"]).status === 0;

/** Runs a module of tests/support with mounts and a network of its own, which has only loopback. Gives what it prints. */
export async function runInNamespace(module, ...args) {
  const deno = [Deno.execPath(), "run", "-A", "--no-check", import.meta.resolve(`./${module}`), ...args];
  const line = ["-rmn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...deno];
  const { success, stdout, stderr } = await new Deno.Command("unshare", {
    args: line,
    stdin: "null",
    env: { IN_NAMESPACE: "1" },
  }).output();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return JSON.parse(new TextDecoder().decode(stdout));
}
