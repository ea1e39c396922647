import { TWO_PI } from "../../../src/astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { gpsMsOf, instantFromGpsMs } from "../../../src/observation/grid.ts";
import { widthOf } from "../dsp/band.ts";
import { frequencyAt, type Sweep } from "../dsp/sweep_fit.ts";
import type { Detection, Look } from "../stream/look.ts";
import { PASS_TURN_S } from "./doppler_filter.ts";
import { type Emission, findEmissions } from "./emissions.ts";
import type { AveragedSpectrogram } from "./log_spectrum.ts";

/** The most signals in one look, spurs among them. The clearest are kept. */
export const MAX_SIGNALS_AT_ONCE = 200;
/** The widest telemetry of a low satellite. */
const MAX_WIDTH_HZ = 250_000;
/** Of all the boxes tried, about this many for each bin of each frame are as good as independent. */
const TRIALS_PER_CELL = 1;
/** Two carriers within this many sigmas, or one cell of a second's resolution, are the same. */
const SAME_CARRIER_SIGMAS = 3;
const SAME_CARRIER_HZ = 1;

/** The carriers that some kind of signal has found in an emission. Times count from the start of the look. */
export interface Carriers {
  readonly kind: string;
  readonly sweeps: readonly Sweep[];
}

/** Finds every signal in a spectrogram. Where there are samples too, `measure` may know a signal's carrier exactly. */
export function searchLook(
  gram: AveragedSpectrogram,
  start: Instant,
  measure: (emission: Emission) => Carriers | undefined = () => undefined,
): Look {
  const emissions = findEmissions(gram, { count: MAX_SIGNALS_AT_ONCE + 1, widthHz: MAX_WIDTH_HZ });
  const found = emissions.slice(0, MAX_SIGNALS_AT_ONCE).map((emission) => {
    return detectionsOf(emission, measure(emission), { gram, start });
  });
  const exact = found.flatMap(({ carriers }) => carriers);
  // A line on a hump is in the samples of both, and belongs to the narrower.
  const isOwn = (one: Detection): boolean => !exact.some((other) => other.widthHz < one.widthHz && agree(one, other));
  const detections = found.flatMap(({ centre, carriers }) => {
    const own = carriers.filter(isOwn);
    // What holds two carriers is no signal itself.
    return own.length > 0 || carriers.length > 1 ? own : centre;
  });
  const isCrowded = emissions.length > MAX_SIGNALS_AT_ONCE;
  return { start, durationS: gram.durationS, detections: withoutCores(detections), isCrowded };
}

function detectionsOf(
  emission: Emission,
  measured: Carriers | undefined,
  { gram, start }: { gram: AveragedSpectrogram; start: Instant },
): { centre: Detection; carriers: Detection[] } {
  const tail = Math.exp(-(emission.sigmas ** 2) / 2) / Math.sqrt(TWO_PI);
  const wholeMillisecond = (timeS: number): Instant => instantFromGpsMs(gpsMsOf(addSeconds(start, timeS + 0.0005)));
  const centre = {
    time: wholeMillisecond(emission.middleS),
    frequencyHz: emission.centreHz,
    sigmaHz: emission.centreSigmaHz,
    kind: "spectrum",
    widthHz: widthOf(emission.extent),
    cn0Hz: emission.power / emission.floorPerHz,
    falseAlarmsPerHz: TRIALS_PER_CELL * gram.frames / gram.binHz * tail,
  };
  const carriers = measured?.sweeps.map((sweep) => {
    const time = wholeMillisecond(sweep.timeS);
    const frequencyHz = frequencyAt(sweep, secondsBetween(time, start));
    // A pass bends a little within a look, which no straight sweep shows.
    const sigmaHz = Math.hypot(sweep.sigmaHz, sweep.rateHzPerS / PASS_TURN_S * sweep.spreadS ** 2 / 4);
    const rate = { hzPerS: sweep.rateHzPerS, sigmaHzPerS: sweep.rateSigmaHzPerS };
    return { ...centre, time, frequencyHz, sigmaHz, rate, kind: measured.kind };
  });
  return { centre, carriers: carriers ?? [] };
}

/** A hump, its core and its carrier are one signal: as wide as the widest, and where the most exact puts it. */
function withoutCores(detections: readonly Detection[]): Detection[] {
  const kept: Detection[] = [];
  for (const core of detections.toSorted((a, b) => b.widthHz - a.widthHz)) {
    const at = kept.findIndex((whole) => isCoreOf(core, whole));
    const whole = kept[at];
    if (!whole) kept.push(core);
    else if (core.sigmaHz < whole.sigmaHz) {
      const { widthHz, cn0Hz, falseAlarmsPerHz } = whole;
      kept[at] = { ...core, widthHz, cn0Hz, falseAlarmsPerHz };
    }
  }
  return kept;
}

function isCoreOf(core: Detection, whole: Detection): boolean {
  const isNear = Math.abs(core.frequencyHz - whole.frequencyHz) < core.widthHz / 2;
  return whole.widthHz > core.widthHz && isNear && agree(core, whole);
}

function agree(a: Detection, b: Detection): boolean {
  const sweptHz = ((a.rate ?? b.rate)?.hzPerS ?? 0) * secondsBetween(b.time, a.time);
  const missHz = Math.abs(a.frequencyHz + sweptHz - b.frequencyHz);
  return missHz < SAME_CARRIER_HZ + SAME_CARRIER_SIGMAS * Math.hypot(a.sigmaHz, b.sigmaHz);
}
