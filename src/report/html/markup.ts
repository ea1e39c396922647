import { printable } from "../../base/input_error.ts";

/** HTML that is safe as it stands. Any other string that reaches a template is text, and is escaped. */
export class Markup {
  constructor(readonly source: string) {}
}

/** What a template takes. `false` and `undefined` leave nothing, so that a condition can stand in place. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

function render(content: Content): string {
  if (content === false || content === undefined) return "";
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(render).join("");
  return printable(String(content)).replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

/** Fills a template of HTML or SVG. Attributes must be quoted. A line break and its indentation become one space. */
export function markup(template: TemplateStringsArray, ...contents: readonly Content[]): Markup {
  return new Markup(template.map((part, k) => part.replace(/\n\s*/g, " ") + render(contents[k])).join(""));
}
