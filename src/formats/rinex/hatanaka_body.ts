import { quote } from "../../base/input_error.ts";
import { plainDecimal } from "../typed_number.ts";
import { EpochFlag, type EpochLine, parseEpochLine } from "./epoch_line.ts";
import { type Columns, DamagedLine, type RinexHeader } from "./header.ts";
import {
  type BodyLayout,
  type EpochRecords,
  type Fields,
  parseSatelliteId,
  type SatelliteRecord,
  satelliteRecord,
} from "./records.ts";

// Compact RINEX (Y. Hatanaka, 2008) writes text as its changes from the epoch before, and numbers as whole-number
// differences of up to some order along an arc. Each type is differenced alone, so only those in use are decoded.

const [SPACE, AMPERSAND, ZERO] = [32, 38, 48];
const MAX_ORDER = 9;
const STEPS_PER_UNIT = 1000;

/** A space keeps the old character, an ampersand makes it a space, and anything else replaces it. */
function changedCharacter(old: number, change: number): number {
  return change === AMPERSAND ? SPACE : change > SPACE ? change : old;
}

function changedText(old: string, changes: string): string {
  const codes: number[] = [];
  for (let k = 0; k < changes.length; k++) {
    codes.push(changedCharacter(old.charCodeAt(k) || SPACE, changes.charCodeAt(k)));
  }
  return String.fromCharCode(...codes) + old.slice(changes.length);
}

/** One quantity along an arc: its value and its differences of each order so far. */
class Arc {
  readonly #differences = new Float64Array(MAX_ORDER + 1);
  #order = 0;
  /** Negative between arcs. */
  #fullOrder = -1;

  /** Zero between arcs. */
  get value(): number {
    return this.#fullOrder < 0 ? 0 : this.#differences[0]!;
  }

  /** An empty field ends the arc, `3&value` starts one of the third order, and a bare number is a difference. */
  advance(line: string, start: number, end: number, linesAfter: number): void {
    if (start >= end) {
      this.#fullOrder = -1;
      return;
    }
    const isStart = start + 1 < end && line.charCodeAt(start + 1) === AMPERSAND;
    const number = plainDecimal(line, isStart ? start + 2 : start, end);
    if (isStart) this.#fullOrder = line.charCodeAt(start) - ZERO;
    if (!Number.isSafeInteger(number) || this.#fullOrder < 0 || this.#fullOrder > MAX_ORDER) {
      throw new DamagedLine(`${quote(line.slice(start, end))} neither starts nor continues an arc`, linesAfter);
    }
    this.#order = isStart ? 0 : Math.min(this.#order + 1, this.#fullOrder);
    const differences = this.#differences;
    differences[this.#order] = number;
    for (let k = this.#order; k > 0; k--) differences[k - 1]! += differences[k]!;
  }
}

/** The arcs and loss-of-lock indicators of one satellite, for as long as it is in every epoch. */
class Track implements Fields {
  readonly #arcs: (Arc | undefined)[];
  readonly #indicators: Uint8Array;

  constructor(readonly columns: Columns) {
    this.#arcs = columns.isUsed.map((isUsed) => isUsed ? new Arc() : undefined);
    this.#indicators = new Uint8Array(columns.typeCount).fill(SPACE);
  }

  value(index: number): number {
    return this.#arcs[index]!.value / STEPS_PER_UNIT;
  }

  lockIndicator(index: number): number {
    return this.#indicators[index]!;
  }

  /** The line has a field and a space for each type, then the changes to two flags for each, and may stop anywhere. */
  advance(line: string, linesAfter: number, blanksClearFlags: boolean): void {
    let start = 0;
    for (const arc of this.#arcs) {
      const space = line.indexOf(" ", start), end = space < 0 ? Math.max(start, line.length) : space;
      arc?.advance(line, start, end, linesAfter);
      start = end + 1;
    }
    for (const { index } of this.columns.phase) {
      const at = start + 2 * index;
      if (at < line.length) this.#indicators[index] = changedCharacter(this.#indicators[index]!, line.charCodeAt(at));
      if (blanksClearFlags && this.value(index) === 0) this.#indicators[index] = SPACE;
    }
  }
}

/** The body of a Hatanaka file: the epoch line with all its satellites, a clock line, and a line for each satellite. */
export class HatanakaBody implements BodyLayout {
  readonly #isRinex2: boolean;
  #epochText = "";
  #clock = new Arc();
  #tracks = new Map<number, Track>();

  constructor(private readonly header: RinexHeader) {
    this.#isRinex2 = header.version < 3;
  }

  startEpoch(line: string): EpochLine | undefined {
    const startsAfresh = line.startsWith(this.#isRinex2 ? "&" : ">");
    if (startsAfresh) this.restart();
    else if (this.#epochText === "" || !line.startsWith(" ")) return undefined;
    this.#epochText = changedText(this.#epochText, line);
    return parseEpochLine(this.#epochText, this.header.version);
  }

  lineCount({ flag, count }: EpochLine): number {
    return flag > EpochFlag.powerFailure ? count : 1 + count;
  }

  /** A number cut short looks like any other, so a space has to follow the last one in use. */
  isWhole(line: string, { text, count }: EpochLine): boolean {
    if (count === 0) return false;
    const columns = this.header.columnsOf(text.charAt(this.#satelliteColumn(count - 1)).trim() || "G");
    return !columns || line.split(" ").length > columns.isUsed.lastIndexOf(true) + 1;
  }

  read({ text }: EpochLine, lines: readonly string[]): EpochRecords {
    const clockLine = lines[0]?.trimEnd() ?? "";
    this.#clock.advance(clockLine, 0, clockLine.length, 1);
    const records: SatelliteRecord[] = [];
    const tracks = new Map<number, Track>();
    for (let row = 1; row < lines.length; row++) {
      const id = parseSatelliteId(text, this.#satelliteColumn(row - 1), 0);
      const columns = this.header.columnsOf(id.system);
      if (!columns) continue;
      const key = id.system.charCodeAt(0) * 100 + id.number;
      const earlier = this.#tracks.get(key);
      const track = earlier?.columns === columns ? earlier : new Track(columns);
      tracks.set(key, track);
      track.advance(lines[row]!, row + 1, this.#isRinex2);
      const record = satelliteRecord(id, columns, track);
      if (record) records.push(record);
    }
    this.#tracks = tracks;
    return { records, clockOffsetS: this.#clock.value / (this.#isRinex2 ? 1e9 : 1e12) || undefined };
  }

  restart(): void {
    this.#epochText = "";
    this.#clock = new Arc();
    this.#tracks = new Map();
  }

  /** Where the epoch line names its satellite of this index. */
  #satelliteColumn(index: number): number {
    return (this.#isRinex2 ? 32 : 41) + 3 * index;
  }
}
