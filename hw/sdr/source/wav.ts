import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { formatIsoUtc, instantFromCalendar, instantFromUnixMs } from "../../../src/astro/utc.ts";
import { wrapCentred } from "../../../src/astro/wrap.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { removeMean } from "../dsp/complex.ts";
import { bytesPerSample, decodeSamples, parseSampleFormat, type SampleFormat } from "../stream/sample_format.ts";
import {
  formatMegahertz,
  MAX_RADIO_HZ,
  MAX_SAMPLE_RATE_HZ,
  MIN_RADIO_HZ,
  MIN_SAMPLE_RATE_HZ,
  parseHertz,
} from "../stream/tuning.ts";
import type { Description, Extent } from "./description.ts";
import { NAME_PRECISION } from "./disagreements.ts";
import { factsOfName, type NameFacts, namesLowerSideband, within } from "./file_names.ts";
import { fitStamps } from "./kiwi_stamps.ts";
import { readRiff, type Riff } from "./riff.ts";
import type { SampleFile } from "./sample_file.ts";

const PCM = 1;
const IEEE_FLOAT = 3;
const EXTENSIBLE = 0xfffe;
const AUXI_CENTRE_AT = 32;
const CENTRE_MODULUS_HZ = 2 ** 32;
/** How many samples, at each of some places, are looked at to tell audio from IQ. */
const PROBE_SAMPLES = 1024;
const PROBE_PLACES = [0.1, 0.5, 0.9];
/** Fewer may be related by chance, so they must be equal. */
const MIN_PROBED_SAMPLES = 32;
/** In audio, what the right channel has of its own is this far below the left. In IQ it is as strong. */
const MAX_SECOND_SOUND_SHARE = 0.01;
/** Time zones differ from UTC by multiples of the first, up to the second. */
const QUARTER_HOUR_S = 900;
const FURTHEST_ZONE_S = 14 * 3600;

const AUDIO_DOUBT = "it is audio, not IQ; its Doppler is true only if it came from a sideband receiver that was not " +
  "retuned, for FM audio holds none";

export interface WavOptions {
  readonly start?: Instant;
  /** These say where the user expects the signal. */
  readonly carriersHz?: readonly number[];
  readonly waveforms?: readonly string[];
  onWarning(message: string): void;
}

export async function describeWav(file: SampleFile, options: WavOptions): Promise<Description> {
  const { path } = file, riff = await readRiff(file), name = factsOfName(path);
  const { format: stored, sampleRateHz, channels } = await formatOf(riff, file);
  if (riff.isCutShort) options.onWarning(`${path}: the file is cut short; what it holds was read`);
  if (channels > 2) {
    options.onWarning(`${path}: it has ${channels} channels, of which the first two were read as I and Q`);
  }
  const isDoubled = channels === 2 && await holdsOneSound(file, riff.extents[0], stored);
  const format = isDoubled ? { ...stored, isComplex: false, skippedBytes: bytesPerSample(stored) / 2 } : stored;
  const header = auxiOf(riff.bodies.get("auxi"), name);
  const onWarning = (message: string): void => options.onWarning(`${path}: ${message}`);
  const centerHz = header.centerHz === undefined
    ? name.centerHz
    : unwrappedCentreHz(header.centerHz, { ...options, sampleRateHz, namedHz: name.centerHz, onWarning });
  const { start, localStart } = bestStart(header.start, name, onWarning);
  const description = {
    dataPath: path,
    extents: riff.extents,
    format,
    sampleRateHz,
    captures: [{ firstSample: 0, headerBytes: 0, centerHz, start }],
    localStart,
    station: name.station,
    isLowerSideband: !format.isComplex && namesLowerSideband(path),
    dopplerDoubt: format.isComplex ? undefined : AUDIO_DOUBT,
  };
  const near = options.start ?? start ?? localStart;
  if (!riff.stamps || !near) return description;
  const stamps = riff.stamps.map(({ atByte, timeOfWeekS }) => ({
    sample: atByte / bytesPerSample(format),
    timeOfWeekS,
  }));
  const fit = fitStamps(stamps, sampleRateHz, near);
  if (!fit) {
    options.onWarning(`${path}: the KiwiSDR had no GNSS fix, so the times are good only to seconds`);
    return description;
  }
  const captures = fit.runs.map((run) => ({ ...run, headerBytes: 0, centerHz }));
  return { ...description, sampleRateHz: fit.sampleRateHz, captures, isStamped: true };
}

async function formatOf(
  { bodies, extents }: Riff,
  file: SampleFile,
): Promise<{ format: SampleFormat; sampleRateHz: number; channels: number }> {
  const { path } = file;
  const body = bodies.get("fmt ");
  if (!body || body.byteLength < 16) throw new InputError(path, "this WAV file lacks its format chunk; copy it again");
  const stated = body.getUint16(0, true), channels = body.getUint16(2, true), bits = body.getUint16(14, true);
  const coding = stated === EXTENSIBLE && body.byteLength >= 26 ? body.getUint16(24, true) : stated;
  const bytes = storedBytes(body);
  const letter = coding === IEEE_FLOAT ? "f" : bytes === 1 ? "u" : "s";
  const format = parseSampleFormat(`${channels === 1 ? "r" : "c"}${letter}${8 * bytes}`);
  if (!format || channels === 0 || (coding !== PCM && coding !== IEEE_FLOAT)) {
    throw new InputError(
      path,
      `its samples are compressed or of an unknown kind (format ${coding}, ${bits} bits); save them as PCM`,
    );
  }
  const sampleRateHz = within(body.getUint32(4, true), MIN_SAMPLE_RATE_HZ, MAX_SAMPLE_RATE_HZ);
  if (!sampleRateHz) throw new InputError(path, `its sample rate, ${body.getUint32(4, true)}, is not that of a radio`);
  const isLow = bits === 24 && bytes === 4 && await usesLowBytes(file, extents[0]);
  const stored: SampleFormat = isLow ? { ...format, component: "s24in32" } : format;
  return {
    format: channels > 2 ? { ...stored, skippedBytes: (channels - 2) * bytes } : stored,
    sampleRateHz,
    channels,
  };
}

/** A value may be stored in more bytes than its bits need. The block's size says so, unless the byte rate belies it. */
function storedBytes(body: DataView): number {
  const channels = body.getUint16(2, true);
  const needed = Math.ceil(body.getUint16(14, true) / 8);
  const stated = body.getUint16(12, true) / channels;
  const isBelied = body.getUint32(8, true) === body.getUint32(4, true) * channels * needed;
  return Number.isInteger(stated) && stated > needed && !isBelied ? stated : needed;
}

/** The standard puts 24 bits in the high three bytes of four and zeros the other. `arecord` puts them in the low. */
async function usesLowBytes(file: SampleFile, extent: Extent | undefined): Promise<boolean> {
  if (!extent) return false;
  const from = 4 * Math.floor(extent.bytes / 8);
  const bytes = await file.read(extent.atByte + from, new Uint8Array(Math.min(4 * PROBE_SAMPLES, extent.bytes - from)));
  const isHighSpare = bytes.every((byte, k) => k % 4 !== 3 || byte === 0 || byte === 0xff);
  return isHighSpare || bytes.some((byte, k) => k % 4 === 0 && byte !== 0);
}

/**
 * Programs and sound cards save audio as stereo, with the same sound on both sides or none on the right. I and Q are
 * unrelated. Silence says nothing either way.
 */
async function holdsOneSound(file: SampleFile, extent: Extent | undefined, format: SampleFormat): Promise<boolean> {
  if (!extent) return false;
  const sampleBytes = bytesPerSample(format);
  const total = Math.floor(extent.bytes / sampleBytes);
  let left = 0;
  let right = 0;
  let shared = 0;
  for (const place of PROBE_PLACES) {
    const first = Math.floor(place * total);
    const room = new Uint8Array(Math.min(PROBE_SAMPLES, total - first) * sampleBytes);
    const bytes = await file.read(extent.atByte + first * sampleBytes, room);
    const samples = decodeSamples(bytes, { format, isConjugate: false });
    removeMean(samples);
    for (let k = 0; k < samples.length; k += 2) {
      left += samples[k]! ** 2;
      right += samples[k + 1]! ** 2;
      shared += samples[k]! * samples[k + 1]!;
    }
  }
  if (total < MIN_PROBED_SAMPLES) return left > 0 && left === right && left === shared;
  return right - shared ** 2 / left < MAX_SECOND_SOUND_SHARE * left;
}

/** SpectraVue's binary chunk, which most programs copy, or SDR Console's XML. */
function auxiOf(body: DataView | undefined, name: NameFacts): { readonly centerHz?: number; readonly start?: Instant } {
  if (!body || body.byteLength < AUXI_CENTRE_AT + 4) return {};
  const text = new TextDecoder("latin1").decode(body).replaceAll("\0", "");
  const attribute = (key: string): number => Number(new RegExp(`\\b${key}="([\\d.]+)"`).exec(text)?.[1]);
  if (text.includes("<Definition")) {
    const unixS = within(attribute("UTCSeconds"), 4e8, 4e9), fractionS = (name.start?.nanosecond ?? 0) / 1e9;
    const start = unixS === undefined
      ? undefined
      : addSeconds(instantFromUnixMs(1000 * unixS), unixS % 1 ? 0 : fractionS);
    return { centerHz: within(attribute("RadioCenterFreq"), MIN_RADIO_HZ, MAX_RADIO_HZ), start };
  }
  const field = (index: number): number => body.getUint16(2 * index, true);
  const time = {
    year: field(0),
    month: field(1),
    day: field(3),
    hour: field(4),
    minute: field(5),
    second: field(6) + field(7) / 1000,
  };
  const centerHz = within(body.getUint32(AUXI_CENTRE_AT, true), MIN_RADIO_HZ, MAX_RADIO_HZ);
  return { centerHz, start: time.year > 1980 && time.year < 2200 ? instantFromCalendar(time, "utc") : undefined };
}

/** The header's 32 bits wrap a centre above 4.29 GHz. The name, or a carrier that is looked for, shows by how much. */
function unwrappedCentreHz(
  headerHz: number,
  { namedHz, sampleRateHz, carriersHz = [], waveforms = [], onWarning }: WavOptions & {
    readonly namedHz?: number;
    readonly sampleRateHz: number;
  },
): number {
  const nearest = (hz: number): number => hz + wrapCentred(headerHz - hz, CENTRE_MODULUS_HZ);
  if (namedHz !== undefined) return Math.max(headerHz, nearest(namedHz));
  const wantedHz = [...carriersHz, ...waveforms.map((name) => parseHertz(name.split("@")[1] ?? ""))];
  const centerHz = wantedHz.filter((hz) => Math.abs(nearest(hz) - hz) <= sampleRateHz).map(nearest)[0] ?? headerHz;
  if (centerHz - headerHz < CENTRE_MODULUS_HZ / 2) return headerHz;
  onWarning(
    `its header cannot hold a centre above 4.29 GHz, so its ${formatMegahertz(headerHz)} was taken for ` +
      formatMegahertz(centerHz),
  );
  return centerHz;
}

/** The header's time is the finer, but it names no zone. It is taken for UTC unless a name in UTC is a zone away. */
function bestStart(
  header: Instant | undefined,
  name: NameFacts,
  onWarning: (message: string) => void,
): { readonly start?: Instant; readonly localStart?: Instant } {
  if (!header) return name.isLocal ? { localStart: name.start } : { start: name.start };
  if (!name.start) return { start: header, localStart: header };
  const aheadS = secondsBetween(header, name.start);
  const zoneS = QUARTER_HOUR_S * Math.round(aheadS / QUARTER_HOUR_S);
  const isZoneApart = Math.abs(zoneS) <= FURTHEST_ZONE_S &&
    (name.isHeaderLocal || Math.abs(aheadS - zoneS) <= NAME_PRECISION.startS);
  const onNamesClock = addSeconds(header, isZoneApart ? -zoneS : 0);
  const [named, held] = [name.start, header].map((time) => formatIsoUtc(time).slice(0, 19));
  if (name.isLocal) {
    if (!isZoneApart) onWarning(`its name gives the start as ${named}, but its header as ${held}; the header counts`);
    return { start: header, localStart: onNamesClock };
  }
  if (isZoneApart && zoneS !== 0) {
    onWarning(`its name gives the start as ${named} UTC, but its header as ${held}, which was taken for local time`);
  }
  return { start: onNamesClock };
}
