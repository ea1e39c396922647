import assert from "node:assert/strict";
import * as fc from "fast-check";
import { InputError } from "../../src/base/input_error.ts";
import { parseCatalog, readCatalogFile } from "../../src/formats/catalog_file.ts";
import { toOmmJson } from "../../src/formats/omm.ts";
import { formatOmmJson } from "../../src/formats/omm_json.ts";
import { formatOmmKvn } from "../../src/formats/omm_kvn.ts";
import { formatOmmXml } from "../../src/formats/omm_xml.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { LOW, MOLNIYA, published } from "../support/orbits.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const ORBITS = [
  published(LOW, { name: "R&D <1> ]]>", objectId: "2026-001A" }),
  published(MOLNIYA, { name: "SECOND", noradId: 270001 }),
];
const SETS = ORBITS.map(({ name, noradId, objectId, elements }) => ({ name, noradId, objectId, elements }));

function formatCsv(orbits) {
  const messages = orbits.map(toOmmJson);
  return [Object.keys(messages[0]), ...messages.map(Object.values)].map((row) => `${row.join(",")}\n`).join("");
}

const WRITERS = { json: formatOmmJson, kvn: formatOmmKvn, xml: formatOmmXml, csv: formatCsv, tle: formatTleFile };
const sample = (name) => readCatalogFile(sharedPath(`captures/ccsds/${name}`));

Deno.test("every form is told by its content and reads back", () => {
  for (const [form, write] of Object.entries(WRITERS)) assert.deepEqual(parseCatalog(write(ORBITS), "x"), SETS, form);
});

Deno.test("a download cut short gives the whole sets in it, and a warning", () => {
  for (const [form, write] of Object.entries(WRITERS)) {
    const text = write(ORBITS), warnings = [];
    const sets = parseCatalog(text.slice(0, text.lastIndexOf("63.4") + 2), "x", (warning) => warnings.push(warning));
    assert.deepEqual(sets, [SETS[0]], form);
    assert.equal(warnings.length, 1, form);
  }
});

Deno.test("a file cut within its last number does not give a shorter number", () => {
  const orbit = published({ ...LOW, bstar: 0.000123 });
  for (const write of [formatOmmKvn, formatCsv]) {
    const text = write([orbit]);
    assert.throws(() => parseCatalog(text.slice(0, text.indexOf("0.000123") + 6), "x"), /cut short/);
  }
});

Deno.test("a CSV from a European spreadsheet reads as the clean one", () => {
  const text = formatCsv(ORBITS).replaceAll(",", ";").replace(/(\d)\.(\d)/g, "$1,$2")
    .replace(/2026-03-01T/g, "01.03.2026 ").replace(/^.*/, (header) => `Orbits\n\n${header.toLowerCase()}`);
  assert.deepEqual(parseCatalog(text, "x"), SETS);
});

Deno.test("JSON under a comment or in a Markdown fence, and a CSV name of two lines, are read", () => {
  assert.deepEqual(parseCatalog(`# mine\n\`\`\`json\n${formatOmmJson(ORBITS)}\`\`\`\n`, "x"), SETS);
  const text = formatCsv(ORBITS).replace("SECOND", '"SEC\nOND"');
  assert.equal(parseCatalog(text, "x")[1].name, "SEC\nOND");
  assert.throws(() => parseCatalog(text.slice(0, text.indexOf('OND"')), "x"), /ends within quotes/);
});

Deno.test("XML with prefixes, units, comments, CDATA and character references reads the same", () => {
  const text = formatOmmXml(ORBITS).replace("SECOND", "<![CDATA[SECOND]]>").replace("&amp;", "&#x26;")
    .replaceAll("<INCLINATION>", '<!-- <EPOCH>never</EPOCH> --><INCLINATION units="deg">')
    .replace(/<(\/?)(?=\w)/g, "<$1n:");
  assert.deepEqual(parseCatalog(text, "x"), SETS);
});

Deno.test("elements that are not SGP4's, or not whole, are refused by name", () => {
  const kvn = formatOmmKvn([ORBITS[0]]);
  const faults = [
    [kvn.replace("= SGP4", "= DSST"), /x:1: MEAN_ELEMENT_THEORY is "DSST"; expected SGP4/],
    [kvn.replace("= TEME", "= EME2000"), /REF_FRAME is "EME2000"/],
    [kvn.replace("= UTC", "= TAI"), /TIME_SYSTEM is "TAI"/],
    [kvn.replace(/^INCLINATION.*\n/m, ""), /INCLINATION is missing/],
    [kvn.replace("15.5", "15,5"), /MEAN_MOTION is "15,5"; expected a number/],
    [kvn.replace("EPOCH = 2026-03-01", "EPOCH = 2026-366"), /EPOCH is "2026-366T/],
    ['{"results": [{"status": "unresolved"}]}', /none is resolved/],
    ["[]", /holds no element sets/],
  ];
  for (const [text, message] of faults) assert.throws(() => parseCatalog(text, "x"), message);
});

Deno.test("the covariance is written in kilometres, as the lower triangle", () => {
  const covariance = [1, 2, 3, 4, 5, 6].map((i) => [1, 2, 3, 4, 5, 6].map((j) => 1e6 * (10 * i + j)));
  const orbits = [published(LOW, { covariance })];
  assert.match(
    formatOmmKvn(orbits),
    /CX_X = 11\nCY_X = 21\nCY_Y = 22\n[^]*CY_DOT_X_DOT = 54\n[^]*CZ_DOT_Z_DOT = 66\n$/,
  );
  assert.equal(formatOmmXml(orbits).match(/<C[XYZ]_\w+>/g).length, 21);
});

Deno.test("any damage to any form gives sets or an InputError", () => {
  const texts = Object.values(WRITERS).map((write) => write(ORBITS));
  const insert = fc.oneof(fc.string({ maxLength: 4 }), fc.constantFrom("\n", "<!--", "null", "1e999", "&#99999999;"));
  const property = fc.property(
    fc.constantFrom(...texts),
    fc.nat(),
    fc.nat(30),
    insert,
    (text, at, length, inserted) => {
      const start = at % text.length;
      try {
        const sets = parseCatalog(text.slice(0, start) + inserted + text.slice(start + length), "x", () => {});
        for (const { elements: { epoch, ...numbers } } of sets) {
          assert([...Object.values(numbers), ...Object.values(epoch)].every(Number.isFinite));
        }
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    },
  );
  return fc.assert(property, { seed: 1, numRuns: 2000 });
});

sharedTest("CelesTrak's CSV, JSON and TLE of one group agree", async () => {
  const [csv, json, tle] = await Promise.all(
    ["csv", "json", "tle"].map((form) => sample(`omm-celestrak-stations.${form}`)),
  );
  assert.equal(json.length, 27);
  assert.deepEqual(csv, json);
  assert.deepEqual(tle, json);
});

sharedTest("KVN, XML and Space-Track's forms agree with each other and with the TLE inside", async () => {
  assert.deepEqual(await sample("omm-celestrak-45018.kvn"), await sample("omm-celestrak-45018.xml"));
  const [message] = JSON.parse(await Deno.readTextFile(sharedPath("captures/ccsds/omm-spacetrack-45018.json")));
  const expected = parseCatalog([message.TLE_LINE0, message.TLE_LINE1, message.TLE_LINE2].join("\n"), "x");
  for (const name of ["spacetrack-45018.json", "spacetrack-45018.kvn", "celestrak-45018.json"]) {
    assert.deepEqual(await sample(`omm-${name}`), expected, name);
  }
});

sharedTest("the standard's example and python-sgp4's sample load", async () => {
  const [goes] = await sample("omm-bluebook-g8.kvn"), [vanguard] = await sample("omm-celestrak-sample.xml");
  assert.equal(formatIsoUtc(goes.elements.epoch), "2020-03-04T10:34:41.426400Z");
  assert.deepEqual([vanguard.name, vanguard.noradId, vanguard.elements.bstar], ["VANGUARD 1", 5, -0.22483e-4]);
});

sharedTest("every set in the full catalogues loads", async () => {
  for (const name of ["active-2024-04-16.tle", "full-2022-08-09.tle"]) {
    const path = sharedPath(`captures/tle/${name}`);
    assert.equal((await readCatalogFile(path)).length, (await Deno.readTextFile(path)).match(/^2 /gm).length);
  }
});
