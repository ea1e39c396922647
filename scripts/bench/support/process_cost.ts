import { spawnSync } from "node:child_process";

export interface ProcessCost {
  readonly wallS: number;
  readonly cpuS: number;
  readonly peakMb: number;
}

/** Runs a command under GNU time, which writes to `reportPath`. Its output is thrown away. */
export function processCost(command: readonly string[], reportPath: string): ProcessCost {
  const startMs = performance.now();
  const { status } = spawnSync("time", ["-f", "%U %S %M", "-o", reportPath, ...command], { stdio: "ignore" });
  const wallS = (performance.now() - startMs) / 1000;
  if (status !== 0) throw new Error(`time ${command.join(" ")} failed`);
  const [userS, systemS, peakKb] = Deno.readTextFileSync(reportPath).split(" ").map(Number);
  return { wallS, cpuS: userS! + systemS!, peakMb: peakKb! / 1000 };
}
