/**
 * Writes the rate of `values`. Where `isNear`, they differ from those of the call before by no more than the error of
 * a step, so that small forces need not be worked out again.
 */
export type Derivative = (values: Float64Array, out: Float64Array, isNear: boolean) => void;

/** Adams-Bashforth and Adams-Moulton of order 8, newest rate first. */
const PREDICTOR = [434241, -1152169, 2183877, -2664477, 2102243, -1041723, 295767, -36799].map((it) => it / 120960);
const CORRECTOR = [36799, 139849, -121797, 123133, -88547, 41499, -11351, 1375].map((it) => it / 120960);
const ORDER = PREDICTOR.length;
/** The first steps are Runge-Kutta's, which needs them this many times shorter to be as good. */
const STARTER_DIVISIONS = 3;

/** A predictor and corrector with a fixed step. It costs one full evaluation a step, and keeps no more than it needs. */
export class AdamsIntegrator {
  values: Float64Array;
  /** Before the last step. */
  earlierValues: Float64Array;
  /** Newest first. */
  readonly rates: Float64Array[];
  #stepsTaken = 0;
  readonly #stages: Float64Array[];

  constructor(private readonly derivative: Derivative, start: Float64Array, private readonly stepSize: number) {
    this.values = start.slice();
    this.earlierValues = start.slice();
    this.rates = Array.from({ length: ORDER }, () => new Float64Array(start.length));
    this.#stages = Array.from({ length: 5 }, () => new Float64Array(start.length));
    derivative(start, this.rates[0]!, false);
  }

  step(): void {
    const { rates, values: from, earlierValues: to } = this, isStarting = ++this.#stepsTaken < ORDER;
    this.values = to;
    this.earlierValues = from;
    if (isStarting) {
      to.set(from);
      for (let part = 0; part < STARTER_DIVISIONS; part++) this.#rungeKutta(this.stepSize / STARTER_DIVISIONS);
    } else this.#advance(PREDICTOR);
    rates.unshift(rates.pop()!);
    this.derivative(to, rates[0]!, false);
    if (isStarting) return;
    this.#advance(CORRECTOR);
    this.derivative(to, rates[0]!, true);
  }

  #advance(weights: readonly number[]): void {
    const { values, earlierValues, stepSize } = this, [a, b, c, d, e, f, g, h] = this.rates as Eight<Float64Array>;
    const [wa, wb, wc, wd, we, wf, wg, wh] = weights as Eight<number>;
    for (let k = 0; k < values.length; k++) {
      const rate = wa * a[k]! + wb * b[k]! + wc * c[k]! + wd * d[k]! + we * e[k]! + wf * f[k]! + wg * g[k]! +
        wh * h[k]!;
      values[k] = earlierValues[k]! + stepSize * rate;
    }
  }

  #rungeKutta(size: number): void {
    const { values } = this, stages = this.#stages, trial = stages[4]!;
    this.derivative(values, stages[0]!, false);
    for (let stage = 1; stage < 4; stage++) {
      const reach = stage === 3 ? size : size / 2, rate = stages[stage - 1]!;
      for (let k = 0; k < values.length; k++) trial[k] = values[k]! + reach * rate[k]!;
      this.derivative(trial, stages[stage]!, false);
    }
    const [a, b, c, d] = stages as Eight<Float64Array>;
    for (let k = 0; k < values.length; k++) values[k]! += size / 6 * (a[k]! + 2 * b[k]! + 2 * c[k]! + d[k]!);
  }
}

type Eight<Item> = [Item, Item, Item, Item, Item, Item, Item, Item];
