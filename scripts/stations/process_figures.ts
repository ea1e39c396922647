/** What Linux says of a process. */
import { setTimeout as delay } from "node:timers/promises";

const IDLE = { wallS: 3, cpuS: 0.2 } as const;

/** The resolution of `cpuS`. */
export const CPU_TICK_S = 0.01;

/** `VmRSS` is resident memory now, and `VmHWM` at its highest. */
export function memoryBytes(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = Deno.readTextFileSync(`/proc/${pid}/status`);
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)![1]) * 1024;
}

/** User and system time, of all threads. */
export function cpuS(pid: number): number {
  return cpuIn(Deno.readTextFileSync(`/proc/${pid}/stat`));
}

/** The same of the threads that run workers now. */
export function workerCpuS(pid: number): number {
  const threads = [...Deno.readDirSync(`/proc/${pid}/task`)];
  const stats = threads.map(({ name }) => Deno.readTextFileSync(`/proc/${pid}/task/${name}/stat`));
  return stats.filter((stat) => stat.includes(" (worker-")).reduce((sum, stat) => sum + cpuIn(stat), 0);
}

/** Resolves once the process has done next to nothing for some seconds. */
export async function untilIdle(pid: number): Promise<void> {
  for (let beforeS = -Infinity; cpuS(pid) - beforeS > IDLE.cpuS; await delay(1000 * IDLE.wallS)) beforeS = cpuS(pid);
}

function cpuIn(stat: string): number {
  const fields = stat.split(") ")[1]!.split(" ");
  return (Number(fields[11]) + Number(fields[12])) * CPU_TICK_S;
}
