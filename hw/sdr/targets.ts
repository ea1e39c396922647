/** From what a user names with `--waveform` or `waveform` to what the detectors look for. */
import { join, resolve } from "node:path";
import { didYouMean, InputError } from "../../src/base/input_error.ts";
import { CARRIER_KINDS, type CarrierKind, type CarrierTarget } from "./carrier/plan.ts";
import type { CorrelationTarget } from "./correlation/excerpt_detector.ts";
import type { FrameTarget } from "./frame/frame.ts";
import { orbcomm } from "./frame/symbols.ts";
import { ANY_WAVEFORM, type IqOptions, isAnyWaveform, MAX_WAVEFORMS } from "./stream/iq_options.ts";
import { MAX_RADIO_HZ, MIN_RADIO_HZ, parseHertz, type Tuning } from "./stream/tuning.ts";
import type { BandTarget } from "./survey/band_detector.ts";
import { WAVEFORM_NAME, WAVEFORM_NAME_HINT } from "./waveform/file_parts.ts";
import { GPS_L1CA, gpsL1ca, SBAS_L1, sbasL1 } from "./waveform/l1_codes.ts";
import type { WaveformSet } from "./waveform/waveform.ts";
import { readWaveformFile } from "./waveform_file.ts";

const ORBCOMM = "orbcomm";
const BUILT_IN = [ANY_WAVEFORM, ...CARRIER_KINDS, ORBCOMM, GPS_L1CA, SBAS_L1];
/** `fsk`, `fsk@437.15M` or `SMOG-P=fsk@437.15M`. */
const CHANNEL = new RegExp(`^(?:([^=/]*)=)?(${[...CARRIER_KINDS, ORBCOMM].join("|")})(?:@(.*))?$`, "i");
/** The most searches for one source. Codes that share a carrier, a period and a length share one. */
const MAX_TARGETS = 32;
/** Up to this many files are each searched for at every epoch. More take turns, as the codes of GPS do. */
const MAX_SEPARATE_FILES = 8;

/** Something to look for. Plain data, so it crosses to a worker as it is. */
export type Target = NamedTarget | BandTarget;
type NamedTarget = WaveformSet | CarrierTarget | FrameTarget | CorrelationTarget;

type Naming = Pick<IqOptions, "waveforms" | "carriersHz">;
type Dial = Pick<Tuning, "sampleRateHz" | "centerHz">;

/** Relative paths start at `directory`. What is named twice is looked for once. */
export async function loadTargets(
  { waveforms = [], carriersHz }: Naming,
  tuning: Dial,
  directory?: string,
): Promise<Target[]> {
  const bySignal = new Map<string, NamedTarget>();
  for (const text of waveforms.filter((name) => !isAnyWaveform(name))) {
    for await (const target of targetsNamed(text.trim(), { carriersHz }, tuning, directory)) {
      const signal = target.kind === "periodic" ? target.waveforms[0]!.signal : target.signal;
      if ((bySignal.get(signal)?.carrierHz ?? target.carrierHz) !== target.carrierHz) {
        throw new InputError(text, "two channels have this name; give each its own, as NAME=fsk@437.15M");
      }
      bySignal.set(signal, target);
      if (bySignal.size > MAX_WAVEFORMS) {
        throw new InputError(text, `at most ${MAX_WAVEFORMS} waveforms are measured at once`);
      }
    }
  }
  const named = [...bySignal.values()];
  const targets: Target[] = bySignal.size > MAX_SEPARATE_FILES ? inConstellations(named) : named;
  if (waveforms.some(isAnyWaveform)) targets.unshift({ kind: "band", source: ANY_WAVEFORM });
  if (targets.length <= MAX_TARGETS) return targets;
  throw new InputError(
    targets[MAX_TARGETS]!.source,
    `at most ${MAX_TARGETS} channels and families of codes are searched at once`,
  );
}

/** Whether a waveform's name leaves its carrier to be given apart, as `fsk` does and `fsk@437.15M` does not. */
export function takesGivenCarrier(text: string): boolean {
  return CHANNEL.test(text) && !text.includes("@");
}

async function* targetsNamed(
  text: string,
  { carriersHz }: Naming,
  tuning: Dial,
  directory?: string,
): AsyncGenerator<NamedTarget> {
  if (text.toLowerCase() === GPS_L1CA) return yield gpsL1ca();
  if (text.toLowerCase() === SBAS_L1) return yield sbasL1();
  const [, name, kind, frequency] = CHANNEL.exec(text) ?? [];
  if (kind) {
    const givenHz = frequency === undefined ? carriersHz : [parseHertz(frequency)];
    for (const carrierHz of givenHz ?? [tuning.centerHz]) {
      yield channelTarget(text, kind.toLowerCase(), { name, carrierHz, isCarrierAssumed: !givenHz });
    }
    return;
  }
  const path = directory === undefined ? text : resolve(directory, text),
    info = await Deno.stat(path).catch(() => undefined);
  const suggestion = didYouMean(text.replace(/^.*=|@.*/g, ""), BUILT_IN);
  if (suggestion && !info) throw new InputError(text, `there is no such waveform or file${suggestion}`);
  if (!info?.isDirectory) return yield await readWaveformFile(path, tuning);
  const names = (await Array.fromAsync(Deno.readDir(path), ({ name }) => name)).filter((name) =>
    /^[^.].*\.json$/i.test(name)
  );
  if (names.length === 0) {
    throw new InputError(path, "this folder holds no waveform file, whose name would end in .json");
  }
  for (const name of names.sort()) yield await readWaveformFile(join(path, name), tuning);
}

function channelTarget(
  source: string,
  kind: string,
  { name, carrierHz, isCarrierAssumed }: { name?: string; carrierHz: number; isCarrierAssumed: boolean },
): NamedTarget {
  if (!(carrierHz >= MIN_RADIO_HZ && carrierHz <= MAX_RADIO_HZ)) {
    throw new InputError(source, "expected a carrier in Hz after the @, such as 437150000 or 437.15M");
  }
  if (name !== undefined && !WAVEFORM_NAME.test(name)) {
    throw new InputError(source, `a signal's name is ${WAVEFORM_NAME_HINT}`);
  }
  const tuned = { source, signal: name ?? `${kind}-${Math.round(carrierHz) / 1e6}MHz`, carrierHz, isCarrierAssumed };
  return kind === ORBCOMM
    ? { ...tuned, ...orbcomm(), kind: "frame" }
    : { ...tuned, kind: "carrier", modulation: kind as CarrierKind };
}

function inConstellations(targets: readonly NamedTarget[]): NamedTarget[] {
  const families = Map.groupBy(targets, (target, index) => {
    if (target.kind !== "periodic") return index;
    const { carrierHz, periodS, waveforms: [first] } = target;
    return `${carrierHz} ${periodS} ${first!.shape} ${first!.values.length}`;
  });
  return [...families.values()].map((family) => {
    const first = family[0]!;
    return first.kind === "periodic"
      ? { ...first, waveforms: (family as WaveformSet[]).flatMap((set) => set.waveforms) }
      : first;
  });
}
