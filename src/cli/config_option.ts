import { existsSync } from "node:fs";
import { Option } from "commander";

const LOCAL_CONFIG = "station.toml";
/** Where the Debian package's service has its own. */
const SYSTEM_CONFIG = "/etc/earshot/station.toml";

/** The `--config` flag of every command that works with a station. */
export function configOption({ isNew = false } = {}): Option {
  const option = new Option("--config <file>", "the station's config");
  if (isNew) return option.default(LOCAL_CONFIG);
  const path = !existsSync(LOCAL_CONFIG) && existsSync(SYSTEM_CONFIG) ? SYSTEM_CONFIG : LOCAL_CONFIG;
  return option.default(path, `${LOCAL_CONFIG}, or else ${SYSTEM_CONFIG}`);
}
