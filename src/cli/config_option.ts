import { existsSync } from "node:fs";
import { Option } from "commander";
import { SERVICE } from "../station/service.ts";

const LOCAL_CONFIG = "station.toml";

/** The `--config` flag of every command that works with a station. */
export function configOption({ isNew = false } = {}): Option {
  const option = new Option("--config <file>", "the station's config");
  if (isNew) return option.default(LOCAL_CONFIG);
  const path = !existsSync(LOCAL_CONFIG) && existsSync(SERVICE.configFile) ? SERVICE.configFile : LOCAL_CONFIG;
  return option.default(path, `${LOCAL_CONFIG}, or else ${SERVICE.configFile}`);
}
