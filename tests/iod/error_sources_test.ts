/** Each source of error alone, against an outside value, and the sign with which the TDOA model applies it. */
import assert from "node:assert/strict";
import { fromMeanElements } from "../../src/astro/equinoctial.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addScaled, norm, subtract } from "../../src/astro/vector.ts";
import { Sgp4Propagator } from "../../src/estimation/sgp4_propagator.ts";
import { buildArc } from "../../src/iod/data/arc.ts";
import { selectEpochs } from "../../src/iod/data/epochs.ts";
import { ionosphere } from "../../src/iod/fit/measurements/ionosphere.ts";
import { sightsOf } from "../../src/iod/fit/measurements/sight.ts";
import { faultErrors } from "../../src/iod/fit/measurements/station_errors.ts";
import { TdoaModel } from "../../src/iod/fit/measurements/tdoa_model.ts";
import { troposphere } from "../../src/iod/fit/measurements/troposphere.ts";
import { SignalSample } from "../../src/observation/selection.ts";
import { assertNear } from "../support/assert.ts";
import { CYCLE_M, observe, ORBITS, REGION, START } from "../support/scenes.ts";

const L1_HZ = 1_575_420_000;
const STEP_S = 60;

/** A day of a medium orbit, without noise. */
function scene(change = (row) => row) {
  const rows = observe(ORBITS.medium, { stepS: STEP_S, epochs: Infinity, noise: () => 0 })
    .map((row) => change({ ...row, carrierHz: L1_HZ }));
  const { epochs } = selectEpochs(SignalSample.of("X", rows), REGION, { maxEpochs: 1024, maxRows: Infinity });
  const arc = buildArc(epochs, START, CYCLE_M);
  const orbit = fromMeanElements(ORBITS.medium);
  const history = new Sgp4Propagator(orbit, START).propagate(orbit, arc.timesS);
  return { arc, history, sights: sightsOf(arc, history.states) };
}

const { sights } = scene();
const elevationDeg = ({ line }) => Math.asin(line.sinElevation) * 180 / Math.PI;
const nearestTo = (wantedDeg) =>
  sights.reduce((a, b) => Math.abs(elevationDeg(b) - wantedDeg) < Math.abs(elevationDeg(a) - wantedDeg) ? b : a);
const usual = (source, sight, part) => source(sight).reduce((sum, term) => sum + term.parameter.mean * term[part], 0);

/** The change of a source's delay between two sights of a rising satellite, over what it adds to the rate there. */
function changePerRate(source) {
  const before = nearestTo(12);
  const after = sights.find(({ station, timeS }) => station === before.station && timeS === before.timeS + STEP_S);
  const changeMps = (usual(source, after, "rangeM") - usual(source, before, "rangeM")) / STEP_S;
  return changeMps / ((usual(source, before, "rateMps") + usual(source, after, "rateMps")) / 2);
}

Deno.test("the troposphere lengthens a range by Niell's mapping of 2.4 m, and delays the carrier alike", () => {
  const source = troposphere(sights);
  for (const [degrees, mapping] of [[10, 5.55], [30, 1.99]]) {
    assertNear(usual(source, nearestTo(degrees), "rangeM") / mapping, 2.36, 0.06);
  }
  assertNear(changePerRate(source), 1, 0.02);
});

Deno.test("the ionosphere delays the code by 16 cm a TECU at L1, and advances the carrier", () => {
  const source = ionosphere(sights);
  const sight = nearestTo(30);
  const [night] = source(sight);
  // Klobuchar's slant factor at 30° is 1.77. Towards the poles the night's content falls by up to a half.
  const share = night.rangeM / (0.1624 * 1.77);
  assert(share > 0.5 && share < 1, `${share}`);
  assert(usual(source, sight, "rangeM") > 1);
  assertNear(changePerRate(source), -1, 0.02);
});

Deno.test("a station that stands elsewhere measures the range from there", () => {
  const sight = nearestTo(30);
  const offsetM = [30, -20, 10];
  const siteM = REGION.get(sight.station);
  const transmitterM = temeToEcef(sight.transmitter.positionM, sight.row.time);
  const terms = faultErrors({ station: sight.station, kind: "position" })(sight);
  assertNear(
    terms.reduce((sum, { rangeM }, axis) => sum + rangeM * offsetM[axis], 0),
    norm(subtract(transmitterM, addScaled(siteM, offsetM, 1))) - norm(subtract(transmitterM, siteM)),
    0.01,
  );
});

Deno.test("the TDOA model takes a delay out of the ranges that it lengthened", () => {
  const late = scene((row) => ({ ...row, pseudorangeM: row.pseudorangeM + (row.station === "E" ? 70 : 0) }));
  const model = new TdoaModel({
    ...late,
    errorSources: [faultErrors({ station: "E", kind: "clock-offset" })],
    sigmas: { range: 1, rate: 1 },
    transmitterDrift: 2e-7,
  });
  const spreadM = (delayM) => {
    const blocks = model.measure(late.history, new Float64Array(8).with(7, delayM), 7).slice(0, late.arc.epochs.length);
    return Math.max(...blocks.map(({ residuals }) => Math.max(...residuals) - Math.min(...residuals)));
  };
  assertNear(spreadM(0), 70, 0.01);
  assertNear(spreadM(70), 0, 0.01);
});
