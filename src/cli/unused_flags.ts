import type { Command, Option } from "commander";
import { warn } from "./output.ts";

/** Warns of each of these flags that the user gave. `why` ends the sentence "it has no effect ...". */
export function warnOfUnused(command: Command, flags: readonly string[], why: string): void {
  for (const option of command.options) {
    const isGiven = command.getOptionValueSource(option.attributeName()) === "cli";
    if (isGiven && flags.includes(option.long!)) warn(`${option.long} has no effect ${why}`);
  }
}

/** Of a flag that takes one value, commander keeps the last in silence. */
export function warnOfRepeats(command: Command): void {
  const given: Option[] = [];
  for (const option of command.options.filter(({ required }) => required)) {
    command.on(`option:${option.name()}`, () => given.push(option));
  }
  command.hook("preAction", () => {
    for (const [option, uses] of Map.groupBy(given, (it) => it)) {
      const isList = Array.isArray(command.getOptionValue(option.attributeName()));
      if (uses.length > 1 && !isList) warn(`${option.long} takes one value, so only the last that was given counts`);
    }
  });
}
