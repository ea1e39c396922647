import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../base/input_error.ts";
import type { Label } from "../catalog/signal_result.ts";
import { DESIGNATOR_HINT, isDesignator, MAX_NORAD_ID } from "../formats/element_set.ts";
import { integerArgument } from "./arguments.ts";
import { stationArgument } from "./quantity_arguments.ts";

export interface LabelFlags {
  readonly name?: string;
  readonly noradId?: number;
  readonly objectId?: string;
}

function designatorArgument(text: string): string {
  if (!isDesignator(text)) throw new InvalidArgumentError(`Expected ${DESIGNATOR_HINT}.`);
  return text;
}

export function addNameOption(command: Command): Command {
  return command.option("--name <name>", "what to call the signal, for files that name none", stationArgument);
}

export function addLabelOptions(command: Command): Command {
  return addNameOption(command)
    .option("--norad-id <number>", "the catalogue number to write its orbit under", integerArgument(1, MAX_NORAD_ID))
    .option("--object-id <designator>", "its international designator, such as 2019-084J", designatorArgument);
}

export function labelOf({ name, noradId, objectId }: LabelFlags, signalCount: number): Label | undefined {
  if ((noradId ?? objectId) !== undefined && signalCount > 1) {
    throw new InputError(noradId ? "--norad-id" : "--object-id", "it is for one signal; choose that with --signal");
  }
  return signalCount === 1 && (name ?? noradId ?? objectId) !== undefined ? { name, noradId, objectId } : undefined;
}
