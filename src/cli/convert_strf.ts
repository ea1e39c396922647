/** `convert --format strf`. */
import type { Command } from "commander";
import type { Vector3 } from "../astro/vector.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { ObservationBatches } from "../formats/observation_source.ts";
import { findStation, readStationsFile } from "../formats/stations_file.ts";
import { formatStrf } from "../formats/strf.ts";
import { formatStrfSites, SiteNumbers } from "../formats/strf_sites.ts";
import type { Stations } from "../observation/observation.ts";
import { isSameFile, print, warn, writeFile } from "./output.ts";

export interface StrfFlags {
  readonly stations?: string;
  readonly sites?: string;
}

export function addStrfOptions(command: Command): Command {
  return command
    .option("--sites <file>", "with --format strf, also write the stations as strf's sites.txt")
    .option("--stations <file>", "station positions for --sites, where the file does not give them");
}

/** `stated` holds the positions that the file gives of itself, once it has been read. */
export async function printStrf(
  path: string,
  batches: ObservationBatches,
  stated: Stations,
  flags: StrfFlags,
): Promise<void> {
  if (flags.sites !== undefined && [path, flags.stations].some((input) => input && isSameFile(flags.sites!, input))) {
    throw new InputError(flags.sites, "it is one of the input files; write to another name");
  }
  const listed = flags.stations === undefined ? new Map() : await readStationsFile(flags.stations, warn);
  const numbers = new SiteNumbers();
  let signal: string | undefined;
  for await (const batch of batches) {
    const rows = batch.filter(({ dopplerHz, carrierHz }) => dopplerHz !== undefined && carrierHz !== undefined);
    signal ??= rows[0]?.signal;
    const other = rows.find((row) => row.signal !== signal);
    if (other) {
      const names = `${quote(signal!)} and ${quote(other.signal)}`;
      throw new InputError(path, `it holds ${names}, and strf's file has no place for a name; keep one signal's rows`);
    }
    print(formatStrf(rows, numbers.of));
  }
  if (signal === undefined) {
    throw new InputError(path, "it holds no Doppler with a carrier, which is all that strf takes");
  }
  for (const [station, site] of numbers.given) if (station !== site) warn(`station ${quote(station)} is site ${site}`);
  if (flags.sites === undefined) return;
  const placed = [...numbers.given.keys()].map((station): [string, Vector3] => {
    const ecefM = findStation(listed, station) ?? stated.get(station);
    if (!ecefM) throw new InputError("--sites", `station ${quote(station)} has no position; give it with --stations`);
    return [station, ecefM];
  });
  writeFile(flags.sites, [formatStrfSites(new Map(placed), numbers.of)]);
}
