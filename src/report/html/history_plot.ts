import { type Instant, secondsBetween } from "../../astro/instant.ts";
import type { ManoeuvreRecord } from "../manoeuvre_log.ts";
import { formatTime } from "../wording.ts";
import { type Content, markup } from "./markup.ts";
import { axisLabels, dots, percent, plot, PLOT_UNITS, type Point } from "./plot.ts";

/** Where the values lie in the plot, as shares from its top left. The rest is for the axes' labels. */
const FRAME = { left: 0.03, right: 0.97, top: 0.14, bottom: 0.78 } as const;
/** A flat history is drawn as flat, and not as its noise. */
const LEAST_SPAN_M = 100;

export interface HeightSample {
  readonly time: Instant;
  readonly heightM: number;
}

/** The orbit's mean height against time, with a numbered line at each manoeuvre. */
export function historyPlot(samples: readonly HeightSample[], records: readonly ManoeuvreRecord[]): Content {
  const times = [...samples, ...records.map(({ manoeuvre }) => manoeuvre)].map(({ time }) => time).sort(secondsBetween);
  const start = times[0]!;
  const end = times.at(-1)!;
  const spanS = secondsBetween(end, start);
  const heightsM = samples.map(({ heightM }) => heightM);
  const lowM = Math.floor(Math.min(...heightsM) / LEAST_SPAN_M) * LEAST_SPAN_M;
  const highM = Math.max(lowM + LEAST_SPAN_M, Math.ceil(Math.max(...heightsM) / LEAST_SPAN_M) * LEAST_SPAN_M);
  const between = (from: number, to: number, share: number): number => PLOT_UNITS * (from + share * (to - from));
  const xOf = (time: Instant): number =>
    between(FRAME.left, FRAME.right, spanS ? secondsBetween(time, start) / spanS : 0.5);
  const yOf = (heightM: number): number => between(FRAME.bottom, FRAME.top, (heightM - lowM) / (highM - lowM));
  const points = samples.map(({ time, heightM }): Point => [xOf(time), yOf(heightM)]);
  const levels = [highM, (lowM + highM) / 2, lowM];
  const minuteOf = (time: Instant): string => formatTime(time).slice(0, -3);
  const lines = [
    levels.map((levelM) => markup`<path class="grid" d="M0 ${Math.round(yOf(levelM))}h${PLOT_UNITS}"/>`),
    records.map(({ manoeuvre }) =>
      markup`<path class="track behind burn" d="M${Math.round(xOf(manoeuvre.time))} 80V860"/>`
    ),
    dots(points, "used"),
  ];
  const over = [
    records.map(({ number, manoeuvre }) =>
      markup`<text x="${percent(xOf(manoeuvre.time))}" y="9" text-anchor="middle">${number}</text>`
    ),
    axisLabels({
      across: [minuteOf(start), `${minuteOf(end)} UTC`],
      up: levels.map((levelM) => [yOf(levelM), `${(levelM / 1000).toFixed(2)} km`]),
    }),
  ];
  return plot("history", "Mean height against time, with a line at each manoeuvre", { lines, over });
}
