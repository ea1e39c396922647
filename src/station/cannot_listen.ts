import { InputError } from "../base/input_error.ts";

/** Turns a failure to listen at the address under a config key into an error with its cure. */
export function cannotListen(key: string): (error: Error & { code?: string }) => never {
  return (error) => {
    const cures: Record<string, string> = {
      EADDRINUSE: "another program has this port; stop it, or choose another port",
      EADDRNOTAVAIL: "this machine has no such address; use 0.0.0.0 for all of its addresses",
      EACCES: "a port under 1024 needs privileges; choose a higher one",
    };
    const cure = cures[error.code ?? ""] ?? "check the address, and any certificate and its key";
    throw new InputError(key, `cannot listen (${error.message}): ${cure}`, { cause: error });
  };
}
