import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { periodS, semiMajorAxisM } from "../../src/astro/elements.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { instantToUnixMs } from "../../src/astro/utc.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { Random } from "../../src/base/random.ts";
import { formatOmmJson } from "../../src/formats/omm_json.ts";
import { formatOmmKvn } from "../../src/formats/omm_kvn.ts";
import { formatOmmXml } from "../../src/formats/omm_xml.ts";
import { formatTleFile, MAX_TLE_NORAD_ID } from "../../src/formats/tle.ts";
import { published, randomElements } from "../support/orbits.ts";

const PYTHON = "/usr/bin/python3";
const READER = String.raw`
import io, json, sys
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import verify_checksum

def from_fields(fields):
    satellite = Satrec()
    omm.initialize(satellite, fields)
    return satellite

def read(form, text):
    if form == "tle":
        lines = text.splitlines()
        verify_checksum(*lines[1::3], *lines[2::3])
        return [Satrec.twoline2rv(*pair) for pair in zip(lines[1::3], lines[2::3])]
    if form == "kvn":
        messages = [part.splitlines()[1:] for part in text.split("CCSDS_OMM_VERS")[1:]]
        return [from_fields(dict(line.split(" = ") for line in lines if line)) for lines in messages]
    return [from_fields(fields) for fields in (json.loads(text) if form == "json" else omm.parse_xml(io.StringIO(text)))]

def track(satellite, times):
    return [[km * 1000 for km in satellite.sgp4(day + 2440587.5, fraction)[1]] for day, fraction in times]

form, text, times = json.load(sys.stdin)
json.dump([[s.satnum, track(s, t)] for s, t in zip(read(form, text), times)], sys.stdout)
`;

const random = new Random(7);
const ORBITS = Array.from({ length: 1000 }, () =>
  published(randomElements(random), {
    noradId: random.index(MAX_TLE_NORAD_ID + 1),
  }));
const offsetsS = (elements) => [-0.5, 0, 0.3].map((turns) => turns * periodS(elements));

function julianParts({ elements }) {
  const unixMs = instantToUnixMs(elements.epoch), day = Math.floor(unixMs / 86_400_000);
  return offsetsS(elements).map((offsetS) => [day, (unixMs - day * 86_400_000 + offsetS * 1000) / 86_400_000]);
}

/** Half a step in each of four angles and in the epoch, magnified near the perigee of an eccentric orbit. */
function tleRoundingM(elements) {
  const quickening = Math.sqrt((1 + elements.eccentricity) / (1 - elements.eccentricity));
  return semiMajorAxisM(elements) * (0.5e-4 * Math.PI / 180) * (3 * (1 + elements.eccentricity) + quickening) + 5;
}

const FORMS = [
  ["tle", formatTleFile, tleRoundingM],
  // The epoch is written to the microsecond, which is up to a centimetre of travel.
  ["json", formatOmmJson, () => 0.05],
  ["kvn", formatOmmKvn, () => 0.05],
  ["xml", formatOmmXml, () => 0.05],
];
const ignore = spawnSync(PYTHON, ["-c", "import sgp4"]).status !== 0;

for (const [form, format, toleranceM] of FORMS) {
  Deno.test(`python-sgp4 reads 1,000 random orbits written as ${form} to the same positions`, { ignore }, () => {
    const input = JSON.stringify([form, format(ORBITS), ORBITS.map(julianParts)]);
    const python = spawnSync(PYTHON, ["-c", READER], { input, encoding: "utf8" });
    assert.equal(python.stderr, "");
    const read = JSON.parse(python.stdout);
    assert.deepEqual(read.map(([number]) => number), ORBITS.map(({ noradId }) => noradId));
    const missesM = ORBITS.map(({ elements }, k) => {
      const orbit = new Sgp4Orbit(elements);
      const miss = (offsetS, j) => norm(subtract(orbit.stateAt(elements.epoch, offsetS).positionM, read[k][1][j]));
      const missM = Math.max(...offsetsS(elements).map(miss));
      assert(missM <= toleranceM(elements), `${missM} m off for ${JSON.stringify(elements)}`);
      return missM;
    });
    console.log(`largest difference ${Math.max(...missesM).toPrecision(3)} m`);
  });
}
