import { type Content, type Markup, markup } from "./markup.ts";

/** The small pieces that every view is built from. */

/** Each tone has a shape as well as a colour, so that it reads without colour too. */
export type Tone = "good" | "warn" | "bad" | "idle";

export function badge(tone: Tone, label: string): Markup {
  return markup`<span class="badge ${tone}">${label}</span>`;
}

export interface CardHeading {
  readonly title: string;
  /** Lets a refresh, and a link, find the card. */
  readonly id?: string;
  /** Stands opposite the title. */
  readonly aside?: Content;
}

export function card({ title, id, aside }: CardHeading, body: Content): Markup {
  return markup`<section class="card"${id !== undefined && markup` id="${id}"`}>
    <header><h2>${title}</h2><div class="aside">${aside}</div></header>${body}</section>`;
}

/** The finding at the top of a view. Its title is the view's heading. */
export function banner(tone: Tone, { subject, finding }: { subject: string; finding: string }, body: Content): Markup {
  return markup`<section class="banner ${tone}"><h1><bdi>${subject}</bdi> <span>${finding}</span></h1>${body}</section>`;
}

export function bullets(items: readonly Content[]): Content {
  return items.length > 0 && markup`<ul>${items.map((item) => markup`<li>${item}</li>`)}</ul>`;
}

/** Says why there is nothing to show. */
export function emptyNote(text: string): Markup {
  return markup`<p class="empty">${text}</p>`;
}

/** A second, quieter line. */
export function detail(text: Content): Content {
  return text ? markup`<small>${text}</small>` : undefined;
}

export interface Tile {
  readonly label: string;
  readonly value: string;
  readonly note?: string;
}

export function tiles(items: readonly Tile[]): Markup {
  const entries = items.map(({ label, value, note }) =>
    markup`<div><dt>${label}</dt><dd>${value}${detail(note)}</dd></div>`
  );
  return markup`<dl class="tiles">${entries}</dl>`;
}

/** Labelled values. One without a value is left out. */
export function facts(items: Readonly<Record<string, Content>>): Markup {
  const entries = Object.entries(items).map(([label, value]) =>
    value !== undefined && value !== false && markup`<div><dt>${label}</dt><dd>${value}</dd></div>`
  );
  return markup`<dl class="facts">${entries}</dl>`;
}

export interface Column<Row> {
  readonly title: string;
  /** `number` lines up on the right. `prose` takes the spare width, and on a phone a line of its own. */
  readonly kind?: "number" | "prose";
  cell(row: Row): Content;
}

/**
 * The first column names the row. On a phone each row folds into a block, and its numbers show their titles. A row
 * with a name keeps its identity across a refresh.
 */
export function table<Row extends object>(rows: readonly Row[], columns: readonly Column<NoInfer<Row>>[]): Markup {
  const cells = (row: Row): Content =>
    columns.map(({ title, kind, cell }, k) =>
      k === 0
        ? markup`<th scope="row">${cell(row)}</th>`
        : markup`<td class="${kind}" data-title="${title}">${cell(row)}</td>`
    );
  const titles = columns.map(({ title, kind }) => markup`<th scope="col" class="${kind}">${title}</th>`);
  const body = rows.map((row) => markup`<tr data-key="${"name" in row && String(row.name)}">${cells(row)}</tr>`);
  return markup`<table><thead><tr>${titles}</tr></thead><tbody>${body}</tbody></table>`;
}
