/** What small satellites send, as functions of time. The data is a hash of each symbol's number. */
import { TWO_PI } from "../../../src/astro/constants.ts";
import { scramble32 } from "../../../src/base/random.ts";

/** The carrier's complex amplitude at one moment, and how far its frequency is moved. */
export interface Keying {
  readonly re: number;
  readonly im: number;
  readonly shiftHz: number;
}

export type Modulation = (timeS: number, seed: number) => Keying;

/** From 0 to 1. */
function dataAt(symbol: number, seed: number): number {
  return scramble32(Math.floor(symbol) + scramble32(seed)) / 2 ** 32;
}

/** Symbols of -1 and 1, which pass smoothly into each other. */
function levelAt(symbol: number, seed: number): number {
  const whole = Math.floor(symbol);
  const blend = (symbol - whole) ** 2 * (3 - 2 * (symbol - whole));
  return (1 - blend) * Math.sign(dataAt(whole, seed) - 0.5) + blend * Math.sign(dataAt(whole + 1, seed) - 0.5);
}

function shifted(shiftHz: number): Keying {
  return { re: 1, im: 0, shiftHz };
}

export const CARRIER: Modulation = () => shifted(0);

/** Dots of 60 ms, which is 20 words a minute. */
export const MORSE: Modulation = (timeS, seed) => {
  return { re: Math.max(0, Math.min(1, 0.5 + 3 * levelAt(timeS / 0.06, seed))), im: 0, shiftHz: 0 };
};

export function bpsk(baud: number): Modulation {
  return (timeS, seed) => ({ re: levelAt(timeS * baud, seed), im: 0, shiftHz: 0 });
}

export function qpsk(baud: number): Modulation {
  return (timeS, seed) => ({
    re: Math.SQRT1_2 * levelAt(timeS * baud, seed),
    im: Math.SQRT1_2 * levelAt(timeS * baud, ~seed),
    shiftHz: 0,
  });
}

/** With a deviation of a quarter of the symbol rate it is GMSK. */
export function fsk(baud: number, deviationHz: number): Modulation {
  return (timeS, seed) => shifted(deviationHz * levelAt(timeS * baud, seed));
}

/** Packet radio: tones of 1200 and 2200 Hz on FM. The tone's phase wanders about that of 1700 Hz with the data. */
export const AFSK: Modulation = (timeS, seed) => {
  return shifted(3000 * Math.sin(TWO_PI * (1700 * timeS + 500 / 1200 / 2 * levelAt(1200 * timeS, seed))));
};

/** Chirps of 2^10 chips, each started at a place that the data chooses. */
export function lora(widthHz: number): Modulation {
  return (timeS, seed) => {
    const chirp = timeS * widthHz / 1024;
    return shifted(((chirp + dataAt(chirp, seed)) % 1 - 0.5) * widthHz);
  };
}

/** Syllables of noise on FM, over a tone of 67 Hz. */
export const VOICE: Modulation = (timeS, seed) => {
  const speech = levelAt(3000 * timeS, seed) - levelAt(3000 * timeS - 1, seed);
  return shifted(1500 * speech * Math.max(0, levelAt(5 * timeS, ~seed)) + 400 * Math.sin(TWO_PI * 67 * timeS));
};
