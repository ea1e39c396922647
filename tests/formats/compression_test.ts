import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync, spawnSync } from "node:child_process";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { Random } from "../../src/base/random.ts";
import { CutShortError } from "../../src/formats/bytes.ts";
import { UNCHECKED_EXPANSION_BYTES, unpacked } from "../../src/formats/compression.ts";
import { withFolder } from "../support/cli.ts";
import { assertRefused, chunked, editsArbitrary, mutated, unlessRefused } from "../support/files.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const unpack = async (bytes, size) => Buffer.concat(await Array.fromAsync(unpacked(chunked(bytes, size), "f")));

/** Runs of digits and of noise by turns, which makes compress fill its table and start it again. */
function sample(length) {
  const random = new Random(length);
  return Buffer.from(Array.from({ length }, (_, k) => k & 0x8000 ? random.index(256) : 48 + random.index(4)));
}

// "TOBEORNOTTOBEORTOBEORNOT" as ncompress writes it.
const TO_BE = Buffer.from("1f9d90549e0829f2448a932754020e2ca890a04184", "hex");

Deno.test("Unix compress is unpacked", async () => {
  assert.equal(String(await unpack(TO_BE, 1)), "TOBEORNOTTOBEORTOBEORNOT");
});

Deno.test({
  name: "what the compress program writes comes back at every code width",
  ignore: spawnSync("compress", ["-V"]).error !== undefined,
  fn: () =>
    withFolder(async (folder) => {
      for (const input of [sample(300_000), Buffer.alloc(500_000, "a"), Buffer.from("x")]) {
        await Deno.writeFile(`${folder}/input`, input);
        for (const bits of [10, 12, 13, 16]) {
          const packed = execFileSync("compress", ["-cf", `-b${bits}`, `${folder}/input`]);
          assert((await unpack(packed, 1001)).equals(input), `${input.length} bytes at ${bits} bits`);
        }
      }
    }),
});

sharedTest("an archive's .Z file unpacks as gzip unpacks it", async () => {
  const path = sharedPath("real/rinex-2016/suth0440.16d.Z");
  assert((await unpack(await Deno.readFile(path))).equals(execFileSync("gzip", ["-dc", path])));
});

Deno.test("gzip files joined end to end, or padded with zeros, are read whole", async () => {
  assert.equal(
    String(await unpack(Buffer.concat([gzipSync("one "), gzipSync("two"), Buffer.alloc(99)]), 7)),
    "one two",
  );
});

Deno.test("gzip that is cut short gives all that it holds, then says so", async () => {
  const content = sample(200_000), pieces = [];
  await assert.rejects(async () => {
    for await (const piece of unpacked(chunked(gzipSync(content).subarray(0, -8)), "f")) {
      pieces.push(piece);
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  }, CutShortError);
  assert.equal(Buffer.concat(pieces).length, content.length);
});

Deno.test("damaged gzip, and containers that are not read, are refused by name", async () => {
  const damaged = gzipSync(sample(1000));
  damaged[damaged.length - 6] ^= 1;
  await assertRefused(unpack(damaged), /^f: the compressed data is damaged/);
  await assertRefused(unpack("PK\x03\x04rest"), /zip archive or a workbook/);
  await assertRefused(unpack("BZh91AY&SY"), /bzip2/);
});

Deno.test("an endless gzip bomb is refused early, and comes in small pieces until then", async () => {
  const member = gzipSync(Buffer.alloc(8 << 20, "\n"));
  const endless = async function* () {
    while (true) yield member;
  };
  let total = 0, largest = 0;
  const read = async () => {
    for await (const { length } of unpacked(endless(), "f")) {
      [total, largest] = [total + length, Math.max(largest, length)];
    }
  };
  await assertRefused(read(), /unpacks to more than/);
  assert(total < 4 * UNCHECKED_EXPANSION_BYTES && largest <= 1 << 17, `${total} bytes, ${largest} at once`);
});

Deno.test("fuzzed compressed data is unpacked or refused", async () => {
  const property = fc.asyncProperty(
    fc.constantFrom(TO_BE, gzipSync(sample(500))),
    editsArbitrary(fc),
    async (packed, edits) => assert(((await unlessRefused(unpack(mutated(packed, edits), 64)))?.length ?? 0) < 1e5),
  );
  await fc.assert(property, { seed: 2, numRuns: 400 });
});
