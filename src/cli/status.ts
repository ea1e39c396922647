import { type Command, Option } from "commander";
import { printable } from "../base/input_error.ts";
import { loadConfig } from "../station/config.ts";
import { type Answer, askOwnStation, askStation } from "../station/web/client.ts";
import { isWorking } from "../station/web/health.ts";
import { print } from "./output.ts";
import { addStationOptions, type StationFlags } from "./station_options.ts";
import { formatStatus } from "./status_text.ts";

const EXIT_NOT_WORKING = 1;

interface StatusOptions extends StationFlags {
  readonly format: "text" | "json";
}

async function ask({ config: path, url }: StatusOptions): Promise<Answer> {
  if (url !== undefined) return await askStation(url);
  const config = await loadConfig(path);
  return await askOwnStation(config) ??
    { problem: `${config.name} is not running; \`earshot run --config ${path}\` starts it` };
}

async function showStatus(options: StatusOptions): Promise<void> {
  const answer = await ask(options);
  if ("problem" in answer) console.error(`error: ${printable(answer.problem)}`);
  else print(options.format === "json" ? `${JSON.stringify(answer.status, null, 2)}\n` : formatStatus(answer.status));
  if ("problem" in answer || !isWorking(answer.status.health.state)) Deno.exitCode = EXIT_NOT_WORKING;
}

export function define(command: Command): void {
  command
    .summary("show how a running station is doing")
    .description("Shows a running station's health, receivers, peers, signals and next passes.");
  addStationOptions(command)
    .addOption(new Option("--format <format>", "what to print").choices(["text", "json"]).default("text"))
    .addHelpText(
      "after",
      "\nExit status: 0 while fresh data is being stored, 1 if not or if the station does not answer.\n" +
        "\nExample:\n  earshot status --config station.toml",
    )
    .action(showStatus);
}
