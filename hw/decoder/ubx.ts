import { type Instant, instantFromGps, SECONDS_PER_WEEK } from "../../src/astro/instant.ts";
import { gpsMinusUtcS } from "../../src/astro/utc.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import {
  B1C_HZ,
  firstBandCarrierHz,
  GLONASS_CHANNEL_OFFSET,
  gnssSignalName,
  type GnssSystem,
} from "../../src/formats/gnss.ts";
import type { Observation } from "../../src/observation/observation.ts";
import { type DecoderSink, howToEnable, type SetupState } from "./decoder.ts";

export const RXM_RAWX = 0x0215;
export const NAV_CLOCK = 0x0122;

const RAWX_HEADER_BYTES = 16;
const RAWX_MEASUREMENT_BYTES = 32;
const NAV_CLOCK_BYTES = 20;
const LEAP_SECONDS_KNOWN = 0x01;
const PSEUDORANGE_VALID = 0x01;

/** The receivers that send RAWX are younger than week 1024, so an earlier week is one still counting from power-on. */
const FIRST_REAL_WEEK = 1024;
const LAST_REAL_WEEK = 8191;
/** A pseudo-range past a few light seconds, or a Doppler past any orbit's, is not a measurement. */
const MAX_PSEUDORANGE_M = 1e9;
const MAX_DOPPLER_HZ = 1e6;
/** Until it has a fix, a receiver reports a bias of 0 with an accuracy of 20 ms. */
const WORST_CLOCK_ACCURACY_NS = 1000;
/** Several times that of the worst crystal. */
const MAX_CLOCK_DRIFT = 3e-4;
/** The furthest that a RAWX tag lies from the navigation epoch of the same measurements. */
const MAX_TAG_OFFSET_S = 0.02;

interface Constellation {
  readonly system: GnssSystem;
  /** svId less the RINEX number. */
  readonly numberOffset: number;
  /** The sigIds of the open first-band signal. */
  readonly signalIds: readonly number[];
}

/** The pilot and the data. */
const B1C_SIGNAL_IDS = [5, 6];

/** By gnssId. Galileo's ids are E1 C and E1 B; BeiDou's are B1I with D1 and with D2 data; QZSS's are C/A and C/B. */
const CONSTELLATIONS: readonly (Constellation | undefined)[] = [
  { system: "G", numberOffset: 0, signalIds: [0] },
  { system: "S", numberOffset: 100, signalIds: [0] },
  { system: "E", numberOffset: 0, signalIds: [0, 1] },
  { system: "C", numberOffset: 0, signalIds: [0, 1, ...B1C_SIGNAL_IDS] },
  undefined,
  { system: "J", numberOffset: 0, signalIds: [0, 12] },
  { system: "R", numberOffset: 0, signalIds: [0] },
];

/** Its clock is filled in once the NAV-CLOCK of its epoch has come. */
type PendingObservation = { -readonly [Key in keyof Observation]: Observation[Key] };

interface ClockReport {
  readonly timeOfWeekS: number;
  /** True time is the navigation epoch less this, which stays within half a millisecond. */
  readonly fractionS: number;
  readonly drift: number;
  readonly isValid: boolean;
}

/** Turns RXM-RAWX into observations, each with the clock from the NAV-CLOCK just before or after it. */
export class UbxDecoder {
  #pending?: { readonly timeOfWeekS: number; readonly observations: PendingObservation[] };
  #clock?: ClockReport;
  #epochsBeforeAnyClock = 0;

  /** With `needsClock`, a receiver that sends NAV-CLOCK has its epochs held back while that is missing or invalid. */
  constructor(
    private readonly sink: DecoderSink,
    private readonly options: { station: string; needsClock: boolean; setup?: SetupState },
  ) {}

  decode(message: number, payload: Uint8Array): void {
    if (message !== RXM_RAWX && message !== NAV_CLOCK) return;
    const view = new DataView(payload.buffer, payload.byteOffset, payload.length);
    if (message === RXM_RAWX) this.#readRawx(view);
    else this.#readClock(view);
    if (this.#tagOffsetS() !== undefined) this.flush();
  }

  /** Gives out the epoch that is waiting for its clock. */
  flush(): void {
    if (!this.#pending) return;
    const { observations } = this.#pending, clock = this.#clock, offsetS = this.#tagOffsetS();
    this.#pending = undefined;
    if (clock?.isValid && offsetS !== undefined) {
      for (const observation of observations) {
        observation.clockBiasS = Math.round((offsetS + clock.fractionS) * 1e9) / 1e9;
        observation.clockDrift = clock.drift;
      }
    } else if (this.options.needsClock) {
      if (clock) return this.sink.fault("epochs_without_clock");
      this.#noteNoClock();
    }
    this.sink.epoch(observations);
  }

  /** The waiting epoch's tag minus the latest navigation epoch, where the two belong together. */
  #tagOffsetS(): number | undefined {
    if (!this.#pending || !this.#clock) return undefined;
    const offsetS = wrapCentred(this.#pending.timeOfWeekS - this.#clock.timeOfWeekS, SECONDS_PER_WEEK);
    return Math.abs(offsetS) <= MAX_TAG_OFFSET_S ? offsetS : undefined;
  }

  #noteNoClock(): void {
    // The first epochs may come before the receiver has been configured.
    if (++this.#epochsBeforeAnyClock !== 10) return;
    this.sink.notice(
      "no_clock",
      "UBX-RXM-RAWX is arriving but no UBX-NAV-CLOCK, so the clock is milliseconds off by an unknown amount; " +
        `${howToEnable(this.options.setup, "NAV-CLOCK")}, or set clock = "references"`,
    );
  }

  #readClock(view: DataView): void {
    if (view.byteLength !== NAV_CLOCK_BYTES) return this.sink.fault("malformed_messages");
    const drift = view.getInt32(8, true) / 1e9;
    this.#clock = {
      timeOfWeekS: view.getUint32(0, true) / 1e3,
      fractionS: wrapCentred(view.getInt32(4, true), 1e6) / 1e9,
      drift,
      isValid: view.getUint32(12, true) <= WORST_CLOCK_ACCURACY_NS && Math.abs(drift) < MAX_CLOCK_DRIFT,
    };
  }

  #readRawx(view: DataView): void {
    this.flush();
    const count = (view.byteLength - RAWX_HEADER_BYTES) / RAWX_MEASUREMENT_BYTES;
    if (count < 0 || count !== view.getUint8(11)) return this.sink.fault("malformed_messages");
    const timeOfWeekS = view.getFloat64(0, true), week = view.getUint16(8, true);
    if (!(week >= FIRST_REAL_WEEK && week <= LAST_REAL_WEEK && timeOfWeekS >= 0 && timeOfWeekS <= SECONDS_PER_WEEK)) {
      const explain = (): string => `epochs of GPS week ${week} were held back; a cold receiver does not know the date`;
      return this.sink.fault("epochs_without_time", explain);
    }
    const time = instantFromGps(week * SECONDS_PER_WEEK, timeOfWeekS);
    const trustsGlonass = this.#checkLeapSeconds(view, time);
    const observations: PendingObservation[] = [];
    for (let at = RAWX_HEADER_BYTES; at < view.byteLength; at += RAWX_MEASUREMENT_BYTES) {
      const observation = this.#readMeasurement(view, at, time);
      if (!observation) continue;
      const twin = observations.findIndex(({ signal }) => signal === observation.signal);
      if (twin >= 0) {
        // B1C gives way to B1I.
        if (observations[twin]!.carrierHz === B1C_HZ && observation.carrierHz !== B1C_HZ) {
          observations[twin] = observation;
        }
      } else if (trustsGlonass || observation.signal[0] !== "R") observations.push(observation);
      else this.sink.fault("glonass_with_stale_leap_seconds", () => STALE_LEAP_SECONDS);
    }
    if (observations.length > 0) this.#pending = { timeOfWeekS, observations };
  }

  /** Tags are in GPS time, so only GLONASS, which keeps UTC, depends on the receiver's leap seconds. */
  #checkLeapSeconds(view: DataView, time: Instant): boolean {
    const theirsS = view.getInt8(10), oursS = gpsMinusUtcS(time);
    if (theirsS === oursS) return true;
    const isKnown = (view.getUint8(12) & LEAP_SECONDS_KNOWN) !== 0;
    if (isKnown && theirsS > oursS) {
      const message = `the receiver counts ${theirsS} leap seconds and earshot ${oursS}; configure the new leap second`;
      this.sink.notice("leap_seconds", message);
    }
    return isKnown;
  }

  #readMeasurement(view: DataView, at: number, time: Instant): PendingObservation | undefined {
    const constellation = CONSTELLATIONS[view.getUint8(at + 20)];
    if (!constellation?.signalIds.includes(view.getUint8(at + 22))) return undefined;
    const { system, numberOffset } = constellation;
    const signal = gnssSignalName(system, view.getUint8(at + 21) - numberOffset);
    const pseudorangeM = view.getFloat64(at, true), dopplerHz = view.getFloat32(at + 16, true);
    const hasRange = (view.getUint8(at + 30) & PSEUDORANGE_VALID) !== 0 && pseudorangeM !== 0 &&
      Math.abs(pseudorangeM) < MAX_PSEUDORANGE_M;
    if (!signal || !(Math.abs(dopplerHz) < MAX_DOPPLER_HZ) || (!hasRange && dopplerHz === 0)) return undefined;
    const isB1c = B1C_SIGNAL_IDS.includes(view.getUint8(at + 22));
    const carrierHz = isB1c ? B1C_HZ : firstBandCarrierHz(system, view.getUint8(at + 23) - GLONASS_CHANNEL_OFFSET);
    if (!carrierHz) return void this.sink.fault("glonass_without_channel");
    return {
      time,
      station: this.options.station,
      signal,
      pseudorangeM: hasRange ? pseudorangeM : undefined,
      dopplerHz,
      carrierHz,
      ambiguityS: 0,
      clockBiasS: undefined,
      clockDrift: undefined,
      snrDbHz: view.getUint8(at + 26) || undefined,
      pseudorangeSigmaM: hasRange ? (1 << (view.getUint8(at + 27) & 0x0f)) / 100 : undefined,
      dopplerSigmaHz: (1 << (view.getUint8(at + 29) & 0x0f)) / 500,
    };
  }
}

const STALE_LEAP_SECONDS = "the receiver's leap seconds are stale, so GLONASS was held back; it learns them within " +
  "13 minutes of tracking GPS";
