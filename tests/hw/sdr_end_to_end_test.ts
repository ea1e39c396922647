import assert from "node:assert/strict";
import { readIq } from "../../hw/sdr/read_iq.ts";
import { writeRecordings } from "../../hw/sdr/simulation/recordings.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { wrapPositive } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { formatStationsCsv } from "../../src/formats/stations_csv.ts";
import { formatOmmJson } from "../../src/formats/omm_json.ts";
import { maxTdoaErrorM, orbitRmsErrorM } from "../../src/iod/measures.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { calibrateClocks } from "../../src/observation/common_view.ts";
import { References } from "../../src/observation/references.ts";
import { transmittersOn } from "../../src/sim/transmitter.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { L1_HZ } from "../support/iq.ts";
import { EPOCH, LOW, published } from "../support/orbits.ts";
import { until, withStations } from "../support/stations.ts";
import { lightTimeAbout, stationsUnder, trafficBits, writeCaptures } from "../support/traffic.ts";

async function measureAll(folder, stations, options) {
  const observations = [];
  for (const station of stations.keys()) {
    const context = { source: station, onWarning: assert.fail };
    for await (const batch of readIq(`${folder}/${station}.sigmf-meta`, context, options)) observations.push(...batch);
  }
  return observations;
}

function assertResolved({ verdict, orbit }, truth, hearings) {
  assert.deepEqual(verdict, { status: "resolved" });
  const tdoaErrorM = maxTdoaErrorM(orbit.elements, truth, hearings), errorM = orbitRmsErrorM(orbit.elements, truth);
  assert(orbit.tdoaNoiseM < 50, `the measurements miss the orbit by ${orbit.tdoaNoiseM} m`);
  // The elements follow the numerical orbit all the way round, so at the pass they keep some of SGP4's own error.
  assert(tdoaErrorM < Math.min(500, orbit.sigmaM), `TDOA is ${tdoaErrorM} m out`);
  assert(errorM < 4 * orbit.sigmaM, `the orbit is ${errorM} m out, with a sigma of ${orbit.sigmaM} m`);
}

async function succeed(...args) {
  const { code, stdout, stderr } = await earshot(args);
  assert.deepEqual([code, stderr], [0, ""]);
  return stdout;
}

Deno.test("one of four stations learns a LEO transmitter's waveform, all measure with it, and the orbit is resolved", () =>
  withFolder(async (folder) => {
    const truth = { ...LOW, bstar: 0 }, stations = stationsUnder(truth, 4);
    Deno.writeTextFileSync(`${folder}/stations.csv`, formatStationsCsv(stations));
    Deno.writeTextFileSync(`${folder}/orbit.json`, formatOmmJson([published(truth)]));
    const pass = "--start 2026-03-01T11:56:00Z --duration 8min --step 30s --carrier 437M --ambiguity 1.0337ms";
    const radios = "--iq random --iq-sample-rate 1.024M --iq-cn0 56 --iq-burst 40ms";
    const files = [`${folder}/orbit.json`, "--stations", `${folder}/stations.csv`, "--output", folder];
    await succeed("simulate", ...files, ...`${pass} ${radios}`.split(" "));
    Deno.removeSync(`${folder}/waveform-1.json`);

    const learning = [`${folder}/N.sigmf-meta`, "--name", "sat", "--output", `${folder}/sat.json`, "--format", "json"];
    const { signal, file } = JSON.parse(await succeed("learn", ...learning));
    const observations = await measureAll(folder, stations, { waveforms: [file], snapshotS: 0.02 });
    assert.match(signal, /^sat-[0-9a-f]{8}$/);
    assert.deepEqual(new Set(observations.map((row) => row.signal)), new Set([signal]));
    assertResolved(solveSignal(signal, observations, stations), truth, { observations, stations });
  }));

Deno.test("stations whose clocks run free resolve one GPS satellite with the others as references", () =>
  withFolder(async (folder) => {
    const gps = { ...LOW, meanMotionRevPerDay: 2.0056, eccentricity: 0.008, inclinationDeg: 55, bstar: 0 };
    const [target, ...others] = [[120, 300], [150, 275], [95, 335], [100, 290]].map(
      ([ascendingNodeDeg, meanAnomalyDeg], k) => {
        return { name: `G0${k + 1}`, elements: { ...gps, ascendingNodeDeg, meanAnomalyDeg } };
      },
    );
    const stations = stationsUnder(target.elements, 18);
    const scene = {
      folder,
      transmitters: transmittersOn([target, ...others], { source: "test", carrierHz: L1_HZ, ambiguityS: 1e-3 }),
      stations: [...stations].map(([name, ecefM]) => ({ name, ecefM, maskDeg: 5 })),
      epochs: Array.from({ length: 8 }, (_, k) => addSeconds(EPOCH, 1501 * (k - 4))),
      random: new Random(2),
    };
    await writeRecordings(scene, {
      waveform: "gps-l1ca",
      sampleRateHz: 2_048_000,
      cn0DbHz: 50,
      burstS: 0.004,
      maxClockDrift: 5e-6,
    });
    const measured = await measureAll(folder, stations, { waveforms: ["gps-l1ca"], maxDopplerHz: 10_000 });
    // The budget that is enough below is not what is lacking here.
    const options = { maxEvaluations: 200_000 };
    assert.equal(solveSignal("G01", measured, stations, options).verdict.status, "unresolved");

    const { observations } = calibrateClocks(measured, {
      stations,
      references: new References(new Map(), others),
      signals: ["G01"],
    });
    const drifts = observations.map(({ clockDrift }) => clockDrift);
    assert(Math.max(...drifts) - Math.min(...drifts) > 4e-6);
    assertResolved(solveSignal("G01", observations, stations, options), target.elements, { observations, stations });
  }));

Deno.test("a lone station with a drifting oscillator resolves a cubesat's orbit from two days of its bursts", () =>
  withStations(["ROOF"], async (roof) => {
    const truth = { ...LOW, meanMotionRevPerDay: 15.1, inclinationDeg: 97.5, bstar: 0 }, orbit = new Sgp4Orbit(truth);
    const ecefM = stationsUnder(truth, 4).get("E"), random = new Random(1), [x_m, y_m, z_m] = ecefM;
    const captures = Array.from({ length: 2 * 86_400 / 40 }, (_, k) => 40 * k + random.between(0, 10) - 86_400).flatMap(
      (laterS) => {
        const time = addSeconds(EPOCH, laterS), lightTimeAt = lightTimeAbout(orbit, ecefM, time);
        // 1.5 ppm, and 0.2 ppm more with the day's warmth.
        const offsetHz = 650 + 90 * Math.sin(laterS / 13_751) + 10 * Math.sin(laterS / 900);
        const burst = {
          modulation: "bpsk",
          symbolRateHz: 1200,
          cn0DbHz: random.between(38, 48),
          fromS: random.between(0, 0.1),
          toS: 0.27,
        };
        return lightTimeAt ? [{ ...burst, time, lightTimeAt, offsetHz }] : [];
      },
    );
    const path = writeCaptures(
      `${roof.folder}/bursts`,
      { sampleRateHz: 25_000, centerHz: 437e6, lengthS: 0.3, random },
      captures,
    );
    const receiver = [{ kind: "sdr", source: `file:${path}`, waveform: "CUBE=bpsk", speed: "max" }];
    await roof.start({ station: { x_m, y_m, z_m }, receiver }, { receivers: undefined });
    await roof.untilEvent("receiver-finished");
    assert(roof.observations().length > 0.95 * captures.length);
    await roof.stop();

    await roof.start({ station: { x_m, y_m, z_m }, solver: { cpu_share: 1, arc: "48h" } });
    await until("it is solved", () => roof.snapshot.signals[0]?.solution);
    const { verdict, orbit: found } = roof.snapshot.signals[0].solution, errorM = orbitRmsErrorM(found.elements, truth);
    assert.deepEqual(verdict, { status: "resolved" });
    assert(
      errorM < 4 * found.sigmaM && errorM < 10_000,
      `the orbit is ${errorM} m out, with a sigma of ${found.sigmaM} m`,
    );
  }));

Deno.test("four stations resolve an orbit from a sync word alone", () =>
  withFolder(async (folder) => {
    const truth = { ...LOW, bstar: 0 },
      orbit = new Sgp4Orbit(truth),
      stations = stationsUnder(truth, 4),
      random = new Random(2);
    const sync = 0x034776c7272895b0n.toString(2).padStart(64, "0"), symbolRateHz = 64_000, frameBits = 256;
    const file = { format: "earshot-waveform", version: 2, carrier_hz: 437e6, modulation: "bpsk", roll_off: 0.4, sync };
    Deno.writeTextFileSync(
      `${folder}/sync.json`,
      JSON.stringify({ ...file, symbol_rate_hz: symbolRateHz, period_s: frameBits / symbolRateHz }),
    );
    const bitAt = (index) => Number(sync[wrapPositive(index, frameBits)] ?? trafficBits()(index));
    for (const [name, ecefM] of stations) {
      const captures = Array.from({ length: 16 }, (_, k) => addSeconds(EPOCH, 30 * (k - 8))).map((time) => {
        return {
          time,
          lightTimeAt: lightTimeAbout(orbit, ecefM, time),
          modulation: "bpsk",
          symbolRateHz,
          cn0DbHz: 62,
          bitAt,
        };
      });
      writeCaptures(`${folder}/${name}`, { sampleRateHz: 128_000, centerHz: 437e6, lengthS: 0.06, random }, captures);
    }
    const observations = await measureAll(folder, stations, { waveforms: [`${folder}/sync.json`] });
    assertResolved(solveSignal(observations[0].signal, observations, stations), truth, { observations, stations });
  }));
