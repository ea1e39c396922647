import type { Receiver, ReceiverContext } from "../adapter/receiver.ts";
import { createTransport } from "../transport/source.ts";
import type { SdrSettings } from "./settings.ts";

/** A software-defined radio, or a recording of one. */
export function createSdrReceiver(settings: SdrSettings, context: ReceiverContext): Receiver {
  const { source } = settings, transport = createTransport(source, context.baseDirectory);
  const label = source.isDongle ? `rtl_${transport.label}` : transport.label;
  return {
    label,
    async run(sink, signal) {
      // Only a station with a radio pays for loading the signal processing.
      const session = { settings, context, label, sink, signal };
      if (source.scheme === "file") await (await import("./recorded_session.ts")).playRecording(source.path, session);
      else await (await import("./live_session.ts")).listen({ ...transport, label }, session);
    },
  };
}
