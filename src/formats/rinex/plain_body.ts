import { quote } from "../../base/input_error.ts";
import { plainDecimal } from "../typed_number.ts";
import { EpochFlag, type EpochLine, parseEpochLine } from "./epoch_line.ts";
import { DamagedLine, type RinexHeader } from "./header.ts";
import {
  type BodyLayout,
  type EpochRecords,
  type Fields,
  parseSatelliteId,
  type SatelliteRecord,
  satelliteRecord,
} from "./records.ts";

/** A field is a value, a loss-of-lock indicator and a signal strength. */
const FIELD_CHARS = 16;
const VALUE_CHARS = 14;
const ID_CHARS = 3;

/** The number in a fixed-width field; zero where that is empty. */
function numberAt(line: string, start: number, width: number, linesAfter: number): number {
  const value = plainDecimal(line, start, Math.min(line.length, start + width));
  if (!Number.isNaN(value)) return value;
  const text = line.slice(start, start + width).trim();
  // Fortran fills a field with stars where the value does not fit.
  if (/^\**$/.test(text)) return 0;
  if (/^[+-]?(?:\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  throw new DamagedLine(`${quote(text)} stands where a number should`, linesAfter);
}

/** The fields of the record that starts at `lines[first]`, parsed only when they are asked for. */
class FixedFields implements Fields {
  first = 0;

  constructor(
    private readonly lines: readonly string[],
    private readonly indent: number,
    private readonly fieldsPerLine: number,
  ) {}

  value(index: number): number {
    const row = this.#row(index);
    return numberAt(this.lines[row] ?? "", this.#column(index), VALUE_CHARS, row + 1);
  }

  lockIndicator(index: number): number {
    return (this.lines[this.#row(index)] ?? "").charCodeAt(this.#column(index) + VALUE_CHARS);
  }

  #row(index: number): number {
    return this.first + Math.floor(index / this.fieldsPerLine);
  }

  #column(index: number): number {
    return this.indent + index % this.fieldsPerLine * FIELD_CHARS;
  }
}

/** Whether a line is long enough to hold all its values. */
function holdsFields(line: string, indent: number, count: number): boolean {
  return line.length >= indent + (count - 1) * FIELD_CHARS + VALUE_CHARS;
}

const SATELLITES_COLUMN_2 = 32;
const SATELLITES_PER_LINE_2 = 12;
const FIELDS_PER_LINE_2 = 5;
const CLOCK_COLUMN_2 = 68;
const CLOCK_CHARS_2 = 12;

/** RINEX 2: the epoch line lists the satellites, twelve to a line, and each record runs on five fields to a line. */
export class Rinex2Body implements BodyLayout {
  constructor(private readonly header: RinexHeader) {}

  startEpoch(line: string): EpochLine | undefined {
    return parseEpochLine(line, this.header.version);
  }

  lineCount({ flag, count }: EpochLine): number {
    if (flag > EpochFlag.powerFailure && flag !== EpochFlag.cycleSlips) return count;
    return this.#listLines(count) + count * this.#recordLines();
  }

  isWhole(line: string): boolean {
    return holdsFields(line, 0, this.#typeCount() % FIELDS_PER_LINE_2 || FIELDS_PER_LINE_2);
  }

  read({ text, count }: EpochLine, lines: readonly string[]): EpochRecords {
    // A lost line would hand each later record to the wrong satellite.
    const early = lines.findIndex((line) => line.charAt(18) === "." && this.startEpoch(line));
    if (early >= 0) throw new DamagedLine("an epoch starts before the one above it is complete", early + 1);
    const records: SatelliteRecord[] = [];
    const fields = new FixedFields(lines, 0, FIELDS_PER_LINE_2);
    const recordLines = this.#recordLines();
    fields.first = this.#listLines(count);
    for (let k = 0; k < count && fields.first < lines.length; k++, fields.first += recordLines) {
      const row = Math.floor(k / SATELLITES_PER_LINE_2);
      const at = SATELLITES_COLUMN_2 + k % SATELLITES_PER_LINE_2 * ID_CHARS;
      const id = parseSatelliteId(row === 0 ? text : lines[row - 1]!, at, row);
      const record = satelliteRecord(id, this.header.columnsOf(id.system)!, fields);
      if (record) records.push(record);
    }
    return { records, clockOffsetS: numberAt(text, CLOCK_COLUMN_2, CLOCK_CHARS_2, 0) || undefined };
  }

  restart(): void {}

  #listLines(count: number): number {
    return Math.max(0, Math.ceil(count / SATELLITES_PER_LINE_2) - 1);
  }

  #recordLines(): number {
    return Math.ceil(this.#typeCount() / FIELDS_PER_LINE_2);
  }

  #typeCount(): number {
    return this.header.columnsOf("G")!.typeCount;
  }
}

const CLOCK_COLUMN_3 = 41;
const CLOCK_CHARS_3 = 15;
const FIELDS_PER_LINE_3 = 999;

/** RINEX 3 and 4: one line for each satellite, which starts with its name. */
export class Rinex3Body implements BodyLayout {
  constructor(private readonly header: RinexHeader) {}

  startEpoch(line: string): EpochLine | undefined {
    return parseEpochLine(line, this.header.version);
  }

  lineCount({ count }: EpochLine): number {
    return count;
  }

  isWhole(line: string): boolean {
    return holdsFields(line, ID_CHARS, this.header.columnsOf(line.charAt(0))?.typeCount ?? Infinity);
  }

  read({ text }: EpochLine, lines: readonly string[]): EpochRecords {
    const records: SatelliteRecord[] = [];
    const fields = new FixedFields(lines, ID_CHARS, FIELDS_PER_LINE_3);
    for (; fields.first < lines.length; fields.first++) {
      const id = parseSatelliteId(lines[fields.first]!, 0, fields.first + 1);
      const columns = this.header.columnsOf(id.system);
      const record = columns && satelliteRecord(id, columns, fields);
      if (record) records.push(record);
    }
    return { records, clockOffsetS: numberAt(text, CLOCK_COLUMN_3, CLOCK_CHARS_3, 0) || undefined };
  }

  restart(): void {}
}
