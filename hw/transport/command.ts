import { messageOf, quote } from "../../src/base/input_error.ts";
import type { Connection, Transport } from "./transport.ts";

/** How long a program has to end by itself before it is killed. */
const EXIT_GRACE_MS = 2000;
/** How much of the end of its standard error is kept, to say why it ended. */
const MAX_COMPLAINT_CHARS = 1000;

/** The standard output of a program, run without a shell in `directory`. */
export function commandTransport(argv: readonly string[], directory: string): Transport {
  const [program = "", ...args] = argv;
  return {
    // Arguments often hold passwords, and the label is shown on the status page.
    label: `command:${program}`,
    open() {
      try {
        const options = { args, cwd: directory, stdin: "null", stdout: "piped", stderr: "piped" } as const;
        // Detached, it leads a process group, through which whatever it starts can be ended with it.
        return Promise.resolve(commandConnection(new Deno.Command(program, { ...options, detached: true }).spawn()));
      } catch (error) {
        const isMissing = error instanceof Deno.errors.NotFound;
        const cause = isMissing ? "no such program; install it, or give its full path" : messageOf(error);
        return Promise.reject(new Error(`cannot start: ${cause}`, { cause: error }));
      }
    },
  };
}

function commandConnection(child: Deno.ChildProcess): Connection {
  const output = child.stdout.getReader(), errors = child.stderr.getReader();
  const complaint = lastLine(errors);
  let closing: Promise<void> | undefined;
  return {
    async read() {
      const { value } = await output.read();
      if (value) return value;
      const { code, signal } = await child.status;
      const said = await complaint;
      const how = signal ? `was ended by ${signal}` : `exited with status ${code}`;
      throw new Error(`the program ${how}${said ? `, saying ${quote(said)}` : ""}`);
    },
    close: () => closing ??= stop(child, [output, errors]),
  };
}

/** Reads to the end, so that the program never blocks on a full pipe. */
async function lastLine(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<string> {
  const decoder = new TextDecoder();
  let tail = "";
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    tail = (tail + decoder.decode(next.value, { stream: true })).slice(-MAX_COMPLAINT_CHARS);
  }
  return tail.trim().split(/[\r\n]/).at(-1)!;
}

/** Ends the program's whole group, or a script's silent pipeline would be left behind at every reopening. */
async function stop(child: Deno.ChildProcess, pipes: readonly ReadableStreamDefaultReader[]): Promise<void> {
  const send = (signal: Deno.Signal): void => {
    try {
      Deno.kill(-child.pid, signal);
    } catch {
      // They have all ended already.
    }
  };
  send("SIGTERM");
  const timer = setTimeout(() => send("SIGKILL"), EXIT_GRACE_MS);
  await Promise.allSettled([child.status, ...pipes.map((pipe) => pipe.cancel())]);
  clearTimeout(timer);
}
