import type { Command } from "commander";
import type { IqScene } from "../../hw/sdr/simulation/recordings.ts";
import { numberArgument, positiveDurationArgument } from "./arguments.ts";
import { sampleRateArgument } from "./iq_options.ts";

export interface IqSimulationFlags {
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
      "--iq <gps-l1ca|random|file>",
      "also write each station's samples, as STATION.sigmf-meta, with this waveform",
    )
    .option("--iq-sample-rate <hz>", "samples a second", sampleRateArgument, 2_048_000)
    .option("--iq-cn0 <dB-Hz>", "each signal's carrier-to-noise density", numberArgument(0, 100), 45)
    .option("--iq-burst <duration>", "seconds recorded around each epoch", positiveDurationArgument, 0.04)
    .option("--iq-clock-ppm <ppm>", "the most that a station's oscillator is off", numberArgument(0, 30), 0);
}

/** Writes a recording for each station, where `--iq` asks for it. */
export async function writeSimulatedIq(flags: IqSimulationFlags, scene: IqScene): Promise<void> {
  if (flags.iq === undefined) return;
  const { writeRecordings } = await import("../../hw/sdr/simulation/recordings.ts");
  await writeRecordings(scene, {
    waveform: flags.iq,
    sampleRateHz: flags.iqSampleRate,
    cn0DbHz: flags.iqCn0,
    burstS: flags.iqBurst,
    maxClockDrift: flags.iqClockPpm / 1e6,
  });
}
