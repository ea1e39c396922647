import assert from "node:assert/strict";
import { itrfStateToEme2000 } from "../../src/astro/celestial_frame.ts";
import { assumedOrientation, RAD_PER_ARCSECOND, rowsCovering } from "../../src/astro/earth_orientation.ts";
import { fromState } from "../../src/astro/equinoctial.ts";
import { toHarmonicAcceleration } from "../../src/astro/forces/gravity_field.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { TabulatedOrbit } from "../../src/astro/tabulated_orbit.ts";
import { gpsMinusUtcS, parseIsoUtc } from "../../src/astro/utc.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { rms } from "../../src/base/statistics.ts";
import { estimate } from "../../src/estimation/least_squares.ts";
import { positionModel } from "../../src/estimation/position_model.ts";
import { readEopFile } from "../../src/formats/eop.ts";
import { parseSp3 } from "../../src/formats/sp3.ts";
import { readTextFile } from "../../src/formats/text.ts";
import { FIDELITIES, NumericalPropagator } from "../../src/iod/fit/model/dynamics.ts";
import { assertNear } from "../support/assert.ts";
import { ORBITS, START } from "../support/scenes.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

function propagatorOf(state, reference, dynamics) {
  const orientation = [assumedOrientation(reference)];
  const usual = { epochS: 0, orientation, fidelity: FIDELITIES.full, manoeuvres: [], dragAreaM2PerKg: 0.02 };
  return new NumericalPropagator({ near: fromState(state), reference, ...usual, ...dynamics });
}

sharedTest("a day of a real precise orbit is followed to metres when low, and to decimetres above", async () => {
  const table = await readEopFile(sharedPath("world/finals2000A.gz"));
  const timesS = Float64Array.from({ length: 100 }, (_, k) => 829 * k - 41_000);
  for (
    const [file, name, limitM] of [
      ["gracefo1", "L64", 3],
      ["jason1", "L08", 0.3],
      ["gnss.097", "G05", 0.3],
      ["gnss.097", "C01", 0.5],
    ]
  ) {
    const samples = parseSp3(await readTextFile(sharedPath(`world/orbits/${file}.sp3.gz`), 1e8), file, () => {}).get(
      name,
    );
    const real = new TabulatedOrbit(samples), epoch = addSeconds(samples[0].time, 43_000);
    const states = Float64Array.from([...timesS].flatMap((timeS) => Object.values(real.stateAt(epoch, timeS)).flat()));
    const orientation = rowsCovering(table, samples[0].time, addSeconds(epoch, 43_000));
    const propagator = propagatorOf(real.stateAt(epoch), epoch, { spanS: [-41_000, 41_000], orientation });
    const { vector } = estimate({ propagator, models: [positionModel(timesS, states, 0.1)] });
    const errors = propagator.propagate(vector, timesS).states.map((value, k) => value - states[k]);
    const errorM = Math.sqrt(3) * rms(errors.filter((_, k) => k % 6 < 3));
    assert(errorM < limitM, `${name}: ${errorM} m`);
    assert(rms(errors.filter((_, k) => k % 6 >= 3)) < 0.005);
  }
});

const MANOEUVRES = [
  { kind: "burn", name: "burn at -9000", timeS: -9000, durationS: 0 },
  { kind: "burn", name: "burn at 4000", timeS: 4000, durationS: 3000 },
  { kind: "switch", name: "switch at 15000", timeS: 15_000, durationS: 0 },
];

Deno.test("the partials in every parameter match finite differences", () => {
  const timesS = Float64Array.of(-20_000, -3000, 0, 700, 9000, 30_000);
  for (const [kind, manoeuvres = []] of [["low"], ["highly-eccentric"], ["geostationary"], ["low", MANOEUVRES]]) {
    const dynamics = { spanS: [-20_000, 30_000], manoeuvres };
    const propagator = propagatorOf(new Sgp4Orbit(ORBITS[kind]).stateAt(START), START, dynamics);
    const { parameters } = propagator;
    const sizeOf = (name) => name.startsWith("switch") ? 2e-4 : 10;
    const values = Float64Array.from(
      parameters,
      ({ name, mean }) => /^\w+ at -?\d+ (along|change)$/.test(name) ? sizeOf(name) : mean,
    );
    const { states, partials } = propagator.propagate(values, timesS);
    for (const [index, { name, sigma }] of parameters.entries()) {
      const step = index < 6
          ? 1e-7 * sigma
          : /^(burn|switch)/.test(name)
          ? (name.endsWith("duration") ? 0.03 : 3e-3) * sigma
          : sigma,
        nudged = propagator.propagate(values.with(index, values[index] + step), timesS);
      for (const first of [0, 3]) {
        const at = [...states.keys()].filter((k) => k % 6 >= first && k % 6 < first + 3);
        const changes = at.map((k) => nudged.states[k] - states[k]);
        const errors = at.map((k, j) =>
          changes[j] - step * partials[(Math.floor(k / 6) * parameters.length + index) * 6 + k % 6]
        );
        assert(
          rms(errors) <
            (name.endsWith("duration") ? 0.1 : manoeuvres.length > 0 ? 0.02 : 0.01) * rms(changes) +
              (first ? 1e-8 : 1e-4),
          `${kind}, ${name}: ${rms(errors) / rms(changes)}`,
        );
      }
    }
  }
});

Deno.test("the gravity field has no curl and no divergence", () => {
  const at = (offset) => {
    const vector = Float64Array.of(3e6 + offset[0], -4e6 + offset[1], 4.4e6 + offset[2]);
    toHarmonicAcceleration(vector, 70);
    return vector;
  };
  const gradient = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map((axis) => subtract(at(axis), at(axis.map((it) => -it))));
  assert(Math.abs(gradient[0][0]) > 1e-10);
  assertNear(gradient[0][0] + gradient[1][1] + gradient[2][2], 0, 1e-15);
  for (const [a, b] of [[0, 1], [0, 2], [1, 2]]) assertNear(gradient[a][b], gradient[b][a], 1e-15);
});

const ERFA = `
import erfa, json, numpy, sys
for date, ut1_minus_utc, x, y, itrf in json.load(sys.stdin):
    utc = erfa.dtf2d("UTC", *date)
    tt, ut1 = erfa.taitt(*erfa.utctai(*utc)), erfa.utcut1(*utc, ut1_minus_utc)
    print(json.dumps(list(erfa.bp06(*tt)[0] @ erfa.c2t06a(*tt, *ut1, x, y).T @ numpy.array(itrf))))
`;

function hasErfa() {
  try {
    return new Deno.Command("/usr/bin/python3", { args: ["-c", "import erfa"], stderr: "null" }).outputSync().success;
  } catch {
    return false;
  }
}

Deno.test("the ITRF is turned to EME2000 as ERFA does it, to within the older theory's 0.1 arcsecond", {
  ignore: !hasErfa(),
}, async () => {
  const [poleXRad, poleYRad] = [0.21 * RAD_PER_ARCSECOND, 0.38 * RAD_PER_ARCSECOND], positionM = [4e6, -3e6, 5e6];
  const times = ["2003-03-01T01:02:03", "2016-12-31T18:00:00", "2024-04-12T09:30:30"];
  const child = new Deno.Command("/usr/bin/python3", { args: ["-c", ERFA], stdin: "piped", stdout: "piped" }).spawn();
  const cases = times.map((text) => [text.split(/\D/).map(Number), -0.4, poleXRad, poleYRad, positionM]);
  await new Blob([JSON.stringify(cases)]).stream().pipeTo(child.stdin);
  const expected = new TextDecoder().decode((await child.output()).stdout).trim().split("\n").map((line) =>
    JSON.parse(line)
  );
  assert.equal(expected.length, times.length);
  times.map((text) => parseIsoUtc(`${text}Z`)).forEach((time, k) => {
    const orientation = { time, poleXRad, poleYRad, ut1MinusGpsS: -0.4 - gpsMinusUtcS(time) };
    const found = itrfStateToEme2000({ positionM, velocityMps: [0, 0, 0] }, orientation).positionM;
    assert(norm(subtract(found, expected[k])) < 0.1 * RAD_PER_ARCSECOND * norm(positionM), `${found} ${expected[k]}`);
  });
});

Deno.test("a force that flings the satellite away gives no states, and throws nothing", () => {
  const near = new Sgp4Orbit(ORBITS.low).stateAt(START), timesS = Float64Array.of(-40_000, 40_000);
  const propagator = propagatorOf(near, START, { spanS: [...timesS], fidelity: FIDELITIES.rough });
  for (const thrustMps2 of [-1e9, -1e3, 1e3, 1e6, 1e9]) {
    const values = Float64Array.from(propagator.parameters, ({ name, mean }) => name === "thrust" ? thrustMps2 : mean);
    assert.equal(propagator.propagate(values, timesS), undefined, `${thrustMps2}`);
  }
});
