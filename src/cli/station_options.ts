/** How a command finds a running station: by its config, or by the address of its page. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { loadConfig } from "../station/config.ts";
import { ownStatusUrl } from "../station/web/client.ts";
import { configOption } from "./config_option.ts";

export interface StationFlags {
  readonly config: string;
  readonly url?: string;
}

/** As a browser's address bar takes it: `http://` may be left out. */
function urlArgument(text: string): string {
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url && /^https?:$/.test(url.protocol) && !url.username) return url.origin + url.pathname;
  throw new InvalidArgumentError("Expected the address of a status page, such as http://127.0.0.1:7471.");
}

export function addStationOptions(command: Command): Command {
  const url = new Option("--url <url>", "the address of a station's page, in place of a config");
  return command.addOption(configOption()).addOption(url.argParser(urlArgument).conflicts("config"));
}

export async function stationUrl({ config, url }: StationFlags): Promise<{ url: string } | { problem: string }> {
  url ??= ownStatusUrl(await loadConfig(config));
  return url === undefined ? { problem: "the station is not running, or serves no status page" } : { url };
}
