import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { quote } from "../../base/input_error.ts";
import type { AlertSettings } from "../alert_settings.ts";
import { ok, type Outcome, problem, skipped } from "./finding.ts";

function canBeRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Nothing is sent or run, since that would be an alert. A command runs in `folder`. */
export function checkAlert({ url, command }: AlertSettings, folder: string): Outcome {
  if (url !== undefined) return skipped(`${new URL(url).origin} is called only when there is an event`);
  const program = command![0]!;
  const folders = program.includes("/") ? [""] : Deno.env.get("PATH")?.split(delimiter) ?? [];
  if (folders.some((each) => canBeRun(resolve(folder, each, program)))) return ok(`${quote(program)} can be run`);
  return problem(`${quote(program)} cannot be run; check its path, which starts at the config's folder, and its x bit`);
}
