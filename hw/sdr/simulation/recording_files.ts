import { join } from "node:path";
import type { Instant } from "../../../src/astro/instant.ts";
import { InputError, messageOf } from "../../../src/base/input_error.ts";
import type { SimulatedStation } from "../../../src/sim/transmitter.ts";
import { formatSigmf } from "../source/sigmf.ts";
import type { Tuning } from "../stream/tuning.ts";

const MAX_TOTAL_BYTES = 2 ** 31;

export interface SimulatedRecording {
  readonly folder: string;
  readonly station: Pick<SimulatedStation, "name">;
  readonly tuning: Tuning;
  readonly burstSamples: number;
  /** When each burst starts. It is read after the samples have been made. */
  readonly starts: readonly Instant[];
}

export function checkTotalBytes(totalBytes: number): void {
  if (totalBytes <= MAX_TOTAL_BYTES) return;
  const size = `${(totalBytes / 2 ** 30).toFixed(1)} GiB, and the most is ${MAX_TOTAL_BYTES / 2 ** 30}`;
  throw new InputError("--iq", `the samples would take ${size}; simulate less time, fewer stations or fewer samples`);
}

/** Writes STATION.sigmf-data and -meta. */
export async function writeSigmf(samples: Iterable<Uint8Array>, recording: SimulatedRecording): Promise<void> {
  const { folder, station: { name }, tuning, burstSamples, starts } = recording;
  const stem = join(folder, name.replace(/^\.|[%/\\:*?"<>|]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`));
  await writing(`${stem}.sigmf-data`, async () => {
    await Deno.writeFile(`${stem}.sigmf-data`, ReadableStream.from(samples));
    const description = `Simulated samples of station ${name}`;
    await Deno.writeTextFile(`${stem}.sigmf-meta`, formatSigmf({ ...tuning, description, burstSamples, starts }));
  });
}

export async function writing(path: string, write: () => Promise<void>): Promise<void> {
  try {
    await write();
  } catch (cause) {
    throw new InputError(path, `cannot be written: ${messageOf(cause)}`, { cause });
  }
}
