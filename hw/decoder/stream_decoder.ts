import { type Instant, secondsBetween } from "../../src/astro/instant.ts";
import type { Vector3 } from "../../src/astro/vector.ts";
import { InputError, quote } from "../../src/base/input_error.ts";
import { ObservationLineParser } from "../../src/formats/observation_lines.ts";
import { LineSplitter, MAX_LINE_CHARS } from "../../src/formats/text.ts";
import type { Observation } from "../../src/observation/observation.ts";
import type { DecoderCounter, DecoderSink, SetupState } from "./decoder.ts";
import { Framer } from "./framer.ts";
import { RtcmDecoder } from "./rtcm.ts";
import { RXM_RAWX, UbxDecoder } from "./ubx.ts";
import { UbxPosition } from "./ubx_position.ts";

export const PROTOCOLS = ["ubx", "rtcm", "lines"] as const;
export type Protocol = typeof PROTOCOLS[number];

/** The kinds of traffic that can be told apart, to say why a stream gives no observations. */
export type Traffic = "ubx" | "rawx" | "rtcm" | "msm" | "nmea" | "no_clock" | "bad_lines" | "noise";

export interface StreamDecoderOptions {
  /** What messages call the stream. */
  readonly source: string;
  readonly station: string;
  /** The protocols to look for. The first to give measurements is followed, except that UBX goes before RTCM. */
  readonly protocols: readonly Protocol[];
  /** Holds back a u-blox's epochs while its NAV-CLOCK is missing or invalid. */
  readonly needsClock: boolean;
  /** Reference signals set the clock, so it may run free. */
  readonly hasReferences?: boolean;
  readonly setup?: SetupState;
  /** Within three days of the data, given the latest epoch so far. Only RTCM asks. */
  nearTime(latest: Instant | undefined): Instant;
  onPosition(ecefM: Vector3): void;
  /** Once for each kind of fault. The message starts with its place. */
  onWarning(message: string): void;
  onCount(counter: DecoderCounter): void;
  /** Every UBX message. The payload is valid only during the call. */
  onUbx?(message: number, payload: Uint8Array): void;
}

const NMEA_SENTENCE = /\$[A-Z]{4,6},[ -~]*\*[\dA-F]{2}$/;
/** The standard allows 82, which u-blox exceeds. */
const MAX_NMEA_CHARS = 120;
/** How much RTCM is held back in case UBX comes beside it; and how much where it did on an earlier connection. */
const UBX_WAIT_S = { atFirst: 1, onceHeard: 10 };
const MAX_HELD_OBSERVATIONS = 900;
const UNSTEERED =
  "its RTCM says that the receiver's clock is not steered, and does not give the offset, so its ranges " +
  'may be 300 km out; have it send UBX-RXM-RAWX and UBX-NAV-CLOCK, switch on clock steering, or use reference signals (clock = "references", or solve --reference)';

/** Turns a receiver's bytes, in pieces of any size, into observations. */
export class StreamDecoder {
  /** What has been heard since the caller last cleared it. */
  readonly traffic = new Set<Traffic>();
  /** Why the latest bad line was bad. */
  lineProblem = "";
  #protocol?: Protocol;
  #observations: Observation[] = [];
  /** RTCM's first epochs, until it is clear that no UBX comes with them. */
  #heldRtcm?: Observation[];
  #hasHeardRawx = false;
  #hasRtcmPosition = false;
  readonly #ubxPosition: UbxPosition;
  readonly #told = new Set<string>();
  readonly #framer: Framer;
  readonly #ubx: UbxDecoder;
  readonly #rtcm: RtcmDecoder;
  readonly #splitter: LineSplitter;
  readonly #lineParser: ObservationLineParser;

  constructor(private readonly options: StreamDecoderOptions) {
    const { source, station, onWarning } = options;
    const sink: DecoderSink = {
      epoch: (observations) => this.#observations.push(...observations),
      position: options.onPosition,
      fault: (counter, explain) => this.#fault(counter, explain),
      notice: (topic, message) => this.#isNews(topic) && onWarning(`${source}: ${message}`),
    };
    this.#ubx = new UbxDecoder(sink, options);
    // RTCM's position is one that the operator has set or surveyed.
    this.#ubxPosition = new UbxPosition({
      ...sink,
      position: (ecefM) => this.#hasRtcmPosition || sink.position(ecefM),
    });
    this.#rtcm = new RtcmDecoder({
      ...sink,
      epoch: (observations) => this.#takeRtcmEpoch(observations),
      position: (ecefM) => (this.#hasRtcmPosition = true, sink.position(ecefM)),
    }, options);
    if (options.protocols.includes("ubx")) this.#heldRtcm = [];
    this.#framer = new Framer({
      ubx: (message, payload) => this.#takeUbx(message, payload),
      rtcm: (payload) => this.#takeRtcm(payload),
      damaged: () => this.#fault("damaged_frames", () => "frames that fail their checksum were skipped"),
    });
    this.#splitter = new LineSplitter((line) => {
      this.#badLine(`${source}:${line}: the line is longer than ${MAX_LINE_CHARS} characters`);
    });
    // The first piece settles the encoding for good, and noise could pass for UTF-16.
    this.#splitter.push(new Uint8Array(0));
    this.#lineParser = new ObservationLineParser(source, { defaultStation: station, isLive: true });
    this.redetect();
  }

  /** Only comments or empty lines have come, by which a home-made receiver with nothing in view shows that it lives. */
  get isIdle(): boolean {
    return this.#accepts("lines") && this.traffic.size === 0;
  }

  /** Looks for every protocol again, as after a reconnection. A CSV header and the GLONASS channels are kept. */
  redetect(): void {
    this.#protocol = this.options.protocols.length === 1 ? this.options.protocols[0] : undefined;
    if (this.#hasHeardRawx) this.#heldRtcm ??= [];
    this.traffic.clear();
  }

  /** The stream broke off. The line that it was in must not be finished by the start of another. */
  dropOpenLine(): void {
    this.#splitter.end();
  }

  /** The observations that these bytes complete. */
  push(bytes: Uint8Array): Observation[] {
    if (this.#protocol !== "lines") this.#framer.push(bytes);
    // While frames bring no measurements, text is watched for the NMEA that would explain it.
    const isMeasuring = this.traffic.has("rawx") || this.traffic.has("msm");
    if (!isMeasuring) this.#takeLines(this.#splitter.push(bytes));
    return this.#observations.splice(0);
  }

  /** What was still held at the end of the stream. */
  end(): Observation[] {
    if (this.#framer.end()) this.options.onWarning(`${this.options.source}: it is cut short, within a message`);
    this.#takeLines([this.#splitter.end()]);
    this.#ubx.flush();
    this.#ubxPosition.flush();
    this.#rtcm.flush();
    this.#giveRtcm(this.#heldRtcm?.splice(0) ?? []);
    return this.#observations.splice(0);
  }

  #accepts(protocol: Protocol): boolean {
    return this.#protocol ? this.#protocol === protocol : this.options.protocols.includes(protocol);
  }

  /** A receiver may send the same measurements in two protocols, with different clocks. */
  #follow(protocol: Protocol): void {
    if (this.#accepts(protocol)) this.#protocol = protocol;
    else this.#fault("messages_of_other_protocol");
  }

  #takeUbx(message: number, payload: Uint8Array): void {
    this.options.onUbx?.(message, payload);
    this.#ubxPosition.decode(message, payload);
    if (message === RXM_RAWX && this.options.protocols.includes("ubx") && this.#protocol !== "lines") {
      // Only UBX tells the clock.
      this.#protocol = "ubx";
      this.#hasHeardRawx = true;
      this.#heldRtcm = undefined;
    }
    if (message === RXM_RAWX) this.#follow("ubx");
    if (this.#accepts("ubx")) this.traffic.add(message === RXM_RAWX ? "rawx" : "ubx");
    if (message !== RXM_RAWX || this.#accepts("ubx")) this.#ubx.decode(message, payload);
  }

  #takeRtcmEpoch(observations: Observation[]): void {
    if (!this.#accepts("rtcm")) return;
    const held = this.#heldRtcm;
    if (!held) return this.#giveRtcm(observations);
    held.push(...observations);
    const waitS = this.#hasHeardRawx ? UBX_WAIT_S.onceHeard : UBX_WAIT_S.atFirst;
    if (Math.abs(secondsBetween(held.at(-1)!.time, held[0]!.time)) < waitS && held.length < MAX_HELD_OBSERVATIONS) {
      return;
    }
    this.#heldRtcm = undefined;
    this.#giveRtcm(held);
  }

  #giveRtcm(observations: readonly Observation[]): void {
    const { source, hasReferences, onWarning } = this.options;
    this.#observations.push(...observations);
    const isDoubtful = observations.length > 0 && this.#rtcm.isUnsteered && !hasReferences;
    if (isDoubtful && this.#isNews("unsteered")) onWarning(`${source}: ${UNSTEERED}`);
  }

  #takeRtcm(payload: Uint8Array): void {
    const isMeasurement = RtcmDecoder.isMeasurement(payload);
    if (isMeasurement) this.#follow("rtcm");
    if (this.#accepts("rtcm")) this.traffic.add(isMeasurement ? "msm" : "rtcm");
    // The position is welcome beside another protocol's measurements.
    if (!isMeasurement || this.#accepts("rtcm")) this.#rtcm.decode(payload);
  }

  #takeLines(lines: readonly string[]): void {
    for (const line of lines) {
      if (NMEA_SENTENCE.test(line.slice(-MAX_NMEA_CHARS))) this.traffic.add("nmea");
      else if (this.#accepts("lines")) this.#takeLine(line);
    }
  }

  #takeLine(line: string): void {
    try {
      const observation = this.#lineParser.parse(line);
      if (!observation) return;
      this.#protocol = "lines";
      const { source, station } = this.options;
      if (observation.station === station) return void this.#observations.push(observation);
      this.#badLine(`${source}: a line is of station ${quote(observation.station)}; name ${quote(station)}, or none`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // Until the protocol is known, what is not even text is more likely a frame than a line.
      if (this.#protocol || !/[^\t -~]/.test(line)) this.#badLine(error.message);
      else this.traffic.add("noise");
    }
  }

  #badLine(message: string): void {
    if (!this.#accepts("lines")) return;
    this.traffic.add("bad_lines");
    this.lineProblem = message;
    if (this.#protocol !== "lines") return;
    this.options.onCount("bad_lines");
    if (this.#isNews("bad_lines")) this.options.onWarning(`${message} (such lines are skipped and counted)`);
  }

  #fault(counter: DecoderCounter, explain?: () => string): void {
    if (counter === "epochs_without_clock") this.traffic.add("no_clock");
    this.options.onCount(counter);
    if (explain && this.#isNews(counter)) this.options.onWarning(`${this.options.source}: ${explain()}`);
  }

  #isNews(topic: string): boolean {
    const isNews = !this.#told.has(topic);
    this.#told.add(topic);
    return isNews;
  }
}
