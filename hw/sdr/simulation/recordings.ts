import { join } from "node:path";
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import type { Random } from "../../../src/base/random.ts";
import type { SimulatedStation, SimulatedTransmitter } from "../../../src/sim/transmitter.ts";
import { planSearch } from "../periodic/plan.ts";
import { bytesPerSample, parseSampleFormat } from "../stream/sample_format.ts";
import type { Tuning } from "../stream/tuning.ts";
import { loadTargets } from "../targets.ts";
import { MAX_PERIOD_SAMPLES, MIN_PERIOD_SAMPLES, type WaveformSet } from "../waveform/waveform.ts";
import { formatWaveformFile, type WaveformContent, waveformSetOf } from "../waveform_file.ts";
import { checkTotalBytes, writeSigmf, writing } from "./recording_files.ts";
import { type Beacon, isAnyHeard, simulateBurst, type SimulatedRadio } from "./station_iq.ts";

const RANDOM_WAVEFORM = "random";
const SAMPLES_PER_RANDOM_CHIP = 2;
const MAX_BURST_SAMPLES = 2 ** 23;

/** Who sends, who listens and when. */
export interface IqScene {
  readonly folder: string;
  readonly transmitters: readonly SimulatedTransmitter[];
  readonly stations: readonly SimulatedStation[];
  readonly epochs: readonly Instant[];
  readonly random: Random;
}

export interface RecordingSettings {
  /** `random`, a built-in set or a file. The last two bring their own carrier and period. */
  readonly waveform: string;
  readonly sampleRateHz: number;
  readonly cn0DbHz: number;
  readonly burstS: number;
  /** Each station's oscillator is off by a fraction drawn from within this. */
  readonly maxClockDrift: number;
}

/** Writes STATION.sigmf-meta and -data: a burst around each epoch at which the station hears a transmitter. */
export async function writeRecordings(scene: IqScene, settings: RecordingSettings): Promise<void> {
  const { stations, random } = scene, { sampleRateHz, cn0DbHz, maxClockDrift } = settings;
  const epochs = scene.epochs.toSorted(secondsBetween), burstSamples = Math.round(settings.burstS * sampleRateHz);
  const sets = await waveformsFor(scene, settings);
  const format = parseSampleFormat("cs8")!;
  const tuning = { format, sampleRateHz, centerHz: sets[0]!.carrierHz, intermediateHz: 0, isConjugate: false };
  const beacons = beaconsOf(scene.transmitters, sets, tuning);
  const radios = stations.map((station) => {
    const clockDrift = random.between(-maxClockDrift, maxClockDrift);
    return { station, tuning, cn0DbHz, burstSamples, clockDrift, clockSetAt: epochs[0]! };
  });
  const plans = radios.map((radio) => {
    return { radio, times: epochs.filter((time) => isAnyHeard(radio, beacons, { time, random })) };
  });
  checkSize(epochs, settings, plans.flatMap(({ times }) => times).length * burstSamples * bytesPerSample(format));
  for (const { radio, times } of plans) {
    if (times.length > 0) await writeRecording(radio, beacons, { ...scene, epochs: times });
  }
}

function checkSize(epochs: readonly Instant[], { burstS, sampleRateHz }: RecordingSettings, totalBytes: number): void {
  if (burstS * sampleRateHz > MAX_BURST_SAMPLES || burstS * sampleRateHz < MIN_PERIOD_SAMPLES) {
    throw new InputError("--iq-burst", `a burst holds ${MIN_PERIOD_SAMPLES} to ${MAX_BURST_SAMPLES} samples`);
  }
  if (epochs.slice(1).some((time, k) => secondsBetween(time, epochs[k]!) < burstS)) {
    throw new InputError("--iq-burst", `bursts of ${formatDuration(burstS)} would overlap; shorten them`);
  }
  checkTotalBytes(totalBytes);
}

/** A random code is written beside the recordings, so that they can be measured without learning it. */
async function waveformsFor(scene: IqScene, { waveform, sampleRateHz }: RecordingSettings): Promise<WaveformSet[]> {
  const { transmitters, folder, random } = scene, centerHz = transmitters[0]!.carrierHz;
  if (waveform !== RANDOM_WAVEFORM) {
    const targets = await loadTargets({ waveforms: [waveform] }, { sampleRateHz, centerHz });
    if (targets.every((target) => target.kind === "periodic")) return targets;
    throw new InputError("--iq", "only a waveform that repeats in full can be simulated");
  }
  const sets: WaveformSet[] = [];
  for (const { carrierHz, ambiguityS: periodS } of transmitters) {
    const chips = Math.round(periodS * sampleRateHz / SAMPLES_PER_RANDOM_CHIP);
    if (chips < MIN_PERIOD_SAMPLES || chips * SAMPLES_PER_RANDOM_CHIP > MAX_PERIOD_SAMPLES) {
      const allowed = `${MIN_PERIOD_SAMPLES * SAMPLES_PER_RANDOM_CHIP} to ${MAX_PERIOD_SAMPLES} samples`;
      throw new InputError(
        "--iq",
        `a random code needs a period of ${allowed}; change the ambiguity or the sample rate`,
      );
    }
    const content = { name: RANDOM_WAVEFORM, carrierHz, periodS, ...randomChips(chips, random) };
    const path = join(folder, `waveform-${sets.length + 1}.json`);
    await writing(path, () => Deno.writeTextFile(path, formatWaveformFile(content)));
    sets.push(waveformSetOf(content, "--iq"));
  }
  return sets;
}

export function randomChips(count: number, random: Random): Pick<WaveformContent, "shape" | "values"> {
  return { shape: "chips", values: new Float32Array(2 * count).map((_, k) => k % 2 ? 0 : 2 * random.index(2) - 1) };
}

/** A transmitter named like a waveform, such as G05, sends that one; the others take what is left, in order. */
function beaconsOf(
  transmitters: readonly SimulatedTransmitter[],
  sets: readonly WaveformSet[],
  tuning: Tuning,
): Beacon[] {
  const choices = sets.flatMap((set) => {
    return planSearch(set, { tuning, sets, maxDopplerHz: 0 }).replicas.map((replica) => ({ set, replica }));
  });
  if (choices.length < transmitters.length) {
    throw new InputError("--iq", `there are ${transmitters.length} transmitters and waveforms for ${choices.length}`);
  }
  const unclaimed = choices.filter(({ replica }) => !transmitters.some(({ signal }) => signal === replica.signal));
  return transmitters.map((transmitter) => {
    const { set, replica } = choices.find(({ replica }) => replica.signal === transmitter.signal) ?? unclaimed.shift()!;
    return { ...transmitter, replica, carrierHz: set.carrierHz, ambiguityS: set.periodS };
  });
}

async function writeRecording(radio: SimulatedRadio, beacons: readonly Beacon[], scene: IqScene): Promise<void> {
  const { station, tuning, burstSamples } = radio, { folder, epochs, random } = scene;
  const starts: Instant[] = [];
  function* bursts(): Generator<Uint8Array> {
    for (const time of epochs) {
      const { start, bytes } = simulateBurst(radio, beacons, { time, random });
      starts.push(start);
      yield bytes;
    }
  }
  await writeSigmf(bursts(), { folder, station, tuning, burstSamples, starts });
}
