import { stringify } from "smol-toml";
import type { Geodetic } from "../astro/frames.ts";
import { DEFAULT_KEY_FILE, DEFAULT_LISTEN, DEFAULT_STATUS_LISTEN } from "./config.ts";

export interface NewStation {
  readonly name: string;
  readonly position?: Geodetic;
  readonly listen?: string;
  readonly statusListen?: string;
  /** The source of a `stream` receiver. */
  readonly receiver?: string;
  readonly dataDirectory?: string;
}

/** `key = value`, or the example as a comment where no value is given. */
function line(key: string, value: string | number | undefined, example?: string | number): string {
  return `${value === undefined ? "# " : ""}${stringify({ [key]: value ?? example }).trim()}`;
}

/** What other stations paste into their configs to let this one in. */
export function peerLines({ name, key, url }: { name: string; key: string; url?: string }): string {
  return ["[[peer]]", line("name", name), line("key", key), line("url", url, "ws://this-station.example:7470"), ""]
    .join("\n");
}

/** The config that `earshot init` writes. */
export function configText({ name, position, listen, statusListen, receiver, dataDirectory }: NewStation): string {
  return `# An earshot station. A line that starts with # shows a default or an example; docs/config.md has every key.
# Relative paths start at this file's folder. \`earshot check\` tests these settings.

[station]
${line("name", name)}
# key_file = "${DEFAULT_KEY_FILE}"

# The antenna, to a few metres: WGS 84, with the height above the ellipsoid. Without it, the receiver's word is taken.
${line("latitude_deg", position?.latitudeDeg, 49.1442)}
${line("longitude_deg", position?.longitudeDeg, 12.8789)}
${line("height_m", position?.heightM, 666)}

# All stations measure at the same moments, so every one needs the same step.
# grid = "30s"

# One table for each receiver.
${receiver === undefined ? "# " : ""}[[receiver]]
${line("kind", receiver && "stream", "stream")}
${line("source", receiver, "serial:/dev/ttyACM0@115200")}

[network]
# Where peers call. "0.0.0.0:7470" takes calls from other machines; false is for a station that only dials out.
${line("listen", listen, DEFAULT_LISTEN)}

[store]
${line("directory", dataDirectory, "data")}
# window = "3d"
# max_size = "500MB"

[solver]
# cpu_share = 0.25
# interval = "5min"
# arc = "24h"
# catalog_file = "active.tle"

[status]
${line("listen", statusListen, DEFAULT_STATUS_LISTEN)}

[log]
# level = "info"
# format = "text"

# Below, paste the [[peer]] lines of every other station of the network, as \`earshot init\` prints them there.
# Keep the url only for those that this station is to dial.
`;
}
