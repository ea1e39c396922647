import { resolve } from "node:path";
import { z } from "zod";
import { commandTransport } from "./command.ts";
import { fileTransport } from "./file.ts";
import { type NtripSource, ntripTransport, parseNtrip } from "./ntrip.ts";
import { serialTransport } from "./serial.ts";
import { stdinTransport } from "./stdin.ts";
import { tcpTransport } from "./tcp.ts";
import type { Transport } from "./transport.ts";

/** Where a receiver's bytes come from. */
export type Source =
  | { readonly scheme: "serial"; readonly path: string; readonly baud: number }
  | { readonly scheme: "tcp"; readonly hostname: string; readonly port: number }
  | NtripSource
  | { readonly scheme: "file"; readonly path: string }
  | { readonly scheme: "command"; readonly argv: readonly string[] }
  | { readonly scheme: "stdin" };

const DEFAULT_BAUD = 115_200;
const BAUD_RATES = [4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600];
const SOURCE_HINT =
  'expected "serial:/dev/ttyACM0@115200", "tcp:HOST:PORT", "file:PATH", "command:PROGRAM ARGUMENTS", ' +
  '"ntrip://USER:PASSWORD@HOST/MOUNTPOINT" or "stdin"';

/** The one string that names a transport in the config. */
export const sourceSetting = z.string(SOURCE_HINT).transform((text, context) => {
  const source = parseSource(text.trim());
  if (typeof source !== "string") return source;
  context.addIssue(source);
  return z.NEVER;
});

/** The source, or what is wrong with the text. */
function parseSource(text: string): Source | string {
  if (text === "stdin") return { scheme: "stdin" };
  const [, scheme, rest = ""] = /^([a-z]+):(?:\/\/)?([^\0]+)$/.exec(text) ?? [];
  if (scheme === "serial") return parseSerial(rest);
  if (scheme === "tcp") return parseTcp(rest);
  if (scheme === "ntrip" || scheme === "ntrips") return parseNtrip(rest, scheme === "ntrips");
  if (scheme === "command") return parseCommand(rest);
  return scheme === "file" ? { scheme, path: rest } : SOURCE_HINT;
}

function parseSerial(text: string): Source | string {
  if (/:\d{4,}$/.test(text)) return 'the baud rate follows an @, as in "serial:/dev/ttyACM0@115200"';
  const [, path = text, baudText = DEFAULT_BAUD] = /^(.+)@([^/]*)$/.exec(text) ?? [];
  const baud = Number(baudText);
  return BAUD_RATES.includes(baud)
    ? { scheme: "serial", path, baud }
    : `expected a baud rate of ${BAUD_RATES.join(", ")}`;
}

function parseTcp(text: string): Source | string {
  const [, ipv6, name, portText] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(text) ?? [];
  const hostname = ipv6 ?? name, port = Number(portText);
  const isValid = hostname !== undefined && port >= 1 && port <= 65_535;
  return isValid ? { scheme: "tcp", hostname, port } : 'expected "tcp:HOST:PORT", with a port from 1 to 65535';
}

/** Spaces part the arguments and quotes group them. Nothing else is special, for there is no shell. */
function parseCommand(text: string): Source | string {
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (text.replace(word, "").trim() !== "") return "a quote in the command is never closed";
  const argv = text.match(word)!.map((argument) => argument.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
  return { scheme: "command", argv };
}

/** Relative paths start at `baseDirectory`, where a command also runs. */
export function createTransport(source: Source, baseDirectory: string, caFile?: string): Transport {
  switch (source.scheme) {
    case "serial":
      return serialTransport(resolve(baseDirectory, source.path), source.baud);
    case "tcp":
      return tcpTransport(source.hostname, source.port);
    case "ntrip":
      return ntripTransport(source, caFile && resolve(baseDirectory, caFile));
    case "file":
      return fileTransport(resolve(baseDirectory, source.path));
    case "command":
      return commandTransport(source.argv, baseDirectory);
    case "stdin":
      return stdinTransport();
  }
}
