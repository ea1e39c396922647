import { Argument, type Command, InvalidArgumentError } from "commander";
import { formatDuration } from "../base/duration.ts";
import { InputError } from "../base/input_error.ts";
import { formatBytes } from "../report/wording.ts";
import { configOption } from "./config_option.ts";
import { print, warn } from "./output.ts";
import { warnOfUnused } from "./unused_flags.ts";

const MAX_REPLICAS = 5;
const USUAL_REPLICAS = 3;

interface FleetFlags {
  readonly config: string;
  readonly replicas?: number;
  readonly credentials?: string;
}

function replicasArgument(text: string): number {
  if (/^\d$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_REPLICAS) return Number(text);
  throw new InvalidArgumentError(`Expected a whole number from 1 to ${MAX_REPLICAS}.`);
}

export function define(command: Command): void {
  command
    .summary("set up the NATS servers of a fleet")
    .description(
      "`users` prints every member of the roster, with its rights, for the servers' config. This machine's key may " +
        "then run `setup`, which makes the stream and the buckets, or updates them. The stream keeps store.window of data.",
    )
    .addArgument(new Argument("<what>", "what to do").choices(["users", "setup"]))
    .addOption(configOption())
    .option(
      "--replicas <count>",
      "copies of the data (default: 3 with as many fleet.servers, else 1)",
      replicasArgument,
    )
    .option("--credentials <file>", "an administrator's NATS credentials, in place of the config's")
    .addHelpText("after", "\nExamples:\n  earshot fleet users > users.conf\n  earshot fleet setup")
    .action(administer);
}

async function administer(what: "users" | "setup", flags: FleetFlags, command: Command): Promise<void> {
  if (what === "users") warnOfUnused(command, ["--replicas", "--credentials"], "on `earshot fleet users`");
  const { loadConfig } = await import("../station/config.ts");
  const { readIdentity } = await import("../station/key_file.ts");
  const { formatUsers } = await import("../station/fleet/administration.ts");
  const { setUpStreams } = await import("../station/fleet/stream_setup.ts");
  const { connect, ENOUGH_CONSUMERS, explain, readAccess } = await import("../station/fleet/broker.ts");
  const { readRoster } = await import("../station/fleet/roster_file.ts");
  const config = await loadConfig(flags.config), { fleet, store: { windowS } } = config;
  if (!fleet) throw new InputError(flags.config, "it has no [fleet] table; add one, with the servers");
  const identity = await readIdentity(config);
  if (what === "users") return print(formatUsers(await readRoster(fleet), identity));
  const access = await readAccess(config, identity, flags.credentials);
  const replicas = flags.replicas ?? (fleet.servers.length >= USUAL_REPLICAS ? USUAL_REPLICAS : 1);
  const wantedBytes = config.store.maxBytes * Math.max(1, fleet.solvers.length);
  const { maxBytes, maxConsumers = Infinity } = await connect(access)
    .then((session) =>
      setUpStreams(session, { windowS, replicas, wantedBytes }).finally(() => session.connection.close())
    )
    .catch((error) => Promise.reject(new InputError(fleet.servers.join(", "), explain(error), { cause: error })));
  const size = maxBytes === undefined ? "" : ` It holds at most ${formatBytes(maxBytes)}.`;
  print(`The fleet's stream keeps ${formatDuration(windowS)} of records, on ${replicas} of the servers.${size}\n`);
  if (maxConsumers >= ENOUGH_CONSUMERS) return;
  warn(`the account allows ${maxConsumers} consumers; raise its max_consumers to ${ENOUGH_CONSUMERS} or more`);
}
