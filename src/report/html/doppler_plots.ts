/** Each pass's Doppler curve with the fit, and the objects that it may be. */
import { secondsBetween } from "../../astro/instant.ts";
import type { DopplerReport, PassReport, PassSample } from "../../iod/doppler_report.ts";
import { objectName } from "../../catalog/match.ts";
import type { DopplerCandidate, DopplerIdentification } from "../../catalog/doppler_identification.ts";
import { CANDIDATE_TITLES, candidateFigures, passFigures } from "../doppler_text.ts";
import { formatFrequency, formatTime } from "../wording.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { badge, card, detail, table, type Tone } from "./parts.ts";
import { axisLabels, dots, plot, PLOT_UNITS, type Point } from "./plot.ts";

/** The part of a plot that values fill, so that no dot is cut by the frame. */
const FILL = 0.9;
/** The same of its height, which leaves the foot for the time axis. */
const HEIGHT = { middle: 0.45, fill: 0.72 } as const;
/** The scale is set by all but this share of the rows, so that a wild one cannot flatten the curves. */
const WILD_SHARE = 0.02;

interface Scale {
  readonly halfSpanHz: number;
  readonly spanS: number;
}

function lengthS({ start, end }: PassReport): number {
  return secondsBetween(end, start);
}

/** The middle and half the width of a pass's frequencies. */
function extentHz({ measured, modelled, isFitted }: PassReport): { middleHz: number; halfHz: number } {
  const sorted = (isFitted && modelled.length > 1 ? modelled : measured).map(([, hz]) => hz).sort((a, b) => a - b);
  const skipped = Math.floor(WILD_SHARE * sorted.length), lowHz = sorted[skipped]!, highHz = sorted.at(-1 - skipped)!;
  return { middleHz: (lowHz + highHz) / 2, halfHz: (highHz - lowHz) / 2 };
}

function passFigure(pass: PassReport, { halfSpanHz, spanS }: Scale, isResolved: boolean): Markup {
  const { middleHz } = extentHz(pass), within = (share: number): number => Math.max(-1.1, Math.min(1.1, share));
  const pointOf = ([sinceS, offsetHz]: PassSample): Point => [
    PLOT_UNITS * (0.5 + FILL * (sinceS - lengthS(pass) / 2) / spanS),
    PLOT_UNITS * (HEIGHT.middle - HEIGHT.fill * within((offsetHz - middleHz) / halfSpanHz) / 2),
  ];
  const curve = pass.modelled.map(pointOf).map(([x, y]) => `${Math.round(x)} ${Math.round(y)}`).join(" ");
  const isLeftOut = isResolved && !pass.isFitted, start = formatTime(pass.start).slice(0, -3);
  const lines = [
    dots(pass.measured.map(pointOf), isLeftOut ? "outlier" : "used"),
    curve !== "" && markup`<path class="track home${isResolved && pass.isFitted ? "" : " behind"}" d="M${curve}"/>`,
  ];
  const levelAt = (share: number): number => PLOT_UNITS * (HEIGHT.middle - HEIGHT.fill * share / 2);
  const reachS = Math.round(spanS / FILL / 2);
  const over = axisLabels({
    across: [`−${reachS} s`, `+${reachS} s`],
    up: [[levelAt(1), `+${formatFrequency(halfSpanHz)}`], [levelAt(-1), `−${formatFrequency(halfSpanHz)}`]],
  });
  const [frequency, drift, rms] = isResolved ? passFigures(pass) : [];
  return markup`<figure>${plot("pass", `Frequency against time at ${pass.station}, from ${start}`, { lines, over })}
    <figcaption><b><bdi>${pass.station}</bdi></b> ${start} ${isLeftOut && badge("warn", "Left out")}
    ${detail(frequency && `${frequency}, ${drift}`)}${detail(rms && `${rms} RMS`)}</figcaption></figure>`;
}

/** All passes share one scale, so that their slopes can be compared. */
export function passesCard({ passes }: DopplerReport, isResolved: boolean): Content {
  const scale = {
    halfSpanHz: Math.max(1e-3, ...passes.map((pass) => extentHz(pass).halfHz)),
    spanS: Math.max(1, ...passes.map(lengthS)),
  };
  const line = passes.some(({ modelled }) => modelled.length > 0) &&
    `; the line is the ${isResolved ? "fit" : "best guess"}`;
  const aside = markup`Frequency against time, from the middle of each pass${line}`;
  const figures = passes.map((pass) => passFigure(pass, scale, isResolved));
  return card({ title: "Passes", id: "passes", aside }, markup`<div class="passes">${figures}</div>`);
}

const FINDINGS: Readonly<Record<DopplerIdentification["status"], readonly [Tone, string]>> = {
  identified: ["good", "Identified"],
  ambiguous: ["warn", "Ambiguous"],
  none: ["idle", "None fits"],
};

export function candidatesCard({ status, summary, candidates }: DopplerIdentification): Markup {
  const columns = CANDIDATE_TITLES.map((title, k) => ({
    title,
    kind: "number" as const,
    cell: (candidate: DopplerCandidate) => candidateFigures(candidate)[k],
  }));
  const named = (candidate: DopplerCandidate): Content =>
    markup`<span>${objectName(candidate)}</span>${detail(!candidate.fits && "does not fit")}`;
  return card({ title: "Catalogue, by Doppler alone", id: "candidates", aside: badge(...FINDINGS[status]) }, [
    markup`<p>${summary}</p>`,
    candidates.length > 0 && table(candidates, [{ title: "Object", cell: named }, ...columns]),
  ]);
}
