import { type Command, Option } from "commander";
import { instantFromUnixMs } from "../astro/utc.ts";
import { printable } from "../base/input_error.ts";
import { RESULT_FORMAT_VERSION, resultsJson } from "../report/result_json.ts";
import { formatCount } from "../report/wording.ts";
import { LocalNetwork } from "../station/demo/local_network.ts";
import { replayScenario, type Scenario } from "../station/demo/scenario.ts";
import { rangingScenario, surveyScenario } from "../station/demo/simulated_skies.ts";
import { summarise } from "./demo_summary.ts";
import { awaitInterruption } from "./interruption.ts";
import { EXIT_UNRESOLVED, print, warn, writeAll } from "./output.ts";

interface DemoFlags {
  readonly replay?: string;
  readonly format: "text" | "json";
  readonly survey?: boolean;
  readonly serve?: boolean;
}

/** Fixed, so that the demo gives the same result every time. */
const SIMULATED_END_UNIX_MS = Date.UTC(2025, 0, 1, 12);

export function define(command: Command): void {
  command
    .summary("run a small network on this machine")
    .description(
      "Starts five stations as separate processes on loopback, lets them hear a simulated low, medium and " +
        "geostationary transmitter, and shows the orbit that each finds beside the truth.",
    )
    .option("--replay <folder>", "use this folder's stations.csv, and give each station its rows of observations.csv")
    .addOption(
      new Option("--survey", "let three stations sort nameless tracks into satellites instead").conflicts("replay"),
    )
    .addOption(new Option("--format <format>", "what to print").choices(["text", "json"]).default("text"))
    .option("--serve", "keep running, with each station's status page, until Ctrl-C")
    .addHelpText("after", "\nExample:\n  earshot demo --serve")
    .action(demo);
}

function say(text: string): void {
  writeAll(Deno.stderr, `${text}\n`);
}

async function chooseScenario({ replay, survey, serve }: DemoFlags): Promise<Scenario> {
  if (replay !== undefined) return await replayScenario(replay, warn);
  const end = instantFromUnixMs(serve ? 1000 * Math.floor(Date.now() / 1000) : SIMULATED_END_UNIX_MS);
  return (survey ? surveyScenario : rangingScenario)({ end, isLive: serve });
}

async function demo(flags: DemoFlags): Promise<void> {
  const scenario = await chooseScenario(flags);
  const interruption = awaitInterruption();
  const stations = formatCount(scenario.stations.length, "station");
  say(`Starting ${stations} on loopback. Each ${scenario.description}.\n`);

  const network = new LocalNetwork(scenario, { hasPages: flags.serve });
  try {
    Deno.exitCode = await Promise.race([interruption, network.run().then(() => undefined)]) ??
      report(network, scenario, flags);
    if (!flags.serve || Deno.exitCode > EXIT_UNRESOLVED) return;
    const pages = network.processes.map(({ name, statusUrl }) => `  ${statusUrl}  ${printable(name)}`);
    say(["", "The stations keep running until Ctrl-C. Their pages:", ...pages].join("\n"));
    await interruption;
  } finally {
    await network.close();
  }
}

/** Prints the results, and gives the exit status. */
function report(network: LocalNetwork, { truth }: Scenario, { format }: DemoFlags): number {
  const stations = network.results();
  const json = {
    version: RESULT_FORMAT_VERSION,
    stations: stations.map(({ name, results }) => ({ name, results: resultsJson(results) })),
  };
  print(format === "json" ? `${JSON.stringify(json, null, 2)}\n` : summarise(stations, truth));
  const isResolved = json.stations.every(({ results }) =>
    results.length > 0 && results.every(({ status }) => status === "resolved")
  );
  return isResolved ? 0 : EXIT_UNRESOLVED;
}
