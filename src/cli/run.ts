import { type Command, Option } from "commander";
import { messageOf } from "../base/input_error.ts";
import { configOption } from "./config_option.ts";
import { EXIT_INTERNAL_FAULT, writeAll } from "./output.ts";

/** Whatever has not closed by then is left to the system. Nothing is lost by that: the store is always consistent. */
const STOP_TIMEOUT_MS = 4000;

interface RunFlags {
  readonly config: string;
  readonly stopWithStdin?: boolean;
}

export function define(command: Command): void {
  command
    .summary("run a station")
    .description(
      "Runs a station: it reads its receivers, trades observations with its peers, and keeps the orbit of every signal " +
        "that they hear together. The log goes to standard error. SIGTERM stops it, and SIGHUP reloads the peers.",
    )
    .addOption(configOption())
    .addOption(new Option("--stop-with-stdin", "stop when standard input closes").hideHelp())
    .addHelpText("after", "\nExample:\n  earshot init --name home\n  earshot run --config station.toml")
    .action(run);
}

async function run(flags: RunFlags): Promise<void> {
  // Listened for from the start, since the default for each is to end the process on the spot.
  const stop = Promise.withResolvers<string>(), started = Promise.withResolvers<{ reload(): Promise<void> }>();
  for (const name of ["SIGTERM", "SIGINT"] as const) Deno.addSignalListener(name, () => stop.resolve(name));
  if (Deno.build.os !== "windows") {
    Deno.addSignalListener("SIGHUP", async () => await (await started.promise).reload());
    // A file-size limit is then reported like a full disk.
    Deno.addSignalListener("SIGXFSZ", () => {});
  }
  if (flags.stopWithStdin) Deno.stdin.readable.pipeTo(new WritableStream()).finally(() => stop.resolve("end of input"));

  const { loadConfig } = await import("../station/config.ts");
  const { Log } = await import("../station/log.ts");
  const config = await loadConfig(flags.config);
  const Daemon = config.fleet?.isSolver
    ? (await import("../station/fleet/fleet_solver.ts")).FleetSolver
    : (await import("../station/daemon/station.ts")).Station;
  const log = new Log(config.log, (line) => writeAll(Deno.stderr, line));
  const giveUp = (error: unknown) => {
    log.event("error", "internal-fault", `stopping at once: ${messageOf(error)}`, { stack: (error as Error)?.stack });
    Deno.exit(EXIT_INTERNAL_FAULT);
  };
  addEventListener("error", ({ error }) => giveUp(error));
  addEventListener("unhandledrejection", ({ reason }) => giveUp(reason));
  const station = await Daemon.start(config, { log });
  started.resolve(station);
  try {
    log.event("info", "stopping", `stopping on ${await Promise.race([stop.promise, station.failure])}`);
  } finally {
    await Promise.race([station.stop(), new Promise((resolve) => setTimeout(resolve, STOP_TIMEOUT_MS))]);
  }
  log.event("info", "stopped", `${config.name} has stopped`);
  Deno.exit(0);
}
