import { createHash } from "node:crypto";
import { VERSION } from "../../base/version.ts";
import { type Content, Markup, markup } from "./markup.ts";
import pageStyle from "./page.css" with { type: "text" };
import script from "./page.js" with { type: "text" };
import plotStyle from "./plots.css" with { type: "text" };
import tableStyle from "./tables.css" with { type: "text" };
import { WORLD_DEFINITION } from "./world_map.ts";

const STYLE = pageStyle + tableStyle + plotStyle;

function hashSource(text: string): string {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

/** Allows the one style sheet and the one script, by their hashes, and requests to the page's own server. */
export const CONTENT_SECURITY_POLICY: string = [
  "default-src 'none'",
  `style-src ${hashSource(STYLE)}`,
  `script-src ${hashSource(script)}`,
  "img-src data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
].join("; ");

const ICON = "data:image/svg+xml," + encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="none" stroke="#2f7de1" stroke-width="2">' +
    '<path d="M2 2a12 12 0 0 1 12 12M2 7a7 7 0 0 1 7 7"/><circle cx="3.5" cy="12.5" r="1"/></svg>',
);

export interface Page {
  readonly title: string;
  /** Where the name in the corner leads. */
  readonly homeLink: string;
  /** Stands opposite that name. */
  readonly stamp: string;
  readonly body: Content;
  readonly footerLinks?: Content;
  /** Set for a live page, which fetches itself again this often. */
  readonly refreshS?: number;
}

/** A whole document, with its style, script and map inside it. */
export function htmlDocument({ title, homeLink, stamp, body, footerLinks, refreshS }: Page): string {
  return markup`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${CONTENT_SECURITY_POLICY}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · earshot</title><link rel="icon" href="${ICON}"><style>${new Markup(STYLE)}</style></head>
    <body data-refresh-s="${refreshS}"><div id="offline" role="alert"></div>${WORLD_DEFINITION}
    <header><a class="brand" href="${homeLink}">earshot</a><span>${stamp}</span></header>
    <main>${body}</main>
    <footer>earshot ${VERSION} · All times are UTC${footerLinks && markup`<nav>${footerLinks}</nav>`}</footer>
    <script type="module">${new Markup(script)}</script></body></html>`.source + "\n";
}
