/** What Linux says of a process. */

/** The resolution of `cpuS`. */
export const CPU_TICK_S = 0.01;

/** `VmRSS` is resident memory now, and `VmHWM` at its highest. */
export function memoryBytes(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = Deno.readTextFileSync(`/proc/${pid}/status`);
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)![1]) * 1024;
}

/** User and system time, of all threads. */
export function cpuS(pid: number): number {
  const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1]!.split(" ");
  return (Number(fields[11]) + Number(fields[12])) * CPU_TICK_S;
}
