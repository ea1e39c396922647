import type { Command } from "commander";
import type { IqScene } from "../../hw/sdr/simulation/recordings.ts";
import { numberArgument, positiveDurationArgument } from "./arguments.ts";
import { sampleRateArgument } from "./iq_options.ts";
import { warnOfUnused } from "./unused_flags.ts";

const BAND = "band";

export interface IqSimulationFlags {
  readonly duration: number;
  readonly iq?: string;
  readonly iqSampleRate: number;
  readonly iqCn0: number;
  readonly iqBurst: number;
  readonly iqClockPpm: number;
}

export function addIqSimulationOptions(command: Command): Command {
  return command
    .optionsGroup("IQ samples:")
    .option(
      "--iq <gps-l1ca|random|band|file>",
      "also write each station's samples, as STATION.sigmf-meta, with this waveform; band gives each satellite a " +
        "channel and a modulation of its own, for --waveform any",
    )
    .option("--iq-sample-rate <hz>", "samples a second", sampleRateArgument, 2_048_000)
    .option("--iq-cn0 <dB-Hz>", "each signal's carrier-to-noise density", numberArgument(0, 100), 45)
    .option("--iq-burst <duration>", "seconds recorded around each epoch", positiveDurationArgument, 0.04)
    .option("--iq-clock-ppm <ppm>", "the most that a station's oscillator is off", numberArgument(0, 30), 0);
}

/** Writes a recording for each station, where `--iq` asks for it. */
export async function writeSimulatedIq(flags: IqSimulationFlags, scene: IqScene, command: Command): Promise<void> {
  if (flags.iq === undefined) return;
  const radio = { sampleRateHz: flags.iqSampleRate, maxClockDrift: flags.iqClockPpm / 1e6 };
  if (flags.iq === BAND) {
    warnOfUnused(command, ["--iq-cn0", "--iq-burst"], "with --iq band");
    const { writeBandRecordings } = await import("../../hw/sdr/simulation/band_recordings.ts");
    return writeBandRecordings(scene, { ...radio, durationS: flags.duration });
  }
  const { writeRecordings } = await import("../../hw/sdr/simulation/recordings.ts");
  await writeRecordings(scene, { ...radio, waveform: flags.iq, cn0DbHz: flags.iqCn0, burstS: flags.iqBurst });
}
