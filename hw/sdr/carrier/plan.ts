import { InputError } from "../../../src/base/input_error.ts";
import { type Band, bandAround, overlapOf, widthOf } from "../dsp/band.ts";
import type { MeasureOptions } from "../stream/measure_options.ts";
import { formatBand, formatMegahertz, passband, type Tuning } from "../stream/tuning.ts";
import { MAX_DOPPLER_FRACTION, searchedRateHzPerS } from "../waveform/waveform.ts";

/** Each kind, with the widest signal that it expects: 38,400 baud telemetry, and Meteor's 72,000 symbols a second. */
const BANDWIDTHS_HZ = { carrier: 1000, bpsk: 50_000, qpsk: 150_000, fsk: 50_000 } as const;
/** A passband no wider than this was cut to one signal by whoever recorded it, and all of it is searched. */
const ONE_CHANNEL_HZ = 60_000;
/** However low the carrier, a receiver's dial may be this far out. */
const MIN_REACH_HZ = 100;
/** Lower frequencies do not come through the ionosphere, so a line there is not expected to move. */
const LOWEST_SATELLITE_HZ = 20e6;

export type CarrierKind = keyof typeof BANDWIDTHS_HZ;
export const CARRIER_KINDS = Object.keys(BANDWIDTHS_HZ) as readonly CarrierKind[];

/** A transmitter's channel. */
export interface Tuned {
  /** What the user called it, for messages. */
  readonly source: string;
  readonly signal: string;
  /** The nominal carrier, against which Doppler is stated. */
  readonly carrierHz: number;
  /** The carrier is only the receiver's centre, for want of anything better. */
  readonly isCarrierAssumed: boolean;
}

export interface CarrierTarget extends Tuned {
  readonly kind: "carrier";
  readonly modulation: CarrierKind;
}

export interface SearchBand {
  /** Where the carrier is sought. */
  readonly searchBand: Band;
  readonly maxRateHzPerS: number;
}

export interface CarrierPlan extends SearchBand {
  /** With room for the signal's sidebands. */
  readonly channelBand: Band;
  readonly keepsSteady: boolean;
}

/** Throws an InputError for a channel that the stream does not hold. */
export function searchBandOf(tuned: Tuned, { tuning, maxDopplerHz }: MeasureOptions & { tuning: Tuning }): SearchBand {
  const { carrierHz } = tuned, sampled = passband(tuning);
  const reachHz = maxDopplerHz ?? Math.max(MIN_REACH_HZ, MAX_DOPPLER_FRACTION * carrierHz);
  const isAllSearched = maxDopplerHz === undefined && tuned.isCarrierAssumed && widthOf(sampled) <= ONE_CHANNEL_HZ;
  const searchBand = isAllSearched ? sampled : overlapOf(sampled, bandAround(carrierHz, Math.max(1, reachHz)));
  if (widthOf(searchBand) > 0) {
    return { searchBand, maxRateHzPerS: searchedRateHzPerS(carrierHz, Math.max(1, reachHz)) };
  }
  const problem = `its carrier, ${formatMegahertz(carrierHz)}, is not inside the sampled band of ${
    formatBand(sampled)
  }`;
  throw new InputError(tuned.source, `${problem}; check the centre frequency, which is in Hz`);
}

export function planCarrierSearch(target: CarrierTarget, settings: MeasureOptions & { tuning: Tuning }): CarrierPlan {
  const search = searchBandOf(target, settings), { lowHz, highHz } = search.searchBand;
  const isBare = target.modulation === "carrier";
  const marginHz = (isBare ? BANDWIDTHS_HZ.carrier : settings.bandwidthHz ?? BANDWIDTHS_HZ[target.modulation]) / 2;
  const keepsSteady = settings.keepsSteady ?? target.carrierHz < LOWEST_SATELLITE_HZ;
  return { ...search, channelBand: { lowHz: lowHz - marginHz, highHz: highHz + marginHz }, keepsSteady };
}
