import { parse, TomlError } from "smol-toml";
import type { z } from "zod";
import { didYouMean, InputError, quote } from "../base/input_error.ts";

type Path = readonly PropertyKey[];

/** Reads TOML that must fit `schema`. Its first fault is an InputError with the line, the key and the cure. */
export function parseTomlAs<Schema extends z.ZodType>(schema: Schema, text: string, path: string): z.output<Schema> {
  const parsed = schema.safeParse(parseToml(text, path), { reportInput: true });
  if (parsed.success) return parsed.data;
  // A mistyped key also makes the right one missing, and only the first of those says what to do.
  const { issues } = parsed.error, issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0]!;
  const keyPath = issue.code === "unrecognized_keys" ? [...issue.path, issue.keys[0]!] : issue.path;
  const line = lineOf(text, keyPath);
  throw new InputError(line ? `${path}:${line}` : path, describeIssue(issue, schema));
}

function parseToml(text: string, path: string): unknown {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const problem = error.message.split("\n")[0]!.replace("Invalid TOML document: ", "");
    throw new InputError(`${path}:${error.line}`, problem + syntaxHint(text.split("\n")[error.line - 1] ?? ""));
  }
}

function syntaxHint(line: string): string {
  if (line.startsWith("```")) return "; remove the ``` lines that came with the pasted text";
  if (/[“”„‘’]/.test(line)) return '; use straight quotes (")';
  if (/"[^"]*\\/.test(line)) return "; put text with backslashes in single quotes";
  if (/=\s*[+-]?\d+,\d/.test(line)) return "; write decimals with a point";
  if (/[\u00a0\u2212]/.test(line)) return "; it holds a non-breaking space or a typographic minus, so type it again";
  return /=\s*[^\s"'[{]/.test(line) ? '; text and durations go in quotes, as in "30s"' : "";
}

function describeIssue(issue: z.core.$ZodIssue, schema: z.ZodType): string {
  const name = issue.path.filter((key) => typeof key === "string").join(".");
  if (issue.code === "unrecognized_keys") {
    const key = issue.keys[0]!;
    return `unknown key ${quote(key)}${name ? ` in [${name}]` : ""}${keyHint(key, issue.path, schema)}`;
  }
  if (issue.code === "invalid_type" && issue.input === undefined) return `${name} is missing; add it`;
  if (issue.code === "invalid_type" && issue.expected === "array" && issue.path.length === 1) {
    return `write [[${name}]], with double brackets`;
  }
  if (issue.code === "invalid_type" && issue.expected === "number" && typeof issue.input === "string") {
    return `${name}: expected a number, without quotes or a unit`;
  }
  const choices = issue.code === "invalid_value" ? issue.values : "options" in issue ? issue.options as unknown[] : [];
  if (choices?.length) {
    const given = typeof issue.input === "object" ? Reflect.get(issue.input!, issue.path.at(-1)!) : issue.input;
    const hint = typeof given === "string" ? didYouMean(given, choices.map(String)) : "";
    return `${name}: expected one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}${hint}`;
  }
  return `${name}: ${issue.message.replace(/^(Invalid input|Too small|Too big): /, "")}`;
}

function keyHint(key: string, table: Path, schema: z.ZodType): string {
  const siblings = keysAt(schema, table);
  if (siblings.includes(key)) return "; it is for another kind";
  const home = keysAt(schema, []).find((other) => keysAt(schema, [other]).includes(key));
  if (home) return `; it belongs under [${home}]`;
  const longer = siblings.find((sibling) => sibling.startsWith(`${key.toLowerCase()}_`));
  return longer
    ? ` (did you mean ${quote(longer)}?)`
    : didYouMean(key, siblings) || `; known are ${siblings.join(", ")}`;
}

/** The keys that the table at `path` may have, under whatever defaults, lists and unions wrap it. */
function keysAt(schema: z.core.$ZodType, path: Path): string[] {
  const definition = (schema as z.core.$ZodTypes)._zod.def;
  if (definition.type === "pipe") return keysAt(definition.in, path);
  if (definition.type === "array") return keysAt(definition.element, path.slice(1));
  if (definition.type === "union") return [...new Set(definition.options.flatMap((option) => keysAt(option, path)))];
  if ("innerType" in definition) return keysAt(definition.innerType, path);
  if (definition.type !== "object") return [];
  if (path.length === 0) return Object.keys(definition.shape);
  const inner = definition.shape[String(path[0])];
  return inner ? keysAt(inner, path.slice(1)) : [];
}

/** The line that comes nearest to defining `path`. The parser keeps no positions. */
function lineOf(text: string, path: Path): number | undefined {
  const tablesSeen = new Map<string, number>();
  let table: Path = [], best: { line: number; depth: number } | undefined;
  text.split("\n").forEach((line, index) => {
    const header = /^\s*(\[\[?)\s*([^\]\s]+)\s*\]/.exec(line), key = /^\s*["']?([^\s="'#]+)["']?\s*=/.exec(line)?.[1];
    if (header) {
      const name = header[2]!, count = tablesSeen.get(name) ?? 0;
      tablesSeen.set(name, count + 1);
      table = header[1] === "[[" ? [name, count] : name.split(".");
    } else if (!key) return;
    const here = header ? table : [...table, ...key!.split(".")];
    const depth = Math.min(here.length, path.length);
    const isOnPath = here.slice(0, depth).every((part, k) => part === path[k]);
    if (isOnPath && depth > (best?.depth ?? 0)) best = { line: index + 1, depth };
  });
  return best?.line;
}
