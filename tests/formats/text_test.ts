import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { decodeText, lineBatches, LineSplitter, MAX_LINE_CHARS, readTextFile } from "../../src/formats/text.ts";
import { withFolder } from "../support/cli.ts";
import { assertRefused, bytesOf, chunked } from "../support/files.ts";

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
];

async function linesOf(content, size, onWarning) {
  return (await Array.fromAsync(lineBatches(chunked(content, size), "f.txt", onWarning))).flatMap(({ lines }) => lines);
}

Deno.test("lines come back whatever the encoding, the line ends and the size of the pieces", async () => {
  const line = fc.string({ unit: fc.constantFrom(..."ab, é漢🛰"), maxLength: 12 });
  const property = fc.asyncProperty(
    fc.array(line),
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.constantFrom(...ENCODINGS),
    fc.integer({ min: 1, max: 40 }),
    async (rest, lineEnd, encode, size) => {
      const lines = ["time", ...rest, "last"];
      assert.deepEqual(await linesOf(encode(lines.join(lineEnd)), size), lines);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a word that is not UTF-8 is read as Windows-1252, and named in a warning", async () => {
  const bytes = Buffer.concat([Buffer.from("Łódź\n"), Buffer.from("Bad Tölz \x80\n", "latin1")]);
  const warnings = [];
  assert.deepEqual(await linesOf(bytes, 100, (message) => warnings.push(message)), ["Łódź", "Bad Tölz €"]);
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /^f\.txt: .*Windows-1252, giving "Tölz"/);
  assert.equal(decodeText(bytes), "Łódź\nBad Tölz €\n");
});

Deno.test("a guessed code page is warned of before its line is read, which may then be refused", async () => {
  const warnings = [];
  const moscowInShiftJis = Buffer.from("83828358834e838f0a", "hex");
  const batches = lineBatches(chunked(moscowInShiftJis, 100), "f.txt", (message) => warnings.push(message));
  await batches.next();
  assert.match(warnings.join(), /save the file as UTF-8/);
});

Deno.test("no-break spaces are read as spaces, so that columns stay in their places", async () => {
  for (const encode of [...ENCODINGS, (text) => Buffer.from(text, "latin1")]) {
    const bytes = encode("PG05\u00a0\u00a0-1.5\u00a0");
    assert.deepEqual([decodeText(bytes), await linesOf(bytes, 1)], ["PG05  -1.5 ", ["PG05  -1.5 "]]);
  }
});

Deno.test("an endless line in a file is refused as soon as it passes the limit", async () => {
  let sent = 0;
  const endless = async function* () {
    yield bytesOf("first\n");
    for (;; sent += 1000) yield new Uint8Array(1000).fill(65);
  };
  await assertRefused(Array.fromAsync(lineBatches(endless(), "f.txt")), /^f\.txt:2: the line is longer than 16384/);
  assert(sent <= MAX_LINE_CHARS);
});

Deno.test("a live stream drops a long line, reports it once and carries on", () => {
  const reported = [];
  const splitter = new LineSplitter((lineNumber) => reported.push(lineNumber));
  const long = "x".repeat(MAX_LINE_CHARS);
  const lines = ["a\n", long, long, long, "x\nb\n", `${long}x\nc\n`].flatMap((text) => splitter.push(bytesOf(text)));
  assert.deepEqual([lines, reported], [["a", "", "b", "", "c"], [2, 4]]);
});

Deno.test("a whole file is unpacked and decoded, or refused with the cause", () =>
  withFolder(async (folder) => {
    const path = `${folder}/a.gz`;
    await Deno.writeFile(path, gzipSync(Buffer.from("\ufeffa = 1\r\nb = 2\r\n", "utf16le")));
    assert.equal(await readTextFile(path, 100), "a = 1\nb = 2\n");
    await assertRefused(readTextFile(path, 10), /a\.gz: it is larger than 10 bytes/);
    await assertRefused(readTextFile(`${folder}/none`, 10), /none: there is no such file/);
    await assertRefused(readTextFile(folder, 10), /this is a folder/);

    await Deno.writeFile(path, gzipSync("one\ntwo\nthree\n", { level: 0 }).subarray(0, -11));
    const warnings = [];
    assert.equal(await readTextFile(path, 100, (message) => warnings.push(message)), "one\ntwo\n");
    assert.match(warnings.join(), /cut short/);
  }));
