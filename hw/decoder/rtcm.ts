import { SECONDS_PER_DAY, SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import type { Instant } from "../../src/astro/instant.ts";
import type { Vector3 } from "../../src/astro/vector.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import {
  B1C_HZ,
  BEIDOU_BEHIND_GPS_S,
  firstBandCarrierHz,
  GLONASS_CHANNEL_OFFSET,
  gnssSignalName,
  type GnssSystem,
} from "../../src/formats/gnss.ts";
import { isOnGround } from "../../src/formats/stations_csv.ts";
import { gpsMsOf, instantFromGpsMs } from "../../src/observation/grid.ts";
import { type Observation, rangeRateToDopplerHz } from "../../src/observation/observation.ts";
import { DopplerFromPhase, type PhaseObservation } from "../../src/observation/phase_doppler.ts";
import type { DecoderSink } from "./decoder.ts";
import { isMsm, type Msm, type MsmCell, readMsm, signedBits, unsignedBits } from "./rtcm_msm.ts";
import { epochGpsMs, isNegativeEpoch, MS_PER_WEEK } from "./rtcm_time.ts";

const STATION_POSITION = 1005;
const STATION_POSITION_WITH_HEIGHT = 1006;
const GPS_EPHEMERIS = 1019;
const GLONASS_EPHEMERIS = 1020;
const POSITION_BYTES = 19;
const GPS_EPHEMERIS_BYTES = 61;
const GLONASS_EPHEMERIS_BYTES = 45;
const BROADCAST_WEEK_MODULUS = 1024;
/** The most messages that are gathered into one epoch. */
const MAX_EPOCH_MESSAGES = 32;
/** Where two levels have come for one epoch, the poorer is passed over for this long after each richer one. */
const RICHER_HOLDS_MS = 5000;

export interface RtcmOptions {
  readonly station: string;
  /** Within three days of the data, given the latest epoch so far: RTCM tells only the time of the week. */
  nearTime(latest: Instant | undefined): Instant;
}

interface TimedMsm {
  readonly system: GnssSystem;
  readonly cells: Msm["cells"];
  readonly gpsMs: number;
  readonly richness: number;
}

/** Gathers MSM4 to MSM7 into epochs of observations, and reads the position and the GLONASS channels. */
export class RtcmDecoder {
  /** As the latest measurements say. */
  isUnsteered = false;
  #messages: TimedMsm[] = [];
  readonly #richest = new Map<GnssSystem, { gpsMs: number; richness: number; isDoubled: boolean }>();
  #latest?: Instant;
  #position?: Vector3;
  /** Set once a phase comes without its Doppler, since it holds epochs back. */
  #dopplerFromPhase?: DopplerFromPhase;
  readonly #glonassChannels = new Map<number, number>();
  readonly #lockIndicators = new Map<string, number>();

  constructor(private readonly sink: DecoderSink, private readonly options: RtcmOptions) {}

  /** Whether it is a message with measurements that can be read. */
  static isMeasurement(payload: Uint8Array): boolean {
    const type = typeOf(payload);
    return isMsm(type) && type % 10 >= 4;
  }

  decode(payload: Uint8Array): void {
    const type = typeOf(payload);
    if (isMsm(type)) this.#gather(readMsm(type, payload));
    else if (type === STATION_POSITION || type === STATION_POSITION_WITH_HEIGHT) this.#readPosition(payload);
    else if (type === GLONASS_EPHEMERIS && payload.length >= GLONASS_EPHEMERIS_BYTES) {
      this.#glonassChannels.set(unsignedBits(payload, 12, 6), unsignedBits(payload, 18, 5) - GLONASS_CHANNEL_OFFSET);
    } else if (type === GPS_EPHEMERIS && payload.length >= GPS_EPHEMERIS_BYTES) {
      this.#checkWeek(unsignedBits(payload, 18, 10));
    }
  }

  /** Gives out everything that is held. */
  flush(): void {
    this.#closeEpoch();
    this.#deliver(this.#dopplerFromPhase?.flush() ?? []);
  }

  #gather(msm: Msm | undefined): void {
    if (!msm) return this.sink.fault("malformed_messages");
    const { system, cells, epochField, hasMore, richness } = msm;
    if (system) {
      const gpsMs = epochGpsMs(system, epochField, gpsMsOf(this.options.nearTime(this.#latest)));
      if (gpsMs === undefined) return this.sink.fault("malformed_messages");
      if (isNegativeEpoch(system, epochField)) this.sink.fault("beidou_times_mended", () => NEGATIVE_BEIDOU_TIME);
      // The message that should have ended the epoch before was lost.
      if (this.#messages.some((held) => held.system === system && held.gpsMs !== gpsMs)) this.#closeEpoch();
      this.#messages.push({ system, cells, gpsMs, richness });
      this.isUnsteered = msm.isUnsteered;
    }
    if (!hasMore || this.#messages.length >= MAX_EPOCH_MESSAGES) this.#closeEpoch();
  }

  #closeEpoch(): void {
    const messages = this.#messages.sort((a, b) => b.richness - a.richness).filter((it) => this.#isRichest(it));
    this.#messages = [];
    const anchor = messages.find(({ system }) => system !== "R" && system !== "C");
    const byTime = new Map<number, PhaseObservation[]>();
    for (const message of messages) {
      const gpsMs = anchor ? this.#reconcile(message, anchor.gpsMs) : message.gpsMs;
      if (gpsMs === undefined) continue;
      const samples = byTime.get(gpsMs) ?? [];
      byTime.set(gpsMs, samples);
      this.#latest = samples[0]?.observation.time ?? instantFromGpsMs(gpsMs);
      for (const cell of message.cells) this.#addSample(samples, message.system, cell, this.#latest);
    }
    for (const samples of byTime.values()) {
      this.#deliver(this.#dopplerFromPhase?.push(samples) ?? samples.map(({ observation }) => observation));
    }
  }

  /** A receiver may send the same measurements at two levels, such as MSM4 and MSM7. */
  #isRichest({ system, gpsMs, richness }: TimedMsm): boolean {
    const richest = this.#richest.get(system), gapMs = Math.abs(gpsMs - (richest?.gpsMs ?? Infinity));
    const isDoubled = gapMs <= RICHER_HOLDS_MS && (richest!.isDoubled || gapMs === 0 && richest!.richness !== richness);
    const isPoorer = isDoubled && richness < richest!.richness;
    this.#richest.set(system, isPoorer ? { ...richest!, isDoubled } : { gpsMs, richness, isDoubled });
    // A richer one that comes only after its epoch has been given out is too late for that epoch.
    return !isPoorer && !(isDoubled && gapMs === 0 && richness > richest!.richness);
  }

  /** The messages of one epoch are simultaneous, which shows up an encoder that has a time scale wrong. */
  #reconcile({ system, gpsMs }: TimedMsm, anchorMs: number): number | undefined {
    const aheadS = (gpsMs - anchorMs) / 1000;
    if (system === "C" && aheadS === BEIDOU_BEHIND_GPS_S) {
      this.sink.fault(
        "beidou_times_mended",
        () => "BeiDou epochs are in GPS time, not 14 s behind it; this was mended",
      );
      return anchorMs;
    }
    if (system !== "R") return gpsMs;
    // GLONASS may leave its day unknown.
    if (aheadS % SECONDS_PER_DAY === 0) return anchorMs;
    const offS = wrapCentred(aheadS, SECONDS_PER_DAY);
    const explain = (): string =>
      `GLONASS was ${offS} s off the rest of its epoch and was held back; the receiver's leap seconds are stale, or ` +
      "a new one has to be configured";
    return void this.sink.fault("glonass_with_stale_leap_seconds", explain);
  }

  #addSample(samples: PhaseObservation[], system: GnssSystem, cell: MsmCell, time: Instant): void {
    const { pseudorangeM, phaseRangeM, rateMps, snrDbHz, lockIndicator } = cell;
    const signal = gnssSignalName(system, cell.number)!;
    const carrierHz = system === "R" ? this.#glonassCarrierHz(cell) : cell.isB1c ? B1C_HZ : firstBandCarrierHz(system);
    const dopplerHz = carrierHz && rateMps !== undefined ? rangeRateToDopplerHz(rateMps, carrierHz) : undefined;
    if (pseudorangeM === undefined && dopplerHz === undefined) return;
    // An encoder may give each signal a message of its own.
    if (cell.isB1c && samples.some(({ observation }) => observation.signal === signal)) return;
    const phaseCycles = carrierHz && phaseRangeM && phaseRangeM * carrierHz / SPEED_OF_LIGHT_MPS;
    if (dopplerHz === undefined && phaseCycles !== undefined) {
      this.#dopplerFromPhase ??= new DopplerFromPhase((message) => this.sink.notice("phase_sign", message));
    }
    let lostLock = false;
    if (this.#dopplerFromPhase) {
      lostLock = lockIndicator < (this.#lockIndicators.get(signal) ?? 0);
      this.#lockIndicators.set(signal, lockIndicator);
    }
    const { station } = this.options;
    const observation = { time, station, signal, pseudorangeM, dopplerHz, carrierHz, ambiguityS: 0, snrDbHz };
    samples.push({ observation, phaseCycles, lostLock });
  }

  #glonassCarrierHz({ number, glonassChannel }: MsmCell): number | undefined {
    // In an MSM the two values above the highest channel mean that it is unknown.
    if (glonassChannel !== undefined && glonassChannel <= 6) this.#glonassChannels.set(number, glonassChannel);
    const carrierHz = firstBandCarrierHz("R", this.#glonassChannels.get(number));
    if (!carrierHz) this.sink.fault("glonass_without_channel", () => NO_GLONASS_CHANNEL);
    return carrierHz;
  }

  #deliver(observations: Observation[]): void {
    if (observations.length > 0) this.sink.epoch(observations);
  }

  /** The antenna's reference point. The height in 1006 is that of this point above the marker, and is not added. */
  #readPosition(payload: Uint8Array): void {
    if (payload.length < POSITION_BYTES) return this.sink.fault("malformed_messages");
    const axisM = (at: number): number =>
      (signedBits(payload, at, 19) * 2 ** 19 + unsignedBits(payload, at + 19, 19)) / 1e4;
    const ecefM: Vector3 = [axisM(34), axisM(74), axisM(114)];
    if (!isOnGround(ecefM) || ecefM.every((value, k) => value === this.#position?.[k])) return;
    this.#position = ecefM;
    this.sink.position(ecefM);
  }

  /** An ephemeris may be of the week before or after, so only a larger difference tells of a wrong date. */
  #checkWeek(broadcastWeek: number): void {
    if (!this.#latest) return;
    const weeks = wrapCentred(broadcastWeek - Math.floor(gpsMsOf(this.#latest) / MS_PER_WEEK), BROADCAST_WEEK_MODULUS);
    if (Math.abs(weeks) <= 1) return;
    const where = `${Math.abs(weeks)} weeks ${weeks > 0 ? "later" : "earlier"}`;
    this.sink.notice("week", `its GPS ephemerides are from ${where} than its epochs were dated; check the date`);
  }
}

function typeOf(payload: Uint8Array): number {
  return payload.length < 2 ? 0 : unsignedBits(payload, 0, 12);
}

const NO_GLONASS_CHANNEL = "GLONASS has no carrier or Doppler until its frequency channel is known; MSM4 and MSM6 " +
  "lack it, so send message 1020 too";
const NEGATIVE_BEIDOU_TIME = "BeiDou epochs are negative at the start of the GPS week; this was mended";
