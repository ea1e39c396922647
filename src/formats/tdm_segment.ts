/** What one segment of a Tracking Data Message means in earshot's terms. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { addSeconds, type Instant } from "../astro/instant.ts";
import { InputError, quote } from "../base/input_error.ts";
import { unescapeName } from "./ascii_name.ts";
import { parseCcsdsNumber, parseCcsdsTime } from "./ccsds.ts";
import { nameProblem, normalName } from "./names.ts";

/** How far each time system runs ahead of GPS time. */
const AHEAD_OF_GPS_S = new Map([["GPS", 0], ["TAI", 19], ["TT", 51.184]]);
const METRES_PER_RANGE_UNIT = new Map([["KM", 1000], ["S", SPEED_OF_LIGHT_MPS]]);
/** From the time tag to the middle of the count, in intervals. */
const INTERVALS_TO_MIDDLE = new Map([["START", 0.5], ["MIDDLE", 0], ["END", -0.5]]);
/** A period that was written as a distance comes back exact when rounded to this many figures. */
const PERIOD_DIGITS = 13;

/** The keywords between META_START and META_STOP. */
export class Metadata {
  readonly #values = new Map<string, string>();

  /** `segmentNumber` counts the segments of the file. */
  constructor(readonly place: string, readonly segmentNumber: number) {}

  get size(): number {
    return this.#values.size;
  }

  set(keyword: string, value: string): void {
    this.#values.set(keyword, value);
  }

  /** In capitals; empty where it is absent. */
  word(keyword: string): string {
    return this.#values.get(keyword)?.toUpperCase() ?? "";
  }

  /** 0 where it is absent. */
  number(keyword: string): number {
    const text = this.#values.get(keyword) || "0", value = parseCcsdsNumber(text);
    if (value === undefined) throw new InputError(this.place, `${keyword} is ${quote(text)}; expected a number`);
    return value;
  }

  participant(index: string): string {
    const keyword = `PARTICIPANT_${index}`, name = normalName(unescapeName(this.#values.get(keyword) ?? ""));
    const problem = nameProblem(name);
    if (problem) throw new InputError(this.place, `${keyword} ${problem}`);
    return name;
  }

  /** The participants' numbers along a path. */
  path(keyword: string): string[] {
    return this.word(keyword).split(",").map((index) => index.trim());
  }
}

/** A number of one of these kinds is either what `station` measured, or that minus what `reference` did. */
export interface Reading {
  readonly kind: "rangeM" | "rateMps" | "receivedHz" | "transmittedHz" | "transmittedHzPerS";
  readonly time: Instant;
  readonly value: number;
}

/** One transmitter, heard one-way at one station or as a difference between two. */
export class Segment {
  readonly number: number;
  readonly signal: string;
  readonly station: string;
  readonly reference?: string;
  /** As the file names it; empty where it does not. */
  readonly band: string;
  readonly ambiguityS: number;
  /** What is added to every received frequency; by custom it is near the carrier. */
  readonly frequencyOffsetHz: number;
  readonly #transmitterIndex: string;
  readonly #receiverIndex: string;
  readonly #metresPerUnit?: number;
  readonly #delayM: number;

  /** The segment, or why its measurements are of no use here. */
  static from(metadata: Metadata): Segment | string {
    const timeSystem = metadata.word("TIME_SYSTEM");
    const mode = metadata.word("MODE") || (metadata.word("PATH") && "SEQUENTIAL");
    if (timeSystem !== "UTC" && !AHEAD_OF_GPS_S.has(timeSystem)) {
      return `its TIME_SYSTEM is ${quote(timeSystem)}, not UTC, GPS, TAI or TT`;
    }
    if (mode !== "SEQUENTIAL" && mode !== "SINGLE_DIFF") return "it has no signal path";
    const paths = (mode === "SEQUENTIAL" ? ["PATH"] : ["PATH_1", "PATH_2"]).map((keyword) => metadata.path(keyword));
    const longPath = paths.find((path) => path.length !== 2);
    if (longPath) return `its path, ${quote(longPath.join())}, is not one-way`;
    if (paths.some((path) => path[0] !== paths[0]![0])) return "its two paths start at different transmitters";
    if (metadata.word("TIMETAG_REF") === "TRANSMIT") return "its times are those of transmission, not reception";
    return new Segment(metadata, paths[0]![0]!, paths.map((path) => path[1]!));
  }

  private constructor(private readonly metadata: Metadata, transmitter: string, receivers: readonly string[]) {
    const receiver = receivers.at(-1)!, reference = receivers.at(-2);
    this.number = metadata.segmentNumber;
    this.signal = metadata.participant(transmitter);
    this.station = metadata.participant(receiver);
    this.reference = reference === undefined ? undefined : metadata.participant(reference);
    this.band = metadata.word("RECEIVE_BAND") || metadata.word("TRANSMIT_BAND");
    this.frequencyOffsetHz = metadata.number("FREQ_OFFSET");
    this.#transmitterIndex = transmitter;
    this.#receiverIndex = receiver;
    this.#metresPerUnit = METRES_PER_RANGE_UNIT.get(metadata.word("RANGE_UNITS") || "KM");
    const modulusM = metadata.number("RANGE_MODULUS") * (this.#metresPerUnit ?? 0);
    if (!(modulusM >= 0 && modulusM < Infinity)) throw new InputError(metadata.place, "RANGE_MODULUS is out of range");
    this.ambiguityS = Number((modulusM / SPEED_OF_LIGHT_MPS).toPrecision(PERIOD_DIGITS));
    const referenceDelayS = reference === undefined ? 0 : metadata.number(`RECEIVE_DELAY_${reference}`);
    this.#delayM = SPEED_OF_LIGHT_MPS * (metadata.number(`RECEIVE_DELAY_${receiver}`) - referenceDelayS);
  }

  /** A time tag in the segment's time system. */
  time(text: string): Instant | undefined {
    const aheadS = AHEAD_OF_GPS_S.get(this.metadata.word("TIME_SYSTEM"));
    const time = parseCcsdsTime(text, aheadS === undefined ? "utc" : "gps");
    return time && aheadS ? addSeconds(time, -aheadS) : time;
  }

  /** One line of data in SI units, or undefined for a kind that is of no use here. */
  reading(keyword: string, time: Instant, value: number): Reading | undefined {
    switch (keyword) {
      case "RANGE": {
        if (this.#metresPerUnit === undefined) return undefined;
        return {
          kind: "rangeM",
          time,
          value: (value + this.#correction("RANGE")) * this.#metresPerUnit - this.#delayM,
        };
      }
      case "DOPPLER_INSTANTANEOUS":
        return { kind: "rateMps", time, value: (value + this.#correction("DOPPLER")) * 1000 };
      case "DOPPLER_INTEGRATED":
        return { kind: "rateMps", time: this.#midCount(time), value: (value + this.#correction("DOPPLER")) * 1000 };
      case "RECEIVE_FREQ":
      case `RECEIVE_FREQ_${this.#receiverIndex}`: {
        const receivedHz = value + this.frequencyOffsetHz + this.#correction("RECEIVE");
        return { kind: "receivedHz", time: this.#midCount(time), value: receivedHz };
      }
      case `TRANSMIT_FREQ_${this.#transmitterIndex}`:
        return { kind: "transmittedHz", time, value: value + this.#correction("TRANSMIT") };
      case `TRANSMIT_FREQ_RATE_${this.#transmitterIndex}`:
        return { kind: "transmittedHzPerS", time, value };
      default:
        return undefined;
    }
  }

  #correction(kind: string): number {
    return this.metadata.word("CORRECTIONS_APPLIED") === "NO" ? this.metadata.number(`CORRECTION_${kind}`) : 0;
  }

  /** A count over an interval is taken for the rate at its middle. */
  #midCount(time: Instant): Instant {
    const intervals = INTERVALS_TO_MIDDLE.get(this.metadata.word("INTEGRATION_REF"));
    return intervals ? addSeconds(time, intervals * this.metadata.number("INTEGRATION_INTERVAL")) : time;
  }
}
