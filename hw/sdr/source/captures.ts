/** Where a recording's runs of samples lie, and when each began. */
import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { formatIsoUtc } from "../../../src/astro/utc.ts";
import { InputError } from "../../../src/base/input_error.ts";
import type { Warn } from "../../../src/formats/text.ts";
import type { RecordingHints } from "../stream/iq_options.ts";
import { bytesPerSample } from "../stream/sample_format.ts";
import { formatMegahertz, type Tuning } from "../stream/tuning.ts";
import type { Description } from "./description.ts";
import { NAME_PRECISION } from "./disagreements.ts";

/** A run of samples without a gap. */
export interface Capture {
  /** Among the bytes of the file's samples. */
  readonly atByte: number;
  readonly sampleCount: number;
  /** The time of its first sample, where that is known. */
  readonly start?: Instant;
}

type Options = RecordingHints & Tuning & { readonly onWarning: Warn };

/** A clock that was never set counts from 1970, 1980 or the first days of 2000. */
export function isUnsetClock(time: Instant): boolean {
  return /^(?:19[5-8]|2000-01-0)/.test(formatIsoUtc(time));
}

/** The captures at the first one's frequency and rate, each cut to what the file holds, and joined where they touch. */
export function capturesOf(description: Description, options: Options, heldBytes: number): Capture[] {
  const { captures: notes, dataPath } = description;
  const sampleBytes = bytesPerSample(options.format);
  const starts = startsOf(description, options);
  const captures: Capture[] = [];
  const leftOut = { lost: 0, retuned: 0, resampled: 0 };
  let headerBytes = 0;
  let centerHz = notes[0]!.centerHz;
  for (const [index, note] of notes.entries()) {
    headerBytes += note.headerBytes;
    centerHz = note.centerHz ?? centerHz;
    const atByte = headerBytes + note.firstSample * sampleBytes;
    const held = Math.floor((heldBytes - atByte) / sampleBytes);
    const sampleCount = Math.min(held, (notes[index + 1]?.firstSample ?? Infinity) - note.firstSample);
    const capture = { atByte, sampleCount, start: starts[index] };
    const last = captures.at(-1);
    if (held <= 0) leftOut.lost++;
    else if (centerHz !== notes[0]!.centerHz) leftOut.retuned++;
    else if (note.otherSampleRateHz) leftOut.resampled++;
    else if (last && !description.isStamped && !note.lostSamples && goesOn(last, capture, note.start, options)) {
      captures[captures.length - 1] = { ...last, sampleCount: last.sampleCount + sampleCount };
    } else captures.push(capture);
  }
  if (captures.length === 0) throw new InputError(dataPath, "the file holds no samples");
  const warn = (count: number, say: (share: string) => string): void => {
    if (count > 0) options.onWarning(`${dataPath}: ${say(`${count} of the ${notes.length} captures`)}`);
  };
  warn(leftOut.lost, (share) => `the file is cut short, and lacks ${share}`);
  warn(leftOut.retuned, (share) => `left out ${share}, not tuned to ${formatMegahertz(options.centerHz)}`);
  warn(leftOut.resampled, (share) => `left out ${share}, not sampled at ${options.sampleRateHz} Hz`);
  return captures;
}

/** Whether `next` starts where `run` ends, as nearly as its stamp can say: to a millisecond or a microsecond. */
function goesOn(run: Capture, next: Capture, stamp: Instant | undefined, { format, sampleRateHz }: Tuning): boolean {
  if (next.atByte !== run.atByte + run.sampleCount * bytesPerSample(format)) return false;
  if (!stamp) return true;
  if (!run.start || !next.start) return false;
  const gapS = secondsBetween(next.start, run.start) - run.sampleCount / sampleRateHz;
  return Math.abs(gapS) < (stamp.nanosecond % 1e6 === 0 ? 1e-3 : 1e-6);
}

/** The time of the first sample as the user gives it: outright, or by the zone of a local time. */
export function givenStart(
  { localStart, captures: [first] }: Description,
  { start, utcOffsetS }: RecordingHints,
): Instant | undefined {
  if (start || utcOffsetS === undefined || !localStart) return start;
  const implied = addSeconds(localStart, -utcOffsetS);
  const agrees = first!.start && Math.abs(secondsBetween(implied, first!.start)) <= NAME_PRECISION.startS;
  return agrees ? first!.start : implied;
}

/** A capture without a stamp follows on from the one before. A start given by the user moves every stamp alike. */
function startsOf(description: Description, options: Options): (Instant | undefined)[] {
  const { captures: notes, isStamped } = description;
  const { sampleRateHz } = options;
  const start = isStamped ? undefined : givenStart(description, options);
  const given = start && addSeconds(start, notes[0]!.firstSample / sampleRateHz);
  const firstStamp = notes[0]!.start;
  const starts: (Instant | undefined)[] = [];
  for (const [index, note] of notes.entries()) {
    const before = notes[index - 1];
    const earlier = starts[index - 1];
    if (!before) starts.push(given ?? note.start);
    else if (note.start) {
      starts.push(given && firstStamp ? addSeconds(given, secondsBetween(note.start, firstStamp)) : note.start);
    } else {
      const samples = note.firstSample - before.firstSample + (note.lostSamples ?? 0);
      starts.push(earlier && addSeconds(earlier, samples / (before.otherSampleRateHz ?? sampleRateHz)));
    }
  }
  return starts;
}
