import assert from "node:assert/strict";
import * as fc from "fast-check";
import { CARRIER } from "../../hw/sdr/simulation/modulations.ts";
import { BAND_CENTER_HZ, flyingPast } from "../../scripts/bench/support/band_scenes.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { decodeContent, encodeContent, MAX_BODY_BYTES } from "../../src/net/record.ts";
import { Refusal } from "../../src/net/refusal.ts";
import { instantFromGpsMs } from "../../src/observation/grid.ts";
import { MAX_TRACK_POINTS } from "../../src/observation/track.ts";
import { storedTracks, withStore } from "../../src/station/store/export.ts";
import { waterfallsCard } from "../../src/station/web/station_cards.ts";
import { assertNear } from "../support/assert.ts";
import { bandSamples } from "../support/band.ts";
import { earshot } from "../support/cli.ts";
import { editsArbitrary, mutated } from "../support/files.ts";
import { NOON } from "../support/iq.ts";
import { until, withStations } from "../support/stations.ts";

function contentOf(steps) {
  let timeMs = 1.4e12;
  const points = steps.map(([laterMs, millihertz, sigmaMillihertz]) => ({
    time: instantFromGpsMs(timeMs += laterMs),
    frequencyHz: (2e12 + millihertz) / 1000,
    sigmaHz: sigmaMillihertz / 1000,
    snrDbHz: 41.5,
  }));
  const track = { name: "T".repeat(64), widthHz: 1200, points };
  return { kind: "track", time: points[0].time, positionEcefM: [4e6, 1e6, 4.8e6], track };
}

Deno.test("a track's record gives back what went in, fits at its longest, and is refused if damaged", async () => {
  const step = fc.tuple(fc.nat(90_000), fc.integer({ min: -1e8, max: 1e8 }), fc.integer({ min: 1, max: 1e6 }));
  await fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 20 }), editsArbitrary(fc), (steps, edits) => {
      const content = contentOf(steps);
      assert.deepEqual(decodeContent(encodeContent(content)), content);
      try {
        decodeContent(mutated(encodeContent(content), edits));
      } catch (error) {
        assert(error instanceof Refusal, error.stack);
      }
    }),
    { seed: 1 },
  );
  const widest = Array.from({ length: MAX_TRACK_POINTS }, (_, k) => [7_200_000, k % 2 * 1e9, 125e6]);
  assert(encodeContent(contentOf(widest)).length <= MAX_BODY_BYTES);
});

Deno.test("a station that hears the whole band stores, shares, draws and exports its track, and makes no signal of it", () =>
  withStations("AB", async (a, b) => {
    const source = flyingPast({ modulation: CARRIER, cn0DbHz: 35 }, { offsetHz: 0, closestS: 10, distanceM: 600e3 });
    const samples = bandSamples([source], { rateHz: 8000, lengthS: 25 });
    Deno.writeFileSync(`${a.folder}/band.cf32`, new Uint8Array(samples.buffer));
    const radio = { kind: "sdr", source: "file:band.cf32", waveform: "any", speed: "max", start: formatIsoUtc(NOON) };
    const tables = { receiver: [{ ...radio, center_hz: BAND_CENTER_HZ, sample_rate_hz: 8000 }], peer: [b.known] };
    await a.start(tables, { receivers: undefined });
    await b.start({ peer: [a.dialled] });
    const tracksAt = ({ data }) => withStore(data, (database) => [...storedTracks(database)]);
    await until("B holds the track", () => tracksAt(b).length > 0);
    const [rows] = tracksAt(b);
    assert(rows.length >= 23);
    for (const { station, time, carrierHz, dopplerHz } of rows) {
      assert.equal(station, "A");
      assertNear(carrierHz + dopplerHz - BAND_CENTER_HZ, source.frequencyAt(secondsBetween(time, NOON)), 0.5);
    }
    assert.deepEqual([a.snapshot.signals, b.snapshot.signals], [[], []]);
    assert.match(waterfallsCard(a.snapshot).source, /Red lines show 1 track/);

    await a.stop();
    await a.start(tables, { receivers: undefined });
    await until("the recording has been played again", () => a.events("receiver-finished").length === 2);
    assert.equal(a.snapshot.counters.observations_repeated, rows.length);
    const { stdout } = await earshot(["export", "tracks", "--config", `${a.folder}/station.toml`]);
    assert.deepEqual(
      stdout.trim().split("\n").slice(1).map((row) => row.split(",").at(-1)),
      rows.map(({ track }) => track),
    );
  }));
