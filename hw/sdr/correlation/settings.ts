import { z } from "zod";
import { positiveDurationSetting } from "../../adapter/settings.ts";
import { MAX_RADIO_HZ, MIN_RADIO_HZ } from "../stream/tuning.ts";
import { WAVEFORM_NAME, WAVEFORM_NAME_HINT } from "../waveform/file_parts.ts";

/** With the messages about it, a snippet of this size every 30 s is under 50 MB a day on a link. */
const DEFAULT_SNIPPET_BYTES = 14_000;
const DEFAULT_EVERY_S = 30;
const MIN_SNIPPET_BYTES = 256;
export const MAX_SNIPPET_BYTES = 60_000;
const MAX_CHANNELS = 4;

const channel = z.strictObject({
  name: z.string().regex(WAVEFORM_NAME, `expected ${WAVEFORM_NAME_HINT}`),
  carrier_hz: z.number().min(MIN_RADIO_HZ).max(MAX_RADIO_HZ),
  bandwidth_hz: z.number().min(1000).max(10e6),
  share: z.boolean().default(false),
  every: positiveDurationSetting.refine((seconds) => seconds >= 1, "expected 1s or more").default(DEFAULT_EVERY_S),
  snippet_bytes: z.number().int().min(MIN_SNIPPET_BYTES).max(MAX_SNIPPET_BYTES).default(DEFAULT_SNIPPET_BYTES),
});

/** One `[[receiver.correlate]]` table. */
export type CorrelationSettings = z.output<typeof channel>;

export const correlationSettings = z.preprocess(
  (given) => Array.isArray(given) ? given : [given],
  z.array(channel).min(1).max(MAX_CHANNELS)
    .refine(
      (channels) => new Set(channels.map(({ name }) => name)).size === channels.length,
      "two channels have one name",
    ),
);
