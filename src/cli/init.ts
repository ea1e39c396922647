import type { Command } from "commander";
import { InputError, printable } from "../base/input_error.ts";
import type { NewStation } from "../station/config_template.ts";
import { isServiceConfig, SERVICE } from "../station/service.ts";
import { configOption } from "./config_option.ts";
import { print, writeAll } from "./output.ts";
import { positionArgument } from "./quantity_arguments.ts";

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
    .option("--receiver <source>", "a UBX, RTCM or line receiver, such as serial:/dev/ttyACM0@115200")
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
  const { configText, peerLines } = await import("../station/config_template.ts");
  const { urlSetting } = await import("../station/config_values.ts");
  const { ensureKeyFile, readIdentity } = await import("../station/key_file.ts");

  const urlProblem = urlSetting.optional().safeParse(url).error?.issues[0];
  if (urlProblem) throw new InputError("--url", urlProblem.message);
  const isNew = !existsSync(path);
  if (isNew) {
    const text = configText({ ...settings, name: settings.name ?? Deno.hostname() });
    checkConfigText(text, path);
    writeFileAtomically(path, text);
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
