import { z } from "zod";
import type { Receiver, ReceiverContext } from "./adapter/receiver.ts";
import { conditioned } from "./conditioning.ts";
import { createReplayReceiver, replaySettings } from "./replay.ts";
import { createSdrReceiver } from "./sdr/receiver.ts";
import { sdrSettings } from "./sdr/settings.ts";
import { createSimulatedReceiver, simulatedSettings } from "./simulated.ts";
import { createStreamReceiver, streamSettings } from "./stream.ts";

/** One `[[receiver]]` table of the config. */
export const receiverSettings = z.discriminatedUnion("kind", [
  streamSettings,
  sdrSettings,
  replaySettings,
  simulatedSettings,
]);

export type ReceiverSettings = z.output<typeof receiverSettings>;

/** Nothing is opened until the receiver is run. */
export function createReceiver(settings: ReceiverSettings, context: ReceiverContext): Receiver {
  return conditioned(createOfKind(settings, context), { clock: settings.clock, gridStepS: context.gridStepS });
}

function createOfKind(settings: ReceiverSettings, context: ReceiverContext): Receiver {
  switch (settings.kind) {
    case "stream":
      return createStreamReceiver(settings, context);
    case "sdr":
      return createSdrReceiver(settings, context);
    case "replay":
      return createReplayReceiver(settings, context);
    case "simulated":
      return createSimulatedReceiver(settings, context);
  }
}
