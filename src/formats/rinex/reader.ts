import { secondsBetween } from "../../astro/instant.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { DopplerSignCheck } from "../../observation/doppler_sign.ts";
import type { Observation } from "../../observation/observation.ts";
import { DopplerFromPhase, type PhaseObservation } from "../../observation/phase_doppler.ts";
import type { ByteChunks } from "../bytes.ts";
import { B1C_HZ, firstBandCarrierHz } from "../gnss.ts";
import type { ObservationBatches, ReadContext } from "../observation_source.ts";
import { type RinexEpoch, RinexEpochs } from "./epochs.ts";
import { GlonassChannelFinder } from "./glonass_channels.ts";
import { DOPPLER_WRAP_HZ, unwrapDoppler } from "./wrapped_doppler.ts";

const BATCH_OBSERVATIONS = 256;
/** Receivers keep their clocks near GPS time by steps of this size. */
const CLOCK_STEP_S = 1e-3;
/** Over longer, a drifting clock's steps could not be told from its drift. */
const MAX_CLOCK_INTERVAL_S = 300;

/** Reads the first-band signals of a RINEX observation file of version 2, 3 or 4, plain or Hatanaka. */
export async function* readRinex(
  chunks: ByteChunks,
  context: ReadContext,
  mendsDopplerSign = true,
): ObservationBatches {
  const epochs = new RinexEpochs(chunks, context);
  const channels = new GlonassChannelFinder();
  const warn = (problem: string): void => context.onWarning(`${context.source}: ${problem}`);
  const doppler = new DopplerFromPhase(warn);
  const signCheck = new DopplerSignCheck({ mend: mendsDopplerSign, onReversed: warn });
  let batch: Observation[] = [];
  let loneOffsets = 0, unwrapped = 0;
  let previous: RinexEpoch | undefined;
  for (let epoch = await epochs.next(); epoch;) {
    const next = await epochs.next();
    const clockDrift = driftAt(epoch, previous, next);
    if (epoch.clockOffsetS !== undefined && clockDrift === undefined) loneOffsets++;
    const written = observationsOf(epoch, clockDrift, channels), neighbour = next ?? previous;
    const mended = written.map((observation) => unwrapDoppler(observation, neighbour));
    unwrapped += mended.filter((observation, k) => observation !== written[k]).length;
    const observations = signCheck.push(mended);
    batch.push(...doppler.push(withPhases(epoch, observations)).filter(holdsMeasurement));
    if (batch.length >= BATCH_OBSERVATIONS) {
      yield batch;
      batch = [];
    }
    [previous, epoch] = [epoch, next];
  }
  batch.push(...doppler.flush().filter(holdsMeasurement));
  if (batch.length > 0) yield batch;
  if (unwrapped > 0) {
    warn(`${unwrapped} Doppler values were ${DOPPLER_WRAP_HZ} Hz out, as from 16 bits; they were mended`);
  }
  if (loneOffsets > 0) {
    warn(`the clock offset is ignored in ${loneOffsets} of the epochs, as no neighbour bears it out`);
  }
  const unknown = channels.unknown.join(" ");
  if (unknown !== "") {
    warn(
      `the GLONASS channel is neither listed nor clear from the phase, so there is no usable Doppler for ${unknown}`,
    );
  }
}

function holdsMeasurement({ pseudorangeM, dopplerHz }: Observation): boolean {
  return pseudorangeM !== undefined || dopplerHz !== undefined;
}

/** The rate of the stated clock offset. An offset is no use without it: the drift would stay in the Doppler. */
function driftAt(epoch: RinexEpoch, previous?: RinexEpoch, next?: RinexEpoch): number | undefined {
  let changeS = 0, spanS = 0;
  for (const [earlier, later] of [[previous, epoch], [epoch, next]]) {
    if (earlier?.clockOffsetS === undefined || later?.clockOffsetS === undefined || later.isRestart) continue;
    const intervalS = secondsBetween(later.time, earlier.time), stepS = later.clockOffsetS - earlier.clockOffsetS;
    if (intervalS <= 0 || intervalS > MAX_CLOCK_INTERVAL_S || Math.abs(stepS) > 1.5 * CLOCK_STEP_S) continue;
    changeS += wrapCentred(stepS, CLOCK_STEP_S);
    spanS += intervalS;
  }
  return spanS > 0 ? Number((changeS / spanS).toPrecision(7)) : undefined;
}

function observationsOf(
  epoch: RinexEpoch,
  clockDrift: number | undefined,
  channels: GlonassChannelFinder,
): Observation[] {
  const { time, station, glonassChannels } = epoch;
  const clockBiasS = clockDrift === undefined ? undefined : epoch.clockOffsetS;
  return epoch.records.map((record) => {
    const { system, signal, pseudorangeM, dopplerHz, snrDbHz } = record;
    const channel = system === "R" ? glonassChannels.get(signal) ?? channels.observe(record) : undefined;
    const carrierHz = record.isB1c ? B1C_HZ : firstBandCarrierHz(system, channel);
    return {
      time,
      station,
      signal,
      pseudorangeM,
      dopplerHz,
      carrierHz,
      ambiguityS: 0,
      clockBiasS,
      clockDrift,
      snrDbHz,
    };
  });
}

function withPhases({ records, isRestart }: RinexEpoch, observations: readonly Observation[]): PhaseObservation[] {
  return observations.map((observation, k) => ({
    observation,
    // A Doppler derived without a carrier could not be used.
    phaseCycles: observation.carrierHz === undefined ? undefined : records[k]!.phaseCycles,
    lostLock: records[k]!.lostLock || isRestart,
  }));
}
