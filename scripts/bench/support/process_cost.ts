import { spawnSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { EXIT_UNRESOLVED } from "../../../src/cli/output.ts";

export interface ProcessCost {
  readonly wallS: number;
  readonly cpuS: number;
  readonly peakMb: number;
}

/** Runs a command under GNU time, which writes to `reportPath`. Output that is kept may hold unresolved signals. */
export function processCost(command: readonly string[], reportPath: string, outputPath?: string): ProcessCost {
  const output = outputPath === undefined ? "ignore" : openSync(outputPath, "w");
  const startMs = performance.now();
  const options = ["--quiet", "-f", "%U %S %M", "-o", reportPath];
  const { status } = spawnSync("time", [...options, ...command], { stdio: ["ignore", output, "ignore"] });
  const wallS = (performance.now() - startMs) / 1000;
  if (output !== "ignore") closeSync(output);
  const isAnswer = status === 0 || (status === EXIT_UNRESOLVED && outputPath !== undefined);
  if (!isAnswer) throw new Error(`time ${command.join(" ")} failed`);
  const [userS, systemS, peakKb] = Deno.readTextFileSync(reportPath).split(" ").map(Number);
  return { wallS, cpuS: userS! + systemS!, peakMb: peakKb! / 1000 };
}
