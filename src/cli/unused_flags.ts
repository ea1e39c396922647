import type { Command } from "commander";
import { warn } from "./output.ts";

/** Warns of each of these flags that the user gave. `why` ends the sentence "it has no effect ...". */
export function warnOfUnused(command: Command, flags: readonly string[], why: string): void {
  for (const option of command.options) {
    const isGiven = command.getOptionValueSource(option.attributeName()) === "cli";
    if (isGiven && flags.includes(option.long!)) warn(`${option.long} has no effect ${why}`);
  }
}
