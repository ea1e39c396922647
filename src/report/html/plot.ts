import { type Content, type Markup, markup } from "./markup.ts";

/**
 * Plots stretch to any width while their text keeps its size: lines are drawn in a square of PLOT_UNITS that is
 * scaled, and marks and labels are placed over it in per cent.
 */
export const PLOT_UNITS = 1000;

/** From the top left, in PLOT_UNITS. */
export type Point = readonly [x: number, y: number];

export interface Mark {
  readonly at: Point;
  readonly label: string;
  readonly shape: "station" | "transmitter";
  /** A class of the style sheet. */
  readonly colour: string;
  readonly link?: string;
}

/** The least size at which a set of labels is shown; the style sheet picks the set by its name. */
export interface LabelRoom {
  readonly name: "narrow" | "wide" | "any";
  readonly widthPx: number;
  readonly heightPx: number;
}

export function percent(units: number): string {
  return `${Number((100 * units / PLOT_UNITS).toFixed(2))}%`;
}

/** `description` is what a screen reader says in place of the picture. */
export function plot(kind: string, description: string, layers: { lines: Content; over?: Content }): Markup {
  return markup`<div class="plot ${kind}"><svg role="img" aria-label="${description}">
    <svg viewBox="0 0 ${PLOT_UNITS} ${PLOT_UNITS}" preserveAspectRatio="none">${layers.lines}</svg>
    ${layers.over}</svg></div>`;
}

/** One dot for each point, all in one path, which keeps thousands of them small and quick. */
export function dots(points: readonly Point[], className: string): Content {
  const moves = new Set(points.map(([x, y]) => `M${Math.round(x)} ${Math.round(y)}h0`));
  return moves.size > 0 && markup`<path class="dots ${className}" d="${[...moves].join("")}"/>`;
}

export interface Axes {
  /** At the two ends of the foot, each with its unit. */
  readonly across?: readonly [first: string, last: string];
  /** Down the left side, each at its height in PLOT_UNITS. */
  readonly up: readonly (readonly [y: number, label: string])[];
}

export function axisLabels({ across, up }: Axes): Markup {
  const foot = across && markup`<text x="4" y="100%" dy="-9">${across[0]}</text>
    <text x="100%" dx="-4" y="100%" dy="-9" text-anchor="end">${across[1]}</text>`;
  return markup`<g class="axes">${foot}${
    up.map(([y, label]) => markup`<text x="4" y="${percent(y)}">${label}</text>`)
  }</g>`;
}

const MAX_LABEL_CHARS = 16;
const CHAR_WIDTH_PX = 7.2;
const LINE_HEIGHT_PX = 13;
const MARK_RADIUS_PX = 5;
const LABEL_GAP_PX = 8;
/** Where a label may stand, best first: right, left, above, below. */
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1]] as const;

interface Box {
  readonly x: number;
  readonly y: number;
  readonly halfWidth: number;
  readonly halfHeight: number;
}

function overlap(a: Box, b: Box): boolean {
  return Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;
}

function shorten(label: string): string {
  const characters = [...label];
  return characters.length > MAX_LABEL_CHARS ? `${characters.slice(0, MAX_LABEL_CHARS - 1).join("")}…` : label;
}

/** Earlier marks have first choice. After the first, a label that would cover another or a mark is left out. */
function labels(marks: readonly Mark[], { name, widthPx, heightPx }: LabelRoom): Markup {
  const taken: Box[] = marks.map(({ at: [x, y] }) => ({
    x: x * widthPx / PLOT_UNITS,
    y: y * heightPx / PLOT_UNITS,
    halfWidth: MARK_RADIUS_PX,
    halfHeight: MARK_RADIUS_PX,
  }));
  const isInside = (box: Box): boolean =>
    box.x >= box.halfWidth && box.x + box.halfWidth <= widthPx && box.y >= box.halfHeight &&
    box.y + box.halfHeight <= heightPx;
  const isFree = (box: Box): boolean => !taken.some((other) => overlap(box, other));
  const texts = marks.map(({ at, label, shape, colour }, k) => {
    const text = shorten(label), halfWidth = text.length * CHAR_WIDTH_PX / 2, halfHeight = LINE_HEIGHT_PX / 2;
    const places = SIDES.map(([right, down]) => {
      const dy = down * (LABEL_GAP_PX + halfHeight);
      const box = { x: taken[k]!.x + right * (LABEL_GAP_PX + halfWidth), y: taken[k]!.y + dy, halfWidth, halfHeight };
      return { right, dy, box };
    }).filter(({ box }) => isInside(box));
    const place = places.find(({ box }) => isFree(box)) ?? (k === 0 ? places[0] : undefined);
    if (!place) return undefined;
    taken.push(place.box);
    const position = markup`x="${percent(at[0])}" y="${percent(at[1])}" dx="${
      place.right * LABEL_GAP_PX
    }" dy="${place.dy}"`;
    const anchor = ["end", "middle", "start"][place.right + 1];
    return markup`<text class="${shape} ${colour}" ${position} text-anchor="${anchor}">${text}</text>`;
  });
  return markup`<g class="labels ${name}">${texts}</g>`;
}

function symbol({ at, label, shape, colour, link }: Mark): Markup {
  const outline = shape === "station" ? markup`<path d="M0-6 5.5 4h-11z"/>` : markup`<circle r="4.5"/>`;
  const drawn = markup`<svg class="mark ${colour}" x="${percent(at[0])}" y="${percent(at[1])}">
    <title>${label}</title>${outline}</svg>`;
  // The list of signals has the same links, so the keyboard need not stop at each twice.
  return link === undefined ? drawn : markup`<a href="${link}" tabindex="-1">${drawn}</a>`;
}

/** The marks, with as many labels as each size of the plot has room for. */
export function labelledMarks(marks: readonly Mark[], rooms: readonly LabelRoom[]): Content {
  return [marks.toReversed().map(symbol), rooms.map((room) => labels(marks, room))];
}
