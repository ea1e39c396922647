import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { rms } from "../../base/statistics.ts";
import type { FittedOrbit, Residual } from "../../iod/solution.ts";
import { describeFault, formatCount, formatDistance, formatFrequency, formatTime } from "../wording.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { badge, card, detail, emptyNote } from "./parts.ts";
import { axisLabels, dots, plot, PLOT_UNITS, type Point } from "./plot.ts";

export const MAX_PLOTTED_STATIONS = 40;
/** The part of a plot's width and height that values fill, so that no dot is cut by the frame. */
const FILL = [0.97, 0.86] as const;

interface Quantity {
  readonly name: string;
  valueOf(residual: Residual): number | undefined;
  isOutlier(residual: Residual): boolean;
  format(value: number): string;
}

const QUANTITIES: readonly Quantity[] = [
  { name: "Range", valueOf: (r) => r.rangeM, isOutlier: (r) => r.isRangeOutlier, format: formatDistance },
  { name: "Doppler", valueOf: (r) => r.dopplerHz, isOutlier: (r) => r.isDopplerOutlier, format: formatFrequency },
];

/** One column of plots. All stations share it, so that a bad one stands out. */
interface Axes {
  readonly quantity: Quantity;
  readonly start: Instant;
  readonly spanS: number;
  readonly limit: number;
}

function usedValues(residuals: readonly Residual[], quantity: Quantity): number[] {
  return residuals.flatMap((residual) => quantity.isOutlier(residual) ? [] : quantity.valueOf(residual) ?? []);
}

/** The least round number that holds every value. */
function roundLimit(values: readonly number[]): number {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  const decade = 10 ** Math.floor(Math.log10(largest));
  return decade * ([1, 1.5, 2, 3, 4, 5, 6, 8].find((step) => step * decade >= largest) ?? 10);
}

function strip(station: string, residuals: readonly Residual[], { quantity, start, spanS, limit }: Axes): Markup {
  const present = residuals.filter((residual) => quantity.valueOf(residual) !== undefined);
  const pointOf = (residual: Residual): Point => {
    const across = spanS === 0 ? 0 : secondsBetween(residual.time, start) / spanS - 0.5;
    const up = Math.max(-1, Math.min(1, quantity.valueOf(residual)! / limit)) / 2;
    return [PLOT_UNITS * (0.5 + FILL[0] * across), PLOT_UNITS * (0.5 - FILL[1] * up)];
  };
  const outliers = present.filter(quantity.isOutlier), used = usedValues(present, quantity);
  const summary = [
    ...used.length > 0 ? [`${quantity.format(rms(used))} RMS`] : [],
    ...outliers.length > 0 ? [formatCount(outliers.length, "outlier")] : [],
  ].join(", ") || "none measured";
  const lines = [
    markup`<path class="grid" d="M0 ${PLOT_UNITS / 2}h${PLOT_UNITS}"/>`,
    dots(present.filter((residual) => !quantity.isOutlier(residual)).map(pointOf), "used"),
    dots(outliers.map(pointOf), "outlier"),
  ];
  const reach = quantity.format(limit);
  // Just inside the limits, where the labels are not cut off.
  const edge = PLOT_UNITS * (1 - FILL[1]);
  const over = axisLabels({ up: [[edge, `+${reach}`], [PLOT_UNITS - edge, `−${reach}`]] });
  const drawn = plot("strip", `${quantity.name} residuals of ${station} against time`, { lines, over });
  return markup`<figure>${drawn}<figcaption>${summary}</figcaption></figure>`;
}

function stationHeading(station: string, { stationFaults }: FittedOrbit): Markup {
  const faults = stationFaults.filter((fault) => fault.station === station);
  const findings = faults.map((fault) => detail(describeFault(fault)));
  return markup`<h3><bdi>${station}</bdi> ${faults.length > 0 && badge("warn", "Fault")}${findings}</h3>`;
}

function plotGrid(orbit: FittedOrbit): Content {
  const residuals = orbit.residuals.toSorted((a, b) => secondsBetween(a.time, b.time));
  const start = residuals[0]!.time, end = residuals.at(-1)!.time, spanS = secondsBetween(end, start);
  const columns = QUANTITIES.filter(({ valueOf }) => residuals.some((it) => valueOf(it) !== undefined)).map((
    quantity,
  ): Axes => ({
    quantity,
    start,
    spanS,
    limit: roundLimit(usedValues(residuals, quantity)),
  }));
  const byStation = Map.groupBy(residuals, ({ station }) => station);
  // Stations at fault come first, so that they are never among those cut off.
  const stations = [
    ...new Set([...orbit.stationFaults.map(({ station }) => station), ...[...byStation.keys()].sort()]),
  ];
  const titles = columns.map(({ quantity, limit }) => markup`<b>${quantity.name}, ±${quantity.format(limit)}</b>`);
  const rows = stations.slice(0, MAX_PLOTTED_STATIONS).map((station) => markup`<div>${stationHeading(station, orbit)}
      ${columns.map((axes) => strip(station, byStation.get(station) ?? [], axes))}</div>`);
  const times = markup`<p><span>${formatTime(start).slice(0, -3)}</span><span>${
    formatTime(end).slice(0, -3)
  }</span></p>`;
  const hidden = stations.length - rows.length;
  return markup`<div class="residuals${
    columns.length === 1 && " single"
  }"><div class="axis">${titles}</div>${rows}<div class="axis">${columns.map(() => times)}</div></div>
    ${hidden > 0 && emptyNote(`${formatCount(hidden, "more station")} not plotted.`)}`;
}

/** Each station's measurements minus what the orbit predicts, against time. */
export function residualsCard(orbit: FittedOrbit): Content {
  const aside = markup`<span class="key used">used</span> <span class="key outlier">outlier</span>`;
  return orbit.residuals.length > 0 && card({ title: "Residuals by station", aside }, plotGrid(orbit));
}
