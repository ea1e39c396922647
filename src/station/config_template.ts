import { stringify } from "smol-toml";
import type { Geodetic } from "../astro/frames.ts";
import { DEFAULT_KEY_FILE, DEFAULT_LISTEN, DEFAULT_STATUS_LISTEN } from "./config.ts";

export interface NewStation {
  readonly name: string;
  readonly position?: Geodetic;
  readonly listen?: string;
  readonly statusListen?: string;
  /** A dongle, as `rtl_tcp:HOST:PORT`, or the source of a `stream` receiver. */
  readonly receiver?: string;
  /** What a dongle listens for. Without it, the whole band is searched. */
  readonly frequency?: number;
  readonly waveform?: string;
  readonly catalog?: string;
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

export function isDongle(receiver: string | undefined): boolean {
  return receiver?.startsWith("rtl_tcp") ?? false;
}

/** The middle of 435.8 to 437.8 MHz, where most amateur satellites are. */
const USUAL_CENTER_HZ = 436_800_000;
/** Tuned this far off, a dongle keeps its own spike at the centre clear of the signal. */
const TUNING_OFFSET_HZ = 200_000;

function receiverLines({ receiver, frequency, waveform }: NewStation): string {
  if (!isDongle(receiver)) {
    return `${receiver === undefined ? "# " : ""}[[receiver]]
${line("kind", receiver && "stream", "stream")}
${line("source", receiver, "serial:/dev/ttyACM0@115200")}`;
  }
  return `[[receiver]]
kind = "sdr"
${line("source", receiver)}
${line("center_hz", frequency === undefined ? USUAL_CENTER_HZ : Math.round(frequency) - TUNING_OFFSET_HZ)}
# "any" finds every satellite in the band. "carrier", "fsk", "bpsk" or "qpsk" follows the signal on carrier_hz.
${line("waveform", waveform ?? (frequency === undefined ? "any" : "carrier"))}
${line("carrier_hz", frequency, 437_150_000)}
# gain_db = 40
# The crystal's error, which \`rtl_test -p\` measures. A signal is sought only within 35 ppm of its carrier.
# ppm = 0`;
}

/** The config that `earshot init` writes. */
export function configText(station: NewStation): string {
  const { name, position, listen, statusListen, receiver, dataDirectory, catalog } = station;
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
${receiverLines(station)}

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
${line("catalog_file", catalog, "active.tle")}

[status]
${line("listen", statusListen, DEFAULT_STATUS_LISTEN)}
# A station that hears only low satellites may hear nothing for half a day.
${line("stale_after", isDongle(receiver) ? "16h" : undefined, "10min")}

[log]
# level = "info"
# format = "text"

# To be told of manoeuvres and other events by a webhook or a command, add an [[alert]].

# Below, paste the [[peer]] lines of every other station of the network, as \`earshot init\` prints them there.
# Keep the url only for those that this station is to dial.
`;
}
