#!/usr/bin/env -S deno run -A
import { Command, CommanderError } from "commander";
import { InputError, messageOf, printable } from "../base/input_error.ts";
import { VERSION } from "../base/version.ts";
import { clearProgress, EXIT_BAD_INPUT, EXIT_INTERNAL_FAULT } from "./output.ts";
import { warnOfRepeats } from "./unused_flags.ts";

interface CommandModule {
  /** Gives the command its description, options, example and action. The action sets `Deno.exitCode`. */
  define(command: Command): void;
}

// Loaded on demand, so that a solve does not pay for the daemon's start-up.
const COMMANDS: Readonly<Record<string, () => Promise<CommandModule>>> = {
  demo: () => import("./demo.ts"),
  solve: () => import("./solve.ts"),
  survey: () => import("./survey.ts"),
  identify: () => import("./identify.ts"),
  convert: () => import("./convert.ts"),
  correlate: () => import("./correlate.ts"),
  simulate: () => import("./simulate.ts"),
  learn: () => import("./learn.ts"),
  passes: () => import("./passes.ts"),
  init: () => import("./init.ts"),
  check: () => import("./check.ts"),
  run: () => import("./run.ts"),
  status: () => import("./status.ts"),
  follow: () => import("./follow.ts"),
  export: () => import("./export.ts"),
  fleet: () => import("./fleet.ts"),
};

async function buildProgram(firstArgument = ""): Promise<Command> {
  const program = new Command("earshot")
    .description("Finds the orbits of radio transmitters from what a network of ground stations hears.")
    .version(VERSION)
    .showHelpAfterError("(add --help for usage)")
    .exitOverride()
    .addHelpText("after", "\nExample:\n  earshot solve observations.csv --stations stations.csv");
  const names = Object.hasOwn(COMMANDS, firstArgument) ? [firstArgument] : Object.keys(COMMANDS);
  for (const name of names) (await COMMANDS[name]!()).define(program.command(name));
  program.commands.forEach(warnOfRepeats);
  return program;
}

function exitStatusFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  // The reader of our output has had enough, as `head` does.
  if (error instanceof Deno.errors.BrokenPipe) return 0;
  if (error instanceof InputError) {
    console.error(`error: ${printable(error.message)}`);
    return EXIT_BAD_INPUT;
  }
  console.error(`internal error: ${printable(messageOf(error))} (EARSHOT_DEBUG=1 shows where)`);
  if (Deno.env.get("EARSHOT_DEBUG")) console.error(error);
  return EXIT_INTERNAL_FAULT;
}

try {
  const program = await buildProgram(Deno.args[0]);
  await program.parseAsync(Deno.args, { from: "user" });
} catch (error) {
  clearProgress();
  Deno.exit(exitStatusFor(error));
}
