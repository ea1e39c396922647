/** The demo's own scenarios. The geometry of each is the same whenever it starts. */
import { RAD_PER_DEG, SECONDS_PER_DAY } from "../../astro/constants.ts";
import { geodeticToEcef, gmstRad } from "../../astro/frames.ts";
import { addSeconds, type Instant } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { wrapPositive } from "../../astro/wrap.ts";
import { formatDuration } from "../../base/duration.ts";
import { parseCatalog } from "../../formats/catalog_file.ts";
import { formatTleFile } from "../../formats/tle.ts";
import type { DemoStation, Scenario } from "./scenario.ts";

type Site = readonly [name: string, latitudeDeg: number, longitudeDeg: number];

/** The node is its longitude at the start. Angles are in degrees. */
type Transmitter = readonly [
  name: string,
  revolutionsPerDay: number,
  eccentricity: number,
  inclination: number,
  node: number,
  perigee: number,
  anomaly: number,
];

export interface Timing {
  readonly end: Instant;
  /** Whether the receivers go on from there in real time. */
  readonly isLive?: boolean;
}

const GRID_STEP_S = 10;

const RANGING = {
  spanS: SECONDS_PER_DAY / 2,
  intervalS: 240,
  sites: [
    ["Azores", 37.74, -25.67],
    ["Berlin", 52.52, 13.40],
    ["Crete", 35.34, 25.13],
    ["Dublin", 53.35, -6.26],
    ["Seville", 37.39, -5.98],
  ],
  transmitters: [
    ["LEO", 13.4, 0.002, 66, 20, 80, 200],
    ["MEO", 2.0056, 0.01, 55, 10, 40, 290],
    ["GEO", 1.0027, 0.0004, 1.5, 9, 120, 240],
  ],
} as const;

const SURVEY = {
  spanS: SECONDS_PER_DAY,
  sites: [["Dublin", 53.35, -6.26], ["Hobart", -42.88, 147.33], ["Regina", 50.45, -104.62]],
  /** Two share the first. */
  channels: [
    [437_150_000, [["ALPHA", 15.1, 0.001, 97.5, 20, 80, 200], ["BRAVO", 14.8, 0.002, 98.1, 130, 10, 40]]],
    [436_500_000, [["CHARLIE", 14.4, 0.003, 65, 250, 170, 300]]],
  ],
  listed: "ALPHA",
  silent: ["DELTA", 15.1, 0.001, 97.5, 20, 80, 215],
} as const;

function tleOf(transmitters: readonly Transmitter[], start: Instant): string {
  return formatTleFile(
    transmitters.map(([name, revolutions, eccentricity, inclination, node, perigee, anomaly], k) => ({
      name,
      noradId: 90_001 + k,
      asOf: start,
      elements: {
        epoch: start,
        meanMotionRevPerDay: revolutions,
        eccentricity,
        inclinationDeg: inclination,
        ascendingNodeDeg: wrapPositive(node + gmstRad(start) / RAD_PER_DEG, 360),
        perigeeArgumentDeg: perigee,
        meanAnomalyDeg: anomaly,
        bstar: 0,
      },
    })),
  );
}

/** Read back, because the lines round the elements. */
function truthOf(tle: string): Scenario["truth"] {
  return new Map(parseCatalog(tle, "the demo").map(({ name, elements }) => [name!, elements]));
}

/** Each of `receivers` first runs through the past, with the settings of `past`. */
function stationsAt(sites: readonly Site[], receivers: readonly object[], past: object, isLive = false): DemoStation[] {
  return sites.map(([name, latitudeDeg, longitudeDeg]) => ({
    name,
    positionEcefM: geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: 100 }),
    receivers: receivers.map((receiver) => ({ ...receiver, ...past, speed: "max" })),
    liveReceivers: isLive ? receivers.map((receiver) => ({ ...receiver, seed: 2 })) : [],
  }));
}

/** Five stations that range three named transmitters. */
export function rangingScenario({ end, isLive }: Timing): Scenario {
  const { spanS, intervalS, sites, transmitters } = RANGING;
  const start = addSeconds(end, -spanS);
  const tle = tleOf(transmitters, start);
  const past = { start: formatIsoUtc(start), duration: spanS, interval: intervalS };
  return {
    stations: stationsAt(sites, [{ kind: "simulated", tle }], past, isLive),
    description: `hears ${formatDuration(spanS)} of simulated signals that repeat every 1 ms, and knows no orbit`,
    gridStepS: GRID_STEP_S,
    windowS: SECONDS_PER_DAY,
    truth: truthOf(tle),
  };
}

/** Three stations that hear nameless tracks. Their catalogue lists one transmitter, and a silent neighbour of it. */
export function surveyScenario({ end, isLive }: Timing): Scenario {
  const { spanS, sites, channels, listed, silent } = SURVEY;
  const start = addSeconds(end, -spanS);
  const transmitters = channels.flatMap(([, own]): readonly Transmitter[] => own);
  const receivers = channels.map(([carrier_hz, own]) => (
    { kind: "simulated", tle: tleOf(own, start), carrier_hz, doppler_noise_hz: 20, nameless: true }
  ));
  const catalogFile = "catalog.tle";
  const files = { [catalogFile]: tleOf([...transmitters.filter(([name]) => name === listed), silent], start) };
  return {
    stations: stationsAt(sites, receivers, { start: formatIsoUtc(start), duration: spanS }, isLive)
      .map((station) => ({ ...station, files, catalogFile })),
    description: `hears ${formatDuration(spanS)} of simulated tracks with no names, and has a catalogue that lists ` +
      `${listed} alone of their transmitters`,
    gridStepS: GRID_STEP_S,
    windowS: 3 * SECONDS_PER_DAY,
    silenceS: SECONDS_PER_DAY,
    truth: truthOf(tleOf(transmitters, start)),
  };
}
