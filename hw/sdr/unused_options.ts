import type { IqOptions } from "./stream/iq_options.ts";
import { takesGivenCarrier, type Target } from "./targets.ts";

/** An option that only some waveforms use: what a user calls it, and which those are. */
interface Use {
  readonly option: keyof IqOptions;
  readonly flag: string;
  readonly key?: string;
  readonly users: string;
  isUsedBy(target: Target): boolean;
}

const USES: readonly Use[] = [
  {
    option: "carriersHz",
    flag: "--carrier",
    key: "carrier_hz",
    users: "a built-in waveform with no carrier of its own",
    isUsedBy: ({ source }) => takesGivenCarrier(source),
  },
  {
    option: "bandwidthHz",
    flag: "--bandwidth",
    key: "bandwidth_hz",
    users: "bpsk, qpsk and fsk",
    isUsedBy: (target) => target.kind === "carrier" && target.modulation !== "carrier",
  },
  {
    option: "keepsSteady",
    flag: "--steady",
    key: "steady",
    users: "carrier, bpsk, qpsk and fsk",
    isUsedBy: ({ kind }) => kind === "carrier",
  },
  {
    option: "snapshotS",
    flag: "--snapshot",
    key: "snapshot",
    users: "a code that repeats",
    isUsedBy: ({ kind }) => kind === "periodic",
  },
  {
    option: "maxDopplerHz",
    flag: "--max-doppler",
    key: "max_doppler_hz",
    users: "a named signal",
    isUsedBy: ({ kind }) => kind !== "band",
  },
  { option: "stepS", flag: "--step", users: "a named signal", isUsedBy: ({ kind }) => kind !== "band" },
];

/** A warning for each option that was given, and that none of these targets uses. */
export function unusedOptions(options: IqOptions, targets: readonly Target[], naming: "flag" | "key"): string[] {
  return USES.filter(({ option, isUsedBy }) => options[option] !== undefined && !targets.some(isUsedBy))
    .map((use) => `${use[naming]} has no effect here; it is for ${use.users}`);
}
