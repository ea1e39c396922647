import { type Instant, secondsBetween } from "../astro/instant.ts";
import type { Reading } from "./tdm_segment.ts";

interface Step {
  readonly time: Instant;
  readonly hz: number;
  readonly hzPerS: number;
}

/** What a transmitter sends on one band: each TRANSMIT_FREQ and TRANSMIT_FREQ_RATE holds until the next. */
export class CarrierHistory {
  /** The frequency that the file gave last. */
  latestHz?: number;
  readonly #readings: Reading[] = [];
  #steps?: Step[];

  add(reading: Reading): void {
    this.#readings.push(reading);
    if (reading.kind === "transmittedHz") this.latestHz = reading.value;
    this.#steps = undefined;
  }

  /** Before the first frequency it is that one. Undefined without any. */
  hzAt(time: Instant): number | undefined {
    const steps = this.#steps ??= this.#findSteps();
    let low = 0;
    for (let high = steps.length; high - low > 1;) {
      const middle = (low + high) >> 1;
      if (secondsBetween(time, steps[middle]!.time) >= 0) low = middle;
      else high = middle;
    }
    return steps[low] && frequencyAt(steps[low]!, time);
  }

  #findSteps(): Step[] {
    const steps: Step[] = [];
    let hzPerS = 0;
    for (const { kind, time, value } of this.#readings.sort((a, b) => secondsBetween(a.time, b.time))) {
      const last = steps.at(-1);
      if (kind === "transmittedHzPerS") hzPerS = value;
      const hz = kind === "transmittedHz" ? value : last && frequencyAt(last, time);
      if (hz !== undefined && hz > 0) steps.push({ time, hz, hzPerS });
    }
    return steps;
  }
}

function frequencyAt(step: Step, time: Instant): number {
  return step.hz + step.hzPerS * Math.max(0, secondsBetween(time, step.time));
}
