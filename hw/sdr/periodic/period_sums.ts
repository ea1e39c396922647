import { type Complex, minus, phasor, power, scaled, times } from "../dsp/complex.ts";
import { type Carrier, dopplerCycles } from "../waveform/signal_state.ts";
import type { Period, Segment } from "./despread.ts";
import { sumOf } from "../dsp/sum.ts";

/** One period's prompt correlations, summed. */
export type PeriodSum = Pick<Segment, "timeS" | "energy" | "prompt">;

export function sumTap(period: Period, tap: "behind" | "prompt" | "ahead"): Complex {
  let re = 0, im = 0;
  for (const segment of period) {
    re += segment[tap].re;
    im += segment[tap].im;
  }
  return { re, im };
}

export function sumPeriod(period: Period): PeriodSum {
  let energy = 0, moment = 0;
  for (const segment of period) {
    energy += segment.energy;
    moment += segment.energy * segment.timeS;
  }
  return { timeS: moment / energy, energy, prompt: sumTap(period, "prompt") };
}

/** The periods as they would have been despread with the carrier changed. */
export function retuned(periods: readonly Period[], change: Carrier): Period[] {
  return periods.map((period) =>
    period.map(({ from, to, timeS, energy, behind, prompt, ahead }) => {
      const turn = phasor(-dopplerCycles(change, timeS));
      return {
        from,
        to,
        timeS,
        energy,
        behind: times(behind, turn),
        prompt: times(prompt, turn),
        ahead: times(ahead, turn),
      };
    })
  );
}

export interface Strength {
  /** The variance of a correlation, per unit of the replica's energy. */
  readonly noise: number;
  /** The mean power of a period's correlation over that of noise alone. */
  readonly contrast: number;
  /** The signal's energy in the snapshot over the noise density: C/N0 times the duration. */
  readonly snr: number;
}

/**
 * Noise is taken from the scatter of the segments about their period's mean. That counts all that disturbs this
 * correlation, interference included, and nothing that the correlation rejects.
 */
export function strengthOf(periods: readonly Period[]): Strength {
  let scatter = 0, explained = 0;
  for (const period of periods) {
    const { prompt, energy } = sumPeriod(period);
    explained += power(prompt) / energy;
    scatter += sumOf(period, (s) => power(minus(s.prompt, scaled(prompt, s.energy / energy))) / s.energy);
  }
  const noise = scatter / sumOf(periods, (period) => period.length - 1);
  return { noise, contrast: explained / noise / periods.length, snr: explained / noise - periods.length };
}
