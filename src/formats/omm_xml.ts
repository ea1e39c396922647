import { CCSDS_VERSION, type Field, formatFieldValue, headerFields } from "./ccsds.ts";
import type { ElementRecord, PublishedOrbit } from "./element_set.ts";
import { parseOmm, toOmmBlocks } from "./omm.ts";

const ENTITIES = new Map([["amp", "&"], ["lt", "<"], ["gt", ">"], ["quot", '"'], ["apos", "'"]]);
const NAMESPACES = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:ndm="urn:ccsds:schema:ndmxml"';
const LAST_CODE_POINT = 0x10ffff;

function element(tag: string, children: readonly string[], attributes = ""): string[] {
  return [`<${tag}${attributes}>`, ...children.map((line) => `  ${line}`), `</${tag}>`];
}

function block(tag: string, fields: readonly Field[]): string[] {
  const leaves = fields.map(([keyword, value]) => {
    const text = formatFieldValue(value).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    return `<${keyword}>${text}</${keyword}>`;
  });
  return leaves.length === 0 ? [] : element(tag, leaves);
}

function message(orbit: PublishedOrbit): string[] {
  const { metadata, ...data } = toOmmBlocks(orbit);
  const segment = element("segment", [
    ...block("metadata", metadata),
    ...element("data", Object.entries(data).flatMap(([tag, fields]) => block(tag, fields))),
  ]);
  const attributes = ` id="CCSDS_OMM_VERS" version="${CCSDS_VERSION}"`;
  return element("omm", [...block("header", headerFields(orbit.asOf)), ...element("body", segment)], attributes);
}

export function formatOmmXml(orbits: readonly PublishedOrbit[]): string {
  const root = element("ndm", orbits.flatMap(message), NAMESPACES);
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...root, ""].join("\n");
}

function decodeEntities(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(/&(#?)(\w+);/g, (whole, isNumeric: string, name: string) => {
    if (!isNumeric) return ENTITIES.get(name) ?? whole;
    const codePoint = Number(`0${name}`);
    return codePoint <= LAST_CODE_POINT ? String.fromCodePoint(codePoint) : whole;
  });
}

/** A comment; the end of a message; or a keyword, which the standard writes in capitals, with its CDATA or text. */
const TOKEN =
  /<!--[^]*?(?:-->|$)|<(\/)(?:\w+:)?omm\s*>|<(?:\w+:)?([A-Z_]+)(?:\s[^<>]*)?>(?:\s*<!\[CDATA\[([^]*?)(?:\]\]>|$)|([^<]*))/g;

/**
 * Scans for the keywords, which are all leaves. A general XML parser would build a tree of a million nodes for a
 * full catalogue, and take seconds over it.
 */
export function* parseOmmXml(text: string): Generator<ElementRecord> {
  let fields: Record<string, string> = {}, count = 1;
  for (const [, isEnd, keyword, cdata, content] of text.matchAll(TOKEN)) {
    if (keyword) fields[keyword] = cdata ?? decodeEntities(content!);
    if (!isEnd) continue;
    yield parseOmm(fields, `message ${count++}`);
    fields = {};
  }
  if ("OBJECT_NAME" in fields && !/<\/(\w+:)?ndm\s*>\s*$/.test(text.slice(-100))) {
    yield { place: `message ${count}`, problem: "no </omm> ends it; the file is cut short, or holds no OMM" };
  }
}
