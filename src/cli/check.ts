import { type Command, InvalidArgumentError, Option } from "commander";
import { formatDuration } from "../base/duration.ts";
import { printable } from "../base/input_error.ts";
import { formatCount } from "../report/wording.ts";
import { checkStation } from "../station/check/check_station.ts";
import type { Finding } from "../station/check/finding.ts";
import { loadConfig } from "../station/config.ts";
import { positiveDurationArgument } from "./arguments.ts";
import { configOption } from "./config_option.ts";
import { awaitInterruption } from "./interruption.ts";
import { print } from "./output.ts";
import { paint } from "./terminal.ts";

const EXIT_PROBLEMS = 1;
const FORMAT_VERSION = 1;
/** A little over the default grid step. */
const DEFAULT_WAIT_S = 35;
const MAX_WAIT_S = 86_400;
const STYLES = { ok: "good", skipped: undefined, warning: "warn", problem: "bad" } as const;

interface CheckFlags {
  readonly config: string;
  readonly wait: number;
  readonly format: "text" | "json";
}

export function define(command: Command): void {
  command
    .summary("test a station's config, receivers and peers")
    .description(
      "Validates the config, opens each receiver, dials each peer, and says what is wrong and how to cure it.",
    )
    .addOption(configOption())
    .addOption(
      new Option("--wait <duration>", "the longest wait for a receiver's first observation")
        .argParser(waitArgument).default(DEFAULT_WAIT_S, `${DEFAULT_WAIT_S}s`),
    )
    .addOption(new Option("--format <format>", "what to print").choices(["text", "json"]).default("text"))
    .addHelpText(
      "after",
      "\nExit status: 0 with no problem, 1 with problems, 2 if the config cannot be read.\n" +
        "\nExample:\n  earshot check --config station.toml",
    )
    .action(check);
}

function waitArgument(text: string): number {
  const waitS = positiveDurationArgument(text);
  if (waitS > MAX_WAIT_S) throw new InvalidArgumentError("The most allowed is 24h.");
  return waitS;
}

function formatFinding({ level, subject, message }: Finding): string {
  return `${paint({ text: level.padEnd(7), style: STYLES[level] })}  ${printable(`${subject}: ${message}`)}\n`;
}

async function check({ config: path, wait: waitS, format }: CheckFlags): Promise<void> {
  const findings: Finding[] = [];
  const interrupted = new AbortController(), { signal } = interrupted;
  const onWait = (): void => {
    // A receiver's command has a process group of its own, which Ctrl-C does not reach.
    awaitInterruption().then((status) => interrupted.abort(status));
    if (Deno.stderr.isTerminal()) console.error(`Listening to the receivers, for up to ${formatDuration(waitS)}...`);
  };
  for await (const finding of checkStation(await loadConfig(path), { waitS, onWait, signal })) {
    if (signal.aborted) Deno.exit(signal.reason);
    findings.push(finding);
    if (format === "text") print(formatFinding(finding));
  }
  const count = (wanted: Finding["level"]): number => findings.filter(({ level }) => level === wanted).length;
  print(
    format === "json"
      ? `${JSON.stringify({ version: FORMAT_VERSION, findings }, null, 2)}\n`
      : `\n${formatCount(count("problem"), "problem")}, ${formatCount(count("warning"), "warning")}.\n`,
  );
  if (count("problem") > 0) Deno.exitCode = EXIT_PROBLEMS;
}
