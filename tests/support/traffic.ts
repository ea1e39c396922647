import { quantise } from "../../hw/sdr/simulation/synthesis.ts";
import { formatSigmf } from "../../hw/sdr/source/sigmf.ts";
import { addKeyed, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { ecefToGeodetic, geodeticToEcef, temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { scramble32 } from "../../src/base/random.ts";
import { sightLine } from "../../src/observation/measurement_model.ts";
import { EPOCH } from "./orbits.ts";

/** Simulated recordings of keyed signals from orbit. */

/** Stations around the point under an orbit at its epoch, or so many degrees north of that. */
export function stationsUnder(elements, spreadDeg, { northDeg = 0, more = {} } = {}) {
  const under = ecefToGeodetic(temeToEcef(new Sgp4Orbit(elements).stateAt(EPOCH).positionM, EPOCH));
  return new Map(
    Object.entries({ N: [1, 0.2], E: [0.1, 1.4], S: [-0.9, -0.3], W: [-0.2, -1.3], ...more }).map(
      ([name, [north, east]]) => {
        const latitudeDeg = under.latitudeDeg + northDeg + north * spreadDeg,
          longitudeDeg = under.longitudeDeg + east * spreadDeg;
        return [name, geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: 100 })];
      },
    ),
  );
}

/** Data that every station hears alike, and that differs with the seed. */
export function trafficBits(seed = 0) {
  return (index) => scramble32(scramble32(index) + seed) & 1;
}

/** The light time from a satellite, by the seconds after `time`. Undefined while it is under 5°. */
export function lightTimeAbout(orbit, ecefM, time) {
  const [now, soon] = [0, 0.1].map((laterS) => sightLine(orbit, ecefM, addSeconds(time, laterS)));
  if (!(now?.sinElevation > 0.087)) return undefined;
  return (laterS) =>
    (now.rangeM + laterS * (now.rateMps + laterS * (soon.rateMps - now.rateMps) / 0.2)) / SPEED_OF_LIGHT_MPS;
}

/**
 * Writes STEM.sigmf-meta and its data. Each capture is `{ time, lightTimeAt, offsetHz, ...signal }`, centred on its time,
 * at which the transmitter's symbols count from zero.
 */
export function writeCaptures(stem, { sampleRateHz, centerHz, lengthS, random }, captures) {
  const burstSamples = Math.round(lengthS * sampleRateHz), middleS = burstSamples / 2 / sampleRateHz;
  const data = captures.map(({ lightTimeAt, offsetHz = 0, ...signal }) => {
    const sentAt = (timeS) => timeS - middleS - lightTimeAt(timeS - middleS);
    const cyclesAt = (timeS) => offsetHz * timeS - centerHz * (lightTimeAt(timeS - middleS) - lightTimeAt(0));
    const noise = whiteNoise(burstSamples, random);
    return quantise(lightTimeAt ? addKeyed(noise, sampleRateHz, { ...signal, sentAt, cyclesAt }, random) : noise);
  });
  const starts = captures.map(({ time }) => addSeconds(time, -middleS));
  Deno.writeFileSync(`${stem}.sigmf-data`, Buffer.concat(data));
  Deno.writeTextFileSync(
    `${stem}.sigmf-meta`,
    formatSigmf({ description: "Simulated", sampleRateHz, centerHz, burstSamples, starts }),
  );
  return `${stem}.sigmf-meta`;
}
