import { Option } from "commander";

/** The `--config` flag of every command that works with a station. */
export function configOption(): Option {
  return new Option("--config <file>", "the station's config").default("station.toml");
}
