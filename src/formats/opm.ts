/** The Orbit Parameter Message (CCSDS 502.0-B, section 3) in KVN. */
import type { State } from "../astro/celestial_frame.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import {
  commentFields,
  type Covariance,
  covarianceRows,
  type Field,
  formatCcsdsTime,
  formatHeader,
  formatKvn,
  STATE_AXES,
  type StateFrame,
  stateValues,
} from "./ccsds.ts";
import type { PublishedOrbit } from "./element_set.ts";
import { objectMetadata } from "./omm.ts";

export interface OpmManoeuvre {
  readonly ignition: Instant;
  /** 0 for an impulse. */
  readonly durationS: number;
  /** Radial, along-track and cross-track. */
  readonly deltaVMps: Vector3;
  readonly comment: string;
}

export interface OrbitParameters {
  readonly frame: StateFrame;
  readonly epoch: Instant;
  readonly state: State;
  /** In the state's frame. */
  readonly covariance: Covariance;
  /** With their coefficients. */
  readonly radiationAreaM2PerKg?: number;
  readonly dragAreaM2PerKg?: number;
  readonly manoeuvres: readonly OpmManoeuvre[];
  readonly comments: readonly string[];
}

/** Tracking cannot weigh a satellite, but 3.2.4.9 wants a mass with any manoeuvre, and 3.2.4.7 a loss of mass. */
const NOMINAL_MASS_KG = 1000;
const NOMINAL_LOSS_KG = 0.001;

function areaFields(force: "SOLAR_RAD" | "DRAG", areaM2PerKg = 0): Field[] {
  return areaM2PerKg > 0 ? [[`${force}_AREA`, areaM2PerKg * NOMINAL_MASS_KG], [`${force}_COEFF`, 1]] : [];
}

function spacecraftFields({ radiationAreaM2PerKg, dragAreaM2PerKg, manoeuvres }: OrbitParameters): Field[] {
  const areas = [...areaFields("SOLAR_RAD", radiationAreaM2PerKg), ...areaFields("DRAG", dragAreaM2PerKg)];
  if (areas.length + manoeuvres.length === 0) return [];
  return [
    ["COMMENT", "The mass and its changes are nominal. Only area times coefficient over mass is fitted"],
    ["MASS", NOMINAL_MASS_KG],
    ...areas,
  ];
}

function manoeuvreFields({ ignition, durationS, deltaVMps, comment }: OpmManoeuvre): Field[] {
  return [
    ["COMMENT", comment],
    ["MAN_EPOCH_IGNITION", formatCcsdsTime(ignition)],
    ["MAN_DURATION", durationS],
    ["MAN_DELTA_MASS", -NOMINAL_LOSS_KG],
    ["MAN_REF_FRAME", "RTN"],
    ...deltaVMps.map((partMps, axis): Field => [`MAN_DV_${axis + 1}`, (partMps / 1000).toFixed(9)]),
  ];
}

/** One whole message, since the standard allows it only one object. */
export function formatOpm(orbit: PublishedOrbit, parameters: OrbitParameters): string {
  const { frame, epoch, state, covariance, manoeuvres, comments } = parameters;
  const blocks: Field[][] = [
    objectMetadata(orbit, frame),
    [
      ...commentFields(comments),
      ["EPOCH", formatCcsdsTime(epoch)],
      ...stateValues(state).map((value, axis): Field => [STATE_AXES[axis]!, value]),
    ],
    spacecraftFields(parameters),
    covarianceRows(covariance).flat(),
    ...manoeuvres.map(manoeuvreFields),
  ];
  return [formatHeader("OPM", orbit.asOf), ...blocks.filter((block) => block.length > 0).map(formatKvn)].join("\n");
}
