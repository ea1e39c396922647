import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { firstBandCarrierHz, GLONASS_CENTRE_HZ, GLONASS_CHANNEL_SPACING_HZ } from "../gnss.ts";
import type { SatelliteRecord } from "./records.ts";

/** Over this change of range, neighbouring channels differ by 35 m of phase: ten times the noise of the code. */
const SPAN_M = 100_000;
const CHANNEL_TOLERANCE = 0.25;

interface Span {
  readonly pseudorangeM: number;
  readonly phaseCycles: number;
  /** What the span before this one gave. */
  readonly channel: number | undefined;
}

/**
 * Finds the frequency channels of GLONASS satellites, which RINEX 2 does not list, from their wavelengths: the change
 * of range over the change of phase. Two spans in a row have to agree, so that no slip or clock step can mislead.
 */
export class GlonassChannelFinder {
  readonly #spans = new Map<string, Span>();
  readonly #asked = new Set<string>();
  readonly #found = new Map<string, number>();

  /** The satellites that have been asked about in vain. */
  get unknown(): string[] {
    return [...this.#asked].filter((signal) => !this.#found.has(signal)).sort();
  }

  /** The satellite's channel, once that is known. */
  observe({ signal, pseudorangeM, phaseCycles, lostLock }: SatelliteRecord): number | undefined {
    this.#asked.add(signal);
    const found = this.#found.get(signal);
    if (found !== undefined || pseudorangeM === undefined || phaseCycles === undefined) return found;
    const start = lostLock ? undefined : this.#spans.get(signal);
    const changeM = pseudorangeM - (start?.pseudorangeM ?? NaN);
    if (Math.abs(changeM) < SPAN_M) return undefined;
    const carrierHz = SPEED_OF_LIGHT_MPS * (phaseCycles - (start?.phaseCycles ?? NaN)) / changeM;
    const measured = (carrierHz - GLONASS_CENTRE_HZ) / GLONASS_CHANNEL_SPACING_HZ;
    const nearest = Math.round(measured);
    const isClear = Math.abs(measured - nearest) < CHANNEL_TOLERANCE && firstBandCarrierHz("R", nearest) !== undefined;
    this.#spans.set(signal, { pseudorangeM, phaseCycles, channel: isClear ? nearest : undefined });
    if (isClear && nearest === start?.channel) this.#found.set(signal, nearest);
    return this.#found.get(signal);
  }
}
