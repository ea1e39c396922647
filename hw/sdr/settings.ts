import { z } from "zod";
import { clockSetting, durationSetting, speedSetting, timeSetting } from "../adapter/settings.ts";
import { sourceSetting } from "../transport/source.ts";
import { correlationSettings } from "./correlation/settings.ts";
import { isRtlSampleRate, RTL_DEFAULT_SAMPLE_RATE_HZ, RTL_MAX_FREQUENCY_HZ } from "./source/rtl_tcp.ts";
import { MAX_WAVEFORMS } from "./stream/iq_options.ts";
import {
  MAX_BANDWIDTH_HZ,
  MAX_FALSE_ALARM_RATE,
  MAX_SNAPSHOT_S,
  MIN_BANDWIDTH_HZ,
  MIN_FALSE_ALARM_RATE,
  MIN_SNAPSHOT_S,
  SNAPSHOT_HINT,
} from "./stream/measure_options.ts";
import { parseSampleFormat, SAMPLE_FORMAT_HINT } from "./stream/sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_RADIO_HZ, MIN_SAMPLE_RATE_HZ } from "./stream/tuning.ts";

const SOURCE_HINT =
  'expected "rtl_tcp:HOST:PORT", "command:PROGRAM ARGUMENTS", "tcp:HOST:PORT", "stdin" or "file:PATH"';

const source = z.string(SOURCE_HINT).trim().transform((text, context) => {
  const isDongle = text.startsWith("rtl_tcp:");
  const { data, error } = sourceSetting.safeParse(isDongle ? text.replace("rtl_", "") : text);
  if (data && data.scheme !== "serial") return { ...data, isDongle };
  context.addIssue(error && /^(command|tcp):./.test(text) ? error.issues[0]!.message : SOURCE_HINT);
  return z.NEVER;
});

const sampleFormat = z.string().transform((text, context) => {
  const format = parseSampleFormat(text);
  if (!format) context.addIssue(`expected ${SAMPLE_FORMAT_HINT}`);
  return format ?? z.NEVER;
});

const waveforms = z.union(
  [z.string().min(1).transform((name) => [name]), z.array(z.string().min(1)).min(1).max(MAX_WAVEFORMS)],
  `expected a built-in name such as "any", "gps-l1ca" or "fsk@437.15M", a file from earshot learn, or a list of up to ${MAX_WAVEFORMS} of them`,
);

const radioFrequency = z.number().min(MIN_RADIO_HZ).max(MAX_RADIO_HZ);

const table = z.strictObject({
  kind: z.literal("sdr"),
  source,
  waveform: waveforms.optional(),
  correlate: correlationSettings.optional(),
  center_hz: radioFrequency.optional(),
  carrier_hz: z.union(
    [radioFrequency.transform((hz) => [hz]), z.array(radioFrequency).min(1)],
    "expected a frequency in Hz, or a list",
  ).optional(),
  bandwidth_hz: z.number().min(MIN_BANDWIDTH_HZ).max(MAX_BANDWIDTH_HZ).optional(),
  steady: z.boolean().optional(),
  sample_rate_hz: z.number().min(MIN_SAMPLE_RATE_HZ).max(MAX_SAMPLE_RATE_HZ).optional(),
  sample_format: sampleFormat.optional(),
  if_hz: z.number().min(-MAX_RADIO_HZ).max(MAX_RADIO_HZ).default(0),
  conjugate: z.boolean().default(false),
  snapshot: durationSetting.refine((s) => s >= MIN_SNAPSHOT_S && s <= MAX_SNAPSHOT_S, `expected ${SNAPSHOT_HINT}`)
    .optional(),
  max_doppler_hz: z.number().min(0).optional(),
  false_alarm_rate: z.number().min(MIN_FALSE_ALARM_RATE).max(MAX_FALSE_ALARM_RATE).optional(),
  clock: clockSetting,
  gain_db: z.number().min(-10).max(60).optional(),
  ppm: z.number().int().min(-1000).max(1000).optional(),
  lnb_hz: z.number().min(0).max(MAX_RADIO_HZ).optional(),
  bias_tee: z.boolean().optional(),
  starts_on_second: z.boolean().optional(),
  start: timeSetting.optional(),
  speed: speedSetting.optional(),
});

export type SdrSettings = z.output<typeof table>;

/** The keys that do not suit the source, each with what is wrong. */
function* misfits(settings: SdrSettings): Generator<[key: keyof SdrSettings, problem: string]> {
  const { source: { scheme, isDongle }, sample_rate_hz: rateHz = RTL_DEFAULT_SAMPLE_RATE_HZ } = settings;
  const onlyFor = [
    [["gain_db", "ppm", "bias_tee", "lnb_hz"], isDongle, "an rtl_tcp source"],
    [["start", "speed"], scheme === "file", "a file"],
    [["starts_on_second"], scheme === "command", "a command"],
    [["sample_format"], !isDongle, "a source other than rtl_tcp, which always sends cu8"],
  ] as const;
  for (const [keys, isSuited, owner] of onlyFor) {
    for (const key of keys) if (!isSuited && settings[key] !== undefined) yield [key, `this is only for ${owner}`];
  }
  if (!settings.waveform && !settings.correlate) yield ["waveform", "say what to measure with this, or with correlate"];
  if (scheme === "file") return;
  for (const key of isDongle ? ["center_hz"] as const : ["center_hz", "sample_rate_hz", "sample_format"] as const) {
    if (settings[key] === undefined) yield [key, "a live source needs this"];
  }
  if (settings.clock === "steered" && !settings.starts_on_second) {
    yield ["clock", "a live stream's time is good to milliseconds only, unless it has starts_on_second = true"];
  }
  if (!isDongle) return;
  if (!isRtlSampleRate(rateHz)) yield ["sample_rate_hz", "a dongle takes 225001 to 300000, or 900001 to 3200000"];
  const tunedHz = Math.abs((settings.center_hz ?? 0) - (settings.lnb_hz ?? 0));
  if (tunedHz > RTL_MAX_FREQUENCY_HZ) yield ["center_hz", "rtl_tcp cannot tune so high; behind an LNB, give lnb_hz"];
}

/** A `[[receiver]]` table of kind `sdr`. */
export const sdrSettings = table.superRefine((settings, context) => {
  for (const [key, message] of misfits(settings)) context.addIssue({ code: "custom", path: [key], message });
}, { when: ({ issues }) => issues.length === 0 });
