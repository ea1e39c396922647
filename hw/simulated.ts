import { resolve } from "node:path";
import { z } from "zod";
import { addSeconds, type Instant, secondsBetween } from "../src/astro/instant.ts";
import { formatIsoUtc } from "../src/astro/utc.ts";
import { InputError } from "../src/base/input_error.ts";
import { hashText, Random } from "../src/base/random.ts";
import { parseCatalog, readCatalogFile } from "../src/formats/catalog_file.ts";
import { objectsAt } from "../src/formats/catalog_objects.ts";
import { nextGridTime } from "../src/observation/grid.ts";
import type { Observation } from "../src/observation/observation.ts";
import { heardHz } from "../src/observation/station_track.ts";
import { nameTrack } from "../src/observation/track.ts";
import {
  type SimulatedStation,
  type SimulatedTransmitter,
  simulateObservation,
  transmittersOn,
} from "../src/sim/transmitter.ts";
import type { Receiver, ReceiverContext, ReceiverSink } from "./adapter/receiver.ts";
import { Pacer } from "./adapter/pacer.ts";
import {
  clockSetting,
  durationSetting,
  positiveDurationSetting,
  speedSetting,
  timeSetting,
} from "./adapter/settings.ts";
import { pause } from "./transport/backoff.ts";

export const simulatedSettings = z.strictObject({
  kind: z.literal("simulated"),
  elements: z.string().min(1).optional(),
  tle: z.string().min(1).optional(),
  start: timeSetting.optional(),
  duration: positiveDurationSetting.optional(),
  interval: positiveDurationSetting.optional(),
  speed: speedSetting.optional(),
  carrier_hz: z.number().positive().default(1_575_420_000),
  ambiguity: durationSetting.default(0.001),
  range_noise_m: z.number().nonnegative().default(10),
  doppler_noise_hz: z.number().nonnegative().default(10),
  mask_deg: z.number().min(0).max(90).default(10),
  seed: z.int().default(1),
  nameless: z.boolean().default(false),
  clock: clockSetting,
}).refine(({ elements, tle }) => (elements === undefined) !== (tle === undefined), {
  message: "give the transmitters either as a file, in `elements`, or as text, in `tle`",
}).refine(({ start, speed }) => start !== undefined || speed === undefined, {
  path: ["speed"],
  message: "a live simulation runs in real time; give `start` to run a stretch of time at another speed",
});

type SimulatedSettings = z.output<typeof simulatedSettings>;

const LABEL = "simulated";

/** A receiver with a perfect clock that hears transmitters on given orbits, now or over a stretch of time. */
export function createSimulatedReceiver(settings: SimulatedSettings, context: ReceiverContext): Receiver {
  return {
    label: settings.start ? `${LABEL}:${formatIsoUtc(settings.start)}` : LABEL,
    async run(sink, signal) {
      const station = simulatedStation(settings, context);
      const transmitters = await loadTransmitters(settings, context, sink);
      const random = new Random(hashText(context.station, settings.seed));
      const asTracks = trackNamer();
      for await (const time of epochs(settings, context, signal)) {
        const heard = transmitters.flatMap((each) => simulateObservation(each, station, { time, random }) ?? []);
        await sink.observe(settings.nameless ? asTracks(heard) : heard);
      }
    },
  };
}

/** Turns each epoch's rows into Doppler alone, under a name that lasts for one pass. */
function trackNamer(): (epoch: readonly Observation[]) => Observation[] {
  let names = new Map<string, string>();
  return (epoch) => {
    const nameOf = (row: Observation): string =>
      names.get(row.signal) ?? nameTrack({ ...row, frequencyHz: heardHz(row) });
    names = new Map(epoch.map((row) => [row.signal, nameOf(row)]));
    return epoch.map((row) => {
      const track = names.get(row.signal)!;
      return { ...row, signal: track, track, pseudorangeM: undefined };
    });
  };
}

function simulatedStation(settings: SimulatedSettings, { station, positionEcefM }: ReceiverContext): SimulatedStation {
  if (!positionEcefM) throw new InputError(LABEL, "a simulated receiver has to know where it is; give the position");
  const { range_noise_m: rangeNoiseM, doppler_noise_hz: dopplerNoiseHz, mask_deg: maskDeg } = settings;
  return { name: station, ecefM: positionEcefM, rangeNoiseM, dopplerNoiseHz, maskDeg };
}

async function loadTransmitters(
  settings: SimulatedSettings,
  context: ReceiverContext,
  sink: ReceiverSink,
): Promise<SimulatedTransmitter[]> {
  const sets = settings.elements === undefined
    ? parseCatalog(settings.tle!, "tle")
    : await readCatalogFile(resolve(context.baseDirectory, settings.elements), (message) => sink.warn(message));
  const { elements: source = "tle", carrier_hz: carrierHz, ambiguity: ambiguityS } = settings;
  return transmittersOn(objectsAt(sets, settings.start ?? context.now()), { source, carrierHz, ambiguityS });
}

/** Grid times, each when it is due. */
async function* epochs(
  { start, duration = Infinity, interval = 0, speed = 1 }: SimulatedSettings,
  { now, gridStepS }: ReceiverContext,
  signal: AbortSignal,
): AsyncGenerator<Instant> {
  const stepS = Math.max(1, Math.round(interval / gridStepS)) * gridStepS;
  const first = start ?? now();
  const pacer = new Pacer(speed, signal);
  let time = nextGridTime(addSeconds(first, -1e-9), stepS);
  while (secondsBetween(time, first) < duration) {
    await (start ? pacer.until(time) : pause(Math.min(stepS, Math.max(0, secondsBetween(time, now()))), signal));
    if (signal.aborted) return;
    yield time;
    // A live receiver that was held up, or whose host clock jumped ahead, goes on from the present.
    time = nextGridTime(start || secondsBetween(now(), time) < 0 ? time : now(), stepS);
  }
}
