/** What the survey's emissions mean to a detector that expects one signal in a channel. */
import { bandAround, isWithin, middleOf, widthOf } from "../dsp/band.ts";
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
