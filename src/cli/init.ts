import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { InputError, printable } from "../base/input_error.ts";
import type { NewStation } from "../station/config_template.ts";
import { isServiceConfig, SERVICE } from "../station/service.ts";
import { configOption } from "./config_option.ts";
import { print, warn, writeAll } from "./output.ts";
import { frequencyArgument, positionArgument } from "./quantity_arguments.ts";

interface InitFlags extends Partial<NewStation> {
  readonly config: string;
  readonly url?: string;
}

export function define(command: Command): void {
  command
    .summary("set up a new station")
    .description(
      "Writes a commented config and a private key, and prints the lines that other stations paste into their configs. " +
        "It replaces nothing: where the config exists it makes only a missing key, and prints the lines again.",
    )
    .addOption(configOption({ isNew: true }))
    .option("--name <name>", "the station's name (default: this machine's)")
    .option(
      "--position <lat,lon,height>",
      "the antenna, in degrees and in metres above WGS 84; or Earth-fixed x,y,z in metres",
      positionArgument,
    )
    .option(
      "--receiver <source>",
      "a dongle, as rtl_tcp:127.0.0.1:1234; or a UBX, RTCM or line receiver, as serial:/dev/ttyACM0@115200",
    )
    .option(
      "--frequency <hz>",
      "the signal that a dongle follows, as 437.15M (default: search 435.8 to 437.8 MHz)",
      frequencyArgument(1e6, 2e9),
    )
    .addOption(
      new Option("--waveform <kind>", "how that is sent (default: carrier)").choices([
        "carrier",
        "fsk",
        "bpsk",
        "qpsk",
      ]),
    )
    .option("--catalog <file>", "element sets (TLE or OMM) to identify signals by", (path) => resolve(path))
    .option("--listen <host:port>", "where to take peers' calls (default: 127.0.0.1:7470)")
    .option("--status-listen <host:port>", "where to serve the status page (default: 127.0.0.1:7471)")
    .option("--url <url>", "where peers reach this station, for the printed lines")
    .option("--data-directory <folder>", "where the store goes (default: data, beside the config)")
    .addHelpText(
      "after",
      "\nExample:\n  earshot init --name home --position 49.1442,12.8789,666 --listen 0.0.0.0:7470 --url ws://home.example:7470",
    )
    .action(init);
}

async function init({ config: path, url, ...settings }: InitFlags): Promise<void> {
  const { existsSync } = await import("node:fs");
  const { writeFileAtomically } = await import("../station/atomic_file.ts");
  const { checkConfigText, loadConfig } = await import("../station/config.ts");
  const { configText, isDongle, peerLines } = await import("../station/config_template.ts");
  const { urlSetting } = await import("../station/config_values.ts");
  const { ensureKeyFile, readIdentity } = await import("../station/key_file.ts");

  const urlProblem = urlSetting.optional().safeParse(url).error?.issues[0];
  if (urlProblem) throw new InputError("--url", urlProblem.message);
  if (settings.frequency && !isDongle(settings.receiver)) {
    throw new InputError("--frequency", "it is for a dongle; add --receiver rtl_tcp:HOST:PORT");
  }
  if (settings.waveform && !settings.frequency) {
    throw new InputError("--waveform", "say where it is sent, with --frequency");
  }
  const isNew = !existsSync(path);
  if (isNew) {
    const text = configText({ ...settings, name: settings.name ?? Deno.hostname() });
    checkConfigText(text, path);
    writeFileAtomically(path, text);
    if (isDongle(settings.receiver) && !settings.position) {
      writeAll(Deno.stderr, `A dongle does not know where it is, so put the antenna's position in ${path}.\n`);
    }
    if (settings.catalog !== undefined && !existsSync(settings.catalog)) {
      warn(`${settings.catalog}: there is no such file, and the station will not start without it`);
    }
    if (/^ntrips?:.*@/.test(settings.receiver ?? "")) {
      const command = isServiceConfig(path)
        ? `sudo chgrp ${SERVICE.user} ${path} && sudo chmod 640 ${path}`
        : `chmod 600 ${path}, as the user who runs the station and owns it`;
      writeAll(Deno.stderr, `${path} holds a password. To keep it from other users, run ${command}\n`);
    }
  } else if (Object.keys(settings).length > 0) {
    throw new InputError(
      path,
      "it exists already; edit it, or give another --config (without settings, init prints its lines)",
    );
  }
  const config = await loadConfig(path);
  for (const warning of config.warnings) writeAll(Deno.stderr, `warning: ${printable(warning)}\n`);
  await ensureKeyFile(config.keyFile);
  const { name, key } = await readIdentity(config);
  const done = isNew ? `Wrote ${path}. ` : "";
  writeAll(Deno.stderr, `${done}The private key is ${config.keyFile}. Give every other station these lines:\n\n`);
  print(peerLines({ name, key, url }));
}
