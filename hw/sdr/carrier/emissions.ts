/** What the survey's emissions mean to a detector that expects one signal in a channel. */
import { type Band, bandAround, isWithin, middleOf, widthOf } from "../dsp/band.ts";
import type { Tone } from "../dsp/spectrum.ts";
import type { Emission } from "../survey/emissions.ts";

/** An idle pattern has at least this many lines, which reach this many times their RMS distance from its middle. */
const MIN_IDLE_TONES = 4;
const IDLE_REACH = 2;
/** A sidelobe has at most this share of a signal's power, and lies within so many of its widths. */
const MAX_SIDELOBE_SHARE = 0.2;
const SIDELOBE_REACH = 1.5;
/** An emission further above its sides than this stands on a filter's stopband. */
const MAX_SNR = 1000;
/** The tones of keying that fits a narrow FM channel are at most this far apart. Channels are further. */
const MAX_SHIFT_HZ = 10_000;
/** Their powers are within this ratio, as data may use one tone more. */
const TONE_POWER_RATIO = 4;

export interface KeyedEmission extends Emission {
  /** The lines in its spectrum are part of it, and no spurs. */
  readonly hasOwnLines?: boolean;
}

/** Keying with a wide shift makes a hump about each tone. One alone would pass for MSK, so the two become one. */
export function withTonesJoined(humps: readonly Emission[]): KeyedEmission[] {
  const [first, ...others] = humps;
  if (!first) return [];
  const twin = others.find((other) => areTwoTones(first, other));
  return [twin ? joined(first, twin) : first, ...withTonesJoined(others.filter((other) => other !== twin))];
}

function areTwoTones(a: Emission, b: Emission): boolean {
  return !isWithin(a.centreHz, b.extent) && !isWithin(b.centreHz, a.extent) &&
    Math.abs(a.centreHz - b.centreHz) <= MAX_SHIFT_HZ &&
    Math.max(a.fromS, b.fromS) < Math.min(a.toS, b.toS) &&
    Math.max(a.power / b.power, b.power / a.power) < TONE_POWER_RATIO;
}

function joined(a: Emission, b: Emission): KeyedEmission {
  const across = (x: Band, y: Band): Band => ({
    lowHz: Math.min(x.lowHz, y.lowHz),
    highHz: Math.max(x.highHz, y.highHz),
  });
  return {
    ...a,
    band: across(a.band, b.band),
    occupied: across(a.occupied, b.occupied),
    extent: across(a.extent, b.extent),
    centreHz: (a.centreHz + b.centreHz) / 2,
    centreSigmaHz: Math.hypot(a.centreSigmaHz, b.centreSigmaHz) / 2,
    power: a.power + b.power,
    hasOwnLines: true,
  };
}

/** A transmitter that sends only an idle pattern is all lines, and leaves no hump once those are gone. */
export function emissionOfTones(tones: readonly Tone[], durationS: number): Emission | undefined {
  if (tones.length < MIN_IDLE_TONES) return undefined;
  const power = tones.reduce((sum, tone) => sum + tone.power, 0);
  const meanOf = (valueOf: (hz: number) => number): number =>
    tones.reduce((sum, tone) => sum + tone.power * valueOf(tone.frequencyHz), 0) / power;
  const middleHz = meanOf((hz) => hz),
    band = bandAround(middleHz, IDLE_REACH * Math.sqrt(meanOf((hz) => (hz - middleHz) ** 2)));
  const times = { fromS: 0, middleS: durationS / 2, toS: durationS };
  const centre = { centreHz: middleHz, centreSigmaHz: widthOf(band) / 2 };
  return { band, occupied: band, extent: band, ...times, ...centre, floorPerHz: 0, power, sigmas: Infinity };
}

/** An emission that is a whole passband has no noise beside it, but a hump on it at the carrier has. */
export function cn0Of(emission: Emission, all: readonly Emission[], carrierHz: number): number {
  const snrOf = ({ power, floorPerHz, band }: Emission): number => power / floorPerHz / widthOf(band);
  const best =
    [emission, ...all].find((each) =>
      snrOf(each) < MAX_SNR && isWithin(carrierHz, each.band) && each.power > MAX_SIDELOBE_SHARE * emission.power
    ) ?? emission;
  return Math.min(snrOf(best), MAX_SNR) * widthOf(best.band);
}

/** A hump on a signal, as its idle pattern makes, and a sidelobe beside it, have lines of their own. */
export function isPartOf(emission: Emission, signal: Emission): boolean {
  const isWeak = emission.power < MAX_SIDELOBE_SHARE * signal.power;
  return isWithin(
    middleOf(emission.band),
    bandAround(middleOf(signal.band), (isWeak ? SIDELOBE_REACH : 0.5) * widthOf(signal.band)),
  );
}
