/** Two readers of one serial port each get some of its bytes, and neither gets a whole frame. */
import { fstatSync } from "node:fs";

const LOCK_EXCLUSIVE_NOW = 2 | 4;
const TIOCEXCL = 0x540c;
const PSEUDO_TERMINAL_MAJORS = { first: 136, last: 143 };

const CALLS = {
  flock: { parameters: ["i32", "i32"], result: "i32" },
  ioctl: { parameters: ["i32", "usize"], result: "i32" },
} as const;

/** The runtime has neither call for a descriptor that was opened without blocking. Undefined off Linux with glibc. */
function withLibc<Result>(use: (calls: Deno.DynamicLibrary<typeof CALLS>["symbols"]) => Result): Result | undefined {
  let libc: Deno.DynamicLibrary<typeof CALLS> | undefined;
  try {
    return use((libc = Deno.dlopen("libc.so.6", CALLS)).symbols);
  } catch {
    return undefined;
  } finally {
    libc?.close();
  }
}

/** Whether the port was free of programs that lock it, as another station does. It is ours until it is closed. */
export function lockPort(fd: number): boolean {
  return withLibc(({ flock }) => flock(fd, LOCK_EXCLUSIVE_NOW) === 0) ?? true;
}

/** Has the system refuse every other opener but root. A pseudo-terminal would stay shut after a kill, so it is spared. */
export function refuseOtherOpeners(fd: number): void {
  const major = Number(fstatSync(fd).rdev) >> 8 & 0xfff;
  if (major >= PSEUDO_TERMINAL_MAJORS.first && major <= PSEUDO_TERMINAL_MAJORS.last) return;
  withLibc(({ ioctl }) => ioctl(fd, BigInt(TIOCEXCL)));
}
