import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import { MAX_NAME_LENGTH, type Observation } from "../observation/observation.ts";
import { MAX_TRACK_POINTS, type Track, type TrackPoint } from "../observation/track.ts";
import { ByteReader, ByteWriter, malformed } from "./bytes.ts";
import { type Fields, readFields, requiredField, writeFields } from "./fields.ts";
import type { Bytes } from "./identity.ts";
import { decodePoints, encodePoints } from "./track_points.ts";

/** What a station measured of one signal at the time of its record. */
export type Measurement = Omit<Observation, "time" | "station">;

/** What a station made of a signal. */
export interface SharedResult {
  readonly signal: string;
  /** The newest epoch that it had. */
  readonly dataEnd: Instant;
  /** Only a resolved orbit is shared. */
  readonly orbit?: { readonly elements: MeanElements; readonly sigmaM: number };
}

/** The part of a record that its origin signs: the measurements of one epoch, results, or a track. */
export type RecordContent =
  & { readonly time: Instant; readonly positionEcefM?: Vector3 }
  & (
    | { readonly kind: "epoch"; readonly measurements: readonly Measurement[] }
    | { readonly kind: "results"; readonly results: readonly SharedResult[] }
    | { readonly kind: "track"; readonly track: Track }
  );

/** A kind of record that a later release has added. It is stored and relayed like any other. */
export interface UnknownContent {
  readonly kind: "unknown";
  readonly time: Instant;
  readonly positionEcefM?: Vector3;
}

/** Measurements or results in one record. At their largest they still fit in `MAX_BODY_BYTES`. */
export const MAX_ENTRIES = 100;
export const MAX_BODY_BYTES = 32_768;

/** Lengths and frequencies are kept to 1 mm and 1 mHz, and the SNR to 0.001 dB. */
const STEPS_PER_UNIT = 1000;
const MAX_MAGNITUDE = 1e12;
/** In the year 2252. */
const MAX_GPS_SECOND = 2 ** 33;

/** A body is plain, as version 1 knows it, or tagged. Only a track is written tagged, so that all can read the rest. */
const HEADER = { results: 1, position: 2, tagged: 4 } as const;
const TAGGED_KINDS = ["epoch", "results", "track"] as const;
const FIELD = { time: 0, position: 1, entries: 2, name: 3, width: 4 } as const;
const HAS = { range: 1, doppler: 2, snr: 4, rangeSigma: 8, dopplerSigma: 16, band: 32, bias: 64, drift: 128 } as const;

/** Whether a station or signal may be called this. */
function isValidName(name: string): boolean {
  return name.length > 0 && name.length <= MAX_NAME_LENGTH && !/[\p{Cc}\p{Cs}]/u.test(name);
}

export function isValidTime({ gpsSecond, nanosecond }: Instant): boolean {
  return Number.isInteger(gpsSecond) && gpsSecond >= 0 && gpsSecond <= MAX_GPS_SECOND && nanosecond < 1e9;
}

/** Whether a record can hold it. The same test stands between a station and its receivers, and its peers. */
export function isValidMeasurement(it: Measurement): boolean {
  const isBounded = (value = 0) => Math.abs(value) <= MAX_MAGNITUDE;
  const isSize = (value = 0) => value >= 0 && value <= MAX_MAGNITUDE;
  return isValidName(it.signal) && (it.pseudorangeM !== undefined || it.dopplerHz !== undefined) &&
    isBounded(it.pseudorangeM) && isBounded(it.dopplerHz) && isBounded(it.snrDbHz) &&
    isBounded(it.clockBiasS) && isBounded(it.clockDrift) &&
    isSize(it.pseudorangeSigmaM) && isSize(it.dopplerSigmaHz) && isSize(it.carrierHz) && isSize(it.ambiguityS);
}

export function isValidTrack({ name, widthHz, points }: Track): boolean {
  const isSize = (value: number): boolean => value >= 0 && value <= MAX_MAGNITUDE;
  const isValidPoint = ({ time, frequencyHz, sigmaHz, snrDbHz }: TrackPoint): boolean =>
    isValidTime(time) && frequencyHz >= 1 && isSize(frequencyHz) && isSize(sigmaHz) &&
    Math.abs(snrDbHz) <= MAX_MAGNITUDE;
  return isValidName(name) && isSize(widthHz) && points.length > 0 && points.length <= MAX_TRACK_POINTS &&
    points.every(isValidPoint);
}

export function encodeContent(content: RecordContent): Bytes {
  const { kind, time, positionEcefM } = content;
  if (kind === "track") return encodeTrack(content);
  const writer = new ByteWriter().byte(
    (kind === "results" ? HEADER.results : 0) | (positionEcefM ? HEADER.position : 0),
  );
  writeTime(writer, time);
  if (positionEcefM) writePosition(writer, positionEcefM);
  if (kind === "epoch") content.measurements.forEach((it, k, all) => writeMeasurement(writer, it, all[k - 1]));
  else for (const result of content.results) writeResult(writer, result);
  return writer.finish();
}

function encodeTrack({ time, positionEcefM, track }: Extract<RecordContent, { kind: "track" }>): Bytes {
  return writeFields(new ByteWriter().unsigned(HEADER.tagged + TAGGED_KINDS.indexOf("track")), {
    [FIELD.time]: writeTime(new ByteWriter(), time).finish(),
    [FIELD.position]: positionEcefM && writePosition(new ByteWriter(), positionEcefM).finish(),
    [FIELD.entries]: encodePoints(track.points),
    [FIELD.name]: new ByteWriter().text(track.name).finish(),
    [FIELD.width]: new ByteWriter().float(track.widthHz).finish(),
  }).finish();
}

function readTrack(fields: Fields): Track {
  const track = {
    name: new ByteReader(requiredField(fields, FIELD.name)).text(),
    widthHz: new ByteReader(requiredField(fields, FIELD.width)).float(),
    points: decodePoints(requiredField(fields, FIELD.entries)),
  };
  if (!isValidTrack(track)) throw malformed("a track is out of range");
  return track;
}

/** Whether a station that speaks version 1 can read it. */
export function isPlainBody(body: Bytes): boolean {
  return body[0]! < HEADER.tagged;
}

/** Throws a Refusal unless every field is well formed. With `onlySignal`, it reads no further than that measurement. */
export function decodeContent(body: Bytes, onlySignal?: string): RecordContent | UnknownContent {
  const reader = new ByteReader(body), header = reader.unsigned();
  if (header < HEADER.tagged) {
    const time = readTime(reader), positionEcefM = header & HEADER.position ? readPosition(reader) : undefined;
    return readContent(
      reader,
      { kind: header & HEADER.results ? "results" : "epoch", time, positionEcefM },
      onlySignal,
    );
  }
  const kind = TAGGED_KINDS[header - HEADER.tagged], fields = readFields(reader), position = fields.get(FIELD.position);
  const time = readTime(new ByteReader(requiredField(fields, FIELD.time)));
  const positionEcefM = position && readPosition(new ByteReader(position));
  if (!kind) return { kind: "unknown", time, positionEcefM };
  if (kind === "track") return { kind, time, positionEcefM, track: readTrack(fields) };
  return readContent(new ByteReader(requiredField(fields, FIELD.entries)), { kind, time, positionEcefM }, onlySignal);
}

function writePosition(writer: ByteWriter, positionEcefM: Vector3): ByteWriter {
  for (const coordinateM of positionEcefM) writer.signed(toSteps(coordinateM));
  return writer;
}

function readPosition(reader: ByteReader): Vector3 {
  return [readSteps(reader), readSteps(reader), readSteps(reader)];
}

function readContent(
  reader: ByteReader,
  { kind, time, positionEcefM }: Pick<RecordContent, "kind" | "time" | "positionEcefM">,
  onlySignal?: string,
): RecordContent {
  if (kind === "results") return { kind, time, positionEcefM, results: readEntries(reader, readResult) };
  if (onlySignal !== undefined) return { kind: "epoch", time, positionEcefM, measurements: seek(reader, onlySignal) };
  const measurements = readEntries(reader, readMeasurement);
  if (!measurements.every(isValidMeasurement)) throw malformed("a measurement is out of range");
  return { kind: "epoch", time, positionEcefM, measurements };
}

function seek(reader: ByteReader, signal: string): Measurement[] {
  let measurement: Measurement | undefined;
  while (!reader.isAtEnd) {
    measurement = readMeasurement(reader, measurement);
    if (measurement.signal === signal) return [measurement];
  }
  return [];
}

function readEntries<Entry>(reader: ByteReader, read: (reader: ByteReader, previous?: Entry) => Entry): Entry[] {
  const entries: Entry[] = [];
  while (!reader.isAtEnd) {
    if (entries.length === MAX_ENTRIES) throw malformed("a record has too many entries");
    entries.push(read(reader, entries.at(-1)));
  }
  return entries;
}

function toSteps(value: number): number {
  return Math.round(value * STEPS_PER_UNIT);
}

function readSteps(reader: ByteReader): number {
  return reader.signed() / STEPS_PER_UNIT;
}

function writeTime(writer: ByteWriter, time: Instant): ByteWriter {
  return writer.unsigned(time.gpsSecond).unsigned(time.nanosecond);
}

function readTime(reader: ByteReader): Instant {
  return { gpsSecond: reader.unsigned(MAX_GPS_SECOND), nanosecond: reader.unsigned(999_999_999) };
}

/** The band and the clock are mostly those of the measurement before, so they are written only where they change. */
function writeMeasurement(writer: ByteWriter, it: Measurement, previous?: Measurement): void {
  const flagIfGiven = (value: number | undefined, flag: number) => value === undefined ? 0 : flag;
  const isSameBand = it.carrierHz === previous?.carrierHz && it.ambiguityS === previous?.ambiguityS;
  const flags = flagIfGiven(it.pseudorangeM, HAS.range) | flagIfGiven(it.dopplerHz, HAS.doppler) |
    flagIfGiven(it.snrDbHz, HAS.snr) | flagIfGiven(it.pseudorangeSigmaM, HAS.rangeSigma) |
    flagIfGiven(it.dopplerSigmaHz, HAS.dopplerSigma) | (isSameBand ? 0 : HAS.band) |
    (it.clockBiasS === previous?.clockBiasS ? 0 : HAS.bias) | (it.clockDrift === previous?.clockDrift ? 0 : HAS.drift);
  writer.text(it.signal).byte(flags);
  for (const value of [it.pseudorangeM, it.dopplerHz, it.snrDbHz]) {
    if (value !== undefined) writer.signed(toSteps(value));
  }
  // A sigma rounded to zero would claim a perfect measurement.
  for (const sigma of [it.pseudorangeSigmaM, it.dopplerSigmaHz]) {
    if (sigma !== undefined) writer.signed(Math.max(1, toSteps(sigma)));
  }
  if (flags & HAS.band) writeOptional(writer, it.carrierHz).float(it.ambiguityS);
  if (flags & HAS.bias) writeOptional(writer, it.clockBiasS);
  if (flags & HAS.drift) writeOptional(writer, it.clockDrift);
}

function readMeasurement(reader: ByteReader, previous?: Measurement): Measurement {
  const signal = reader.text(), flags = reader.byte();
  return {
    signal,
    pseudorangeM: flags & HAS.range ? readSteps(reader) : undefined,
    dopplerHz: flags & HAS.doppler ? readSteps(reader) : undefined,
    snrDbHz: flags & HAS.snr ? readSteps(reader) : undefined,
    pseudorangeSigmaM: flags & HAS.rangeSigma ? readSteps(reader) : undefined,
    dopplerSigmaHz: flags & HAS.dopplerSigma ? readSteps(reader) : undefined,
    carrierHz: flags & HAS.band ? readOptional(reader) : previous?.carrierHz,
    ambiguityS: flags & HAS.band ? reader.float() : previous?.ambiguityS ?? NaN,
    clockBiasS: flags & HAS.bias ? readOptional(reader) : previous?.clockBiasS,
    clockDrift: flags & HAS.drift ? readOptional(reader) : previous?.clockDrift,
  };
}

function writeOptional(writer: ByteWriter, value: number | undefined): ByteWriter {
  return value === undefined ? writer.byte(0) : writer.byte(1).float(value);
}

function readOptional(reader: ByteReader): number | undefined {
  return reader.unsigned(1) === 1 ? reader.float() : undefined;
}

const ELEMENT_FIELDS = [
  "meanMotionRevPerDay",
  "eccentricity",
  "inclinationDeg",
  "ascendingNodeDeg",
  "perigeeArgumentDeg",
  "meanAnomalyDeg",
  "bstar",
] as const;

function writeResult(writer: ByteWriter, { signal, dataEnd, orbit }: SharedResult): void {
  writeTime(writer.text(signal), dataEnd);
  writeOptional(writer, orbit?.sigmaM);
  if (!orbit) return;
  writeTime(writer, orbit.elements.epoch);
  for (const field of ELEMENT_FIELDS) writer.float(orbit.elements[field]);
}

function readResult(reader: ByteReader): SharedResult {
  const signal = reader.text(), dataEnd = readTime(reader), sigmaM = readOptional(reader);
  if (!isValidName(signal)) throw malformed("a signal's name is not allowed");
  if (sigmaM === undefined) return { signal, dataEnd };
  const epoch = readTime(reader);
  const fields = Object.fromEntries(ELEMENT_FIELDS.map((field) => [field, reader.float()]));
  const elements = { epoch, ...fields } as MeanElements;
  const isOrbit = elements.meanMotionRevPerDay > 0 && elements.eccentricity >= 0 && elements.eccentricity < 1;
  if (!isOrbit || sigmaM < 0) throw malformed("a result is not an orbit");
  return { signal, dataEnd, orbit: { elements, sigmaM } };
}
