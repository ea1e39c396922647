import { quote } from "../../base/input_error.ts";
import { gnssSignalName, type GnssSystem, isGnssSystem } from "../gnss.ts";
import { plainDecimal } from "../typed_number.ts";
import type { EpochLine } from "./epoch_line.ts";
import { type Column, type Columns, DamagedLine } from "./header.ts";

/** What one epoch holds of one satellite's first-band signal. */
export interface SatelliteRecord {
  readonly system: GnssSystem;
  readonly signal: string;
  readonly pseudorangeM: number | undefined;
  readonly phaseCycles: number | undefined;
  readonly dopplerHz: number | undefined;
  readonly snrDbHz: number | undefined;
  readonly lostLock: boolean;
  readonly isB1c?: boolean;
}

export interface EpochRecords {
  /** The receiver's own estimate of its clock minus true time. */
  readonly clockOffsetS: number | undefined;
  readonly records: readonly SatelliteRecord[];
}

/** One of the layouts that the body of a file can have. Each throws `DamagedLine` where the layout is broken. */
export interface BodyLayout {
  /** The epoch that a line starts, if it starts one. */
  startEpoch(line: string): EpochLine | undefined;
  /** How many lines follow the epoch line. */
  lineCount(epoch: EpochLine): number;
  /** Whether the last line of an epoch, where it has no line end, can be seen to be whole. */
  isWhole(line: string, epoch: EpochLine): boolean;
  /** Reads the lines that follow the epoch line, or as many of them as the file has. */
  read(epoch: EpochLine, lines: readonly string[]): EpochRecords;
  /** Forgets what it has carried over from earlier epochs, after damage. */
  restart(): void;
}

/** One satellite's fields by the index of their type. */
export interface Fields {
  /** Zero where the field is empty: RINEX writes a missing value either way. */
  value(index: number): number;
  /** The character code of the loss-of-lock indicator; NaN where the line stops before it. */
  lockIndicator(index: number): number;
}

/** A satellite as RINEX writes one: `G05`, `G 5` or, for GPS, ` 05`. */
export interface SatelliteId {
  readonly system: string;
  readonly number: number;
}

export function parseSatelliteId(text: string, at: number, linesAfter: number): SatelliteId {
  const letter = text.charAt(at), number = plainDecimal(text, at + 1, at + 3);
  if (!(Number.isInteger(number) && number >= 0 && (letter === " " || (letter >= "A" && letter <= "Z")))) {
    throw new DamagedLine(`${quote(text.slice(at, at + 3))} stands where a satellite should`, linesAfter);
  }
  return { system: letter === " " ? "G" : letter, number };
}

function firstFilled(columns: readonly Column[], fields: Fields): Column | undefined {
  for (const column of columns) if (fields.value(column.index) !== 0) return column;
  return undefined;
}

function valueOf(columns: readonly Column[], fields: Fields): number | undefined {
  for (const { index, scale } of columns) {
    const value = fields.value(index);
    if (value !== 0) return value / scale;
  }
  return undefined;
}

/** Undefined where the satellite has no first-band measurement. */
export function satelliteRecord(id: SatelliteId, columns: Columns, fields: Fields): SatelliteRecord | undefined {
  const { system } = id;
  if (!isGnssSystem(system)) return undefined;
  const signal = gnssSignalName(system, id.number);
  const pseudorangeM = valueOf(columns.pseudorange, fields), dopplerHz = valueOf(columns.doppler, fields);
  const phase = firstFilled(columns.phase, fields);
  if (!signal) return undefined;
  if ((pseudorangeM ?? dopplerHz ?? phase) === undefined) {
    const record = columns.b1c && satelliteRecord(id, columns.b1c, fields);
    return record && { ...record, isB1c: true };
  }
  return {
    system,
    signal,
    pseudorangeM,
    phaseCycles: phase && fields.value(phase.index) / phase.scale,
    dopplerHz,
    snrDbHz: valueOf(columns.snr, fields),
    // The indicator's lowest bit is also that of its digit's code, and a space has it clear.
    lostLock: phase !== undefined && (fields.lockIndicator(phase.index) & 1) === 1,
  };
}
