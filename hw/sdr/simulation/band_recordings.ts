import { addSeconds, type Instant } from "../../../src/astro/instant.ts";
import type { Random } from "../../../src/base/random.ts";
import { type SimulatedStation, type SimulatedTransmitter, simulateObservation } from "../../../src/sim/transmitter.ts";
import { parseSampleFormat } from "../stream/sample_format.ts";
import { type BandSource, BusyBand, GROUND_EMITTERS, SATELLITE_EMITTERS } from "./busy_band.ts";
import { checkTotalBytes, writeSigmf } from "./recording_files.ts";
import type { IqScene } from "./recordings.ts";
import { quantise } from "./synthesis.ts";

const BLOCK_SAMPLES = 2 ** 16;
/** The transmitters' channels are spread evenly over this share of the passband. */
const USED_SHARE = 0.85;
/** Doppler is worked out from the orbit this often, and is straight in between. */
const DOPPLER_STEP_S = 0.25;

export interface BandSettings {
  readonly sampleRateHz: number;
  readonly durationS: number;
  readonly maxClockDrift: number;
}

/** Writes an unbroken recording for each station, in which each satellite has a channel and a modulation of its own. */
export async function writeBandRecordings(scene: IqScene, settings: BandSettings): Promise<void> {
  const { folder, transmitters, stations, random } = scene;
  const { sampleRateHz, durationS, maxClockDrift } = settings;
  const start = scene.epochs[0]!;
  const burstSamples = Math.round(durationS * sampleRateHz);
  const centerHz = transmitters[0]!.carrierHz;
  const tuning = { format: parseSampleFormat("cs8")!, sampleRateHz, centerHz, intermediateHz: 0, isConjugate: false };
  checkTotalBytes(2 * burstSamples * stations.length);
  const channels = transmitters.length + GROUND_EMITTERS.length;
  for (const station of stations) {
    const errorHz = centerHz * random.between(-maxClockDrift, maxClockDrift);
    const channelHz = (index: number): number => errorHz + USED_SHARE * sampleRateHz * ((index + 0.5) / channels - 0.5);
    const ground = GROUND_EMITTERS.map((emitter, k): BandSource => ({ ...emitter, frequencyAt: () => channelHz(k) }));
    const satellites = transmitters.map((transmitter, k): BandSource => {
      const dopplerAt = dopplerCurve(transmitter, station, { start, random });
      const emitter = SATELLITE_EMITTERS[k % SATELLITE_EMITTERS.length]!;
      return { ...emitter, frequencyAt: (timeS) => channelHz(ground.length + k) + dopplerAt(timeS) };
    });
    const band = new BusyBand([...ground, ...satellites], sampleRateHz, random);
    await writeSigmf(blocksOf(band, burstSamples), { folder, station, tuning, burstSamples, starts: [start] });
  }
}

/** As cs8. */
export function* blocksOf(band: BusyBand, sampleCount: number): Generator<Uint8Array> {
  for (let left = sampleCount; left > 0; left -= BLOCK_SAMPLES) {
    yield quantise(band.next(Math.min(left, BLOCK_SAMPLES)));
  }
}

/** NaN below the station's mask. */
function dopplerCurve(
  transmitter: SimulatedTransmitter,
  station: SimulatedStation,
  { start, random }: { readonly start: Instant; readonly random: Random },
): (timeS: number) => number {
  const exact = { ...station, dopplerNoiseHz: 0 };
  const knots: number[] = [];
  const knotAt = (index: number): number =>
    knots[index] ??=
      simulateObservation(transmitter, exact, { time: addSeconds(start, index * DOPPLER_STEP_S), random })?.dopplerHz ??
        NaN;
  return (timeS) => {
    const index = Math.floor(timeS / DOPPLER_STEP_S);
    return knotAt(index) + (timeS / DOPPLER_STEP_S - index) * (knotAt(index + 1) - knotAt(index));
  };
}
