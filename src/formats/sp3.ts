import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import type { OrbitSample } from "../astro/tabulated_orbit.ts";
import { InputError, quote } from "../base/input_error.ts";
import { MAX_SIGNALS } from "../observation/observation.ts";
import { instantFromAnyFields, instantFromUncarried } from "./carried_time.ts";
import { BEIDOU_BEHIND_GPS_S } from "./gnss.ts";
import { splitLines, type Warn } from "./text.ts";

/** SP3-a to SP3-d precise orbits and clocks. Velocity and correlation records are passed over. */

/** Each time system by the clock that it is read on and the seconds that then bring it to GPS time. */
const TIME_SYSTEMS: Readonly<Record<string, readonly [scale: "gps" | "utc", toGpsS: number]>> = {
  // Before SP3-c the field was a placeholder, and the time always GPS.
  CCC: ["gps", 0],
  GPS: ["gps", 0],
  GAL: ["gps", 0],
  QZS: ["gps", 0],
  IRN: ["gps", 0],
  BDT: ["gps", BEIDOU_BEHIND_GPS_S],
  TAI: ["gps", -19],
  UTC: ["utc", 0],
  GLO: ["utc", 0],
};

const SAME_EPOCH_S = 1e-6;
const FIELD_WIDTH = 14;
const FIRST_FIELD_AT = 4;
const CLOCK_FIELD_END = FIRST_FIELD_AT + 4 * FIELD_WIDTH;
const MANOEUVRE_FLAG_AT = 78;
/** 999999.999999 microseconds stands for no clock. */
const NO_CLOCK_US = 999_999;

export function isSp3(text: string): boolean {
  return /^\s*#[a-d ][PV ] ?\d{4} /i.test(text.slice(0, 256));
}

/** The samples of each satellite, named as in RINEX. A file that is cut short gives what it holds and a warning. */
export function parseSp3(text: string, source: string, onWarning: Warn): Map<string, OrbitSample[]> {
  const reader = new Sp3Reader();
  const lines = splitLines(text.trimEnd());
  const isComplete = /^EOF/i.test(lines.at(-1)!);
  // The last line of a file without its EOF may itself be cut, in the middle of a number.
  for (let k = 0; k < lines.length - 1; k++) {
    const problem = reader.read(lines[k]!);
    if (problem) throw new InputError(`${source}:${k + 1}`, problem);
  }
  if (reader.samples.size === 0) throw new InputError(source, "this SP3 file holds no positions; download it again");
  if (!isComplete) onWarning(`${source}: it is cut short, having no EOF line; the epochs before the cut are used`);
  return reader.samples;
}

class Sp3Reader {
  readonly samples = new Map<string, OrbitSample[]>();
  #intervalS = NaN;
  #timeSystem?: string;
  #time?: Instant;

  /** What is wrong with the line, if anything. */
  read(line: string): string | undefined {
    if (line.startsWith("##")) this.#intervalS = Number(line.trim().split(/\s+/)[3]);
    if (line.startsWith("%c")) this.#timeSystem ??= line.slice(9, 12).toUpperCase();
    if (line[0] === "*") return this.#readEpoch(line);
    return line[0] === "P" ? this.#readPosition(line) : undefined;
  }

  #readEpoch(line: string): string | undefined {
    const name = this.#timeSystem?.trim() || "GPS";
    if (!Object.hasOwn(TIME_SYSTEMS, name)) return `the header's time system, ${quote(name)}, is not one of SP3's`;
    if (!(this.#intervalS > 0)) return "the header's second line gives no interval between epochs; it is damaged";
    const [scale, toGpsS] = TIME_SYSTEMS[name]!;
    const [year = NaN, month = NaN, day = NaN, hour = NaN, minute = NaN, second = NaN] = line.slice(1).trim()
      .split(/\s+/).map(Number);
    const calendar = { year, month, day, hour, minute, second };
    const near = instantFromUncarried(calendar, scale);
    const read = near ?? instantFromAnyFields(calendar, scale);
    const time = read && addSeconds(read, toGpsS);
    // A field that is far out of its range may as well be damage, unless it gives the very epoch that was due.
    const isDue = time && this.#time && Math.abs(secondsBetween(time, this.#time) - this.#intervalS) < SAME_EPOCH_S;
    if (!near && !isDue) return `${quote(line.trim())} is not a date and time; the file is damaged`;
    this.#time = time;
    return undefined;
  }

  #readPosition(line: string): string | undefined {
    if (!this.#time) return "a position comes before any epoch; the file is damaged";
    const field = (index: number): number => {
      const text = line.slice(FIRST_FIELD_AT + index * FIELD_WIDTH, FIRST_FIELD_AT + (index + 1) * FIELD_WIDTH);
      const isNumber = /^ *[+-]?\d*\.\d+$/.test(text) || /^ *-?0*\.?0+ *$/.test(text);
      return isNumber && text.length === FIELD_WIDTH ? Number(text) : NaN;
    };
    // No position, however its zeros are written.
    if (/^P...(?: +-?0*\.?0+\.?(?= |$)){3}/.test(line)) return undefined;
    const ecefM = [field(0) * 1e3, field(1) * 1e3, field(2) * 1e3] as const;
    if (!/^P[A-Z ][ \d]\d/.test(line) || ecefM.some(Number.isNaN)) {
      return `${quote(line.slice(0, CLOCK_FIELD_END))} is not a position in SP3's columns; the file is damaged`;
    }
    // A position across a manoeuvre is left out, so that no polynomial spans the burn.
    if (line[MANOEUVRE_FLAG_AT] === "M") return undefined;
    const name = (line[1]!.trim() || "G") + line.slice(2, 4).replace(" ", "0");
    if (!this.samples.has(name)) this.samples.set(name, []);
    if (this.samples.size > MAX_SIGNALS) return `the file names more than ${MAX_SIGNALS} satellites`;
    const clockBiasS = Math.abs(field(3)) < NO_CLOCK_US ? field(3) / 1e6 : undefined;
    this.samples.get(name)!.push({ time: this.#time, intervalS: this.#intervalS, ecefM, clockBiasS });
    return undefined;
  }
}
