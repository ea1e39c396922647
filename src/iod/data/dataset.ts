import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { secondsBetween } from "../../astro/instant.ts";
import type { Observation, Stations } from "../../observation/observation.ts";
import type { SignalSample } from "../../observation/selection.ts";
import type { Budget } from "../options.ts";
import { type Arc, buildArc, middleOf } from "./arc.ts";
import { selectEpochs, type Selection } from "./epochs.ts";
import { type DopplerData, readPasses } from "./passes.ts";

/** All that one solve has to go on. Passes are read only when they are asked for, as most networks never need them. */
export interface Dataset extends Omit<Selection, "epochs"> {
  readonly observationsOffered: number;
  /** The epochs in common view. */
  readonly arc: Arc;
  /** All the Doppler, pass by pass. Undefined where there is no pass. */
  doppler(): DopplerData | undefined;
  /** The same of the Doppler that no two stations share, on the arc's time. */
  soloDoppler(): DopplerData | undefined;
  /** The same of the passes that begin after the arc. */
  laterDoppler(): DopplerData | undefined;
}

/** One station may go on hearing a low orbit's pass for this long after the others. */
const PASS_END_S = 600;

export function selectData(sample: SignalSample, stations: Stations, limits: Budget): Dataset {
  const { epochs, ...selection } = selectEpochs(sample, stations, limits);
  const arc = buildArc(epochs, middleOf(epochs), SPEED_OF_LIGHT_MPS * selection.ambiguityS);
  const isLater = ({ time }: Observation): boolean =>
    secondsBetween(time, arc.reference) > arc.timesS.at(-1)! + PASS_END_S;
  return {
    ...selection,
    observationsOffered: sample.offered,
    arc,
    doppler: once(() => readPasses(sample.rows(), stations)),
    soloDoppler: once(() => readPasses(sample.soloDopplerRows(), stations, arc.reference)),
    laterDoppler: once(() => readPasses(sample.soloDopplerRows().filter(isLater), stations, arc.reference)),
  };
}

function once<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => (made ??= { value: make() }).value;
}
