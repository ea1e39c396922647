import type { Instant } from "../../astro/instant.ts";
import { norm, subtract, type Vector3 } from "../../astro/vector.ts";
import { InputError, quote } from "../../base/input_error.ts";
import type { ByteChunks } from "../bytes.ts";
import { isGnssSystem } from "../gnss.ts";
import { nameFromPath, nameProblem, normalName, shortStationName } from "../names.ts";
import type { ReadContext } from "../observation_source.ts";
import { isOnGround } from "../stations_csv.ts";
import { EpochFlag, type EpochLine, isKnownTimeSystem, parseEpochLine, timeOfEpoch } from "./epoch_line.ts";
import { HatanakaBody } from "./hatanaka_body.ts";
import { DamagedLine, RinexHeader, startsHeader } from "./header.ts";
import { LineCursor } from "./line_cursor.ts";
import { Rinex2Body, Rinex3Body } from "./plain_body.ts";
import type { BodyLayout, EpochRecords } from "./records.ts";

const MAX_HEADER_LINES = 10_000;
/** Three times what RINEX 2 needs for every satellite in view on every band. */
const MAX_EPOCH_LINES = 2000;
/** An epoch's count may miss this many of its satellites. */
const MAX_UNCOUNTED = 8;
const SATELLITE_LINE = /^[A-Z][ \d]\d /;
/** A file is refused at the next damaged place after this many. */
export const MAX_DAMAGED_PLACES = 20;
/** A new position for the same marker that is closer than this is a refinement, not a move. */
const SAME_SITE_M = 100;

export interface RinexEpoch extends EpochRecords {
  readonly time: Instant;
  readonly station: string;
  /** No phase carries over from the epoch before. */
  readonly isRestart: boolean;
  readonly glonassChannels: ReadonlyMap<string, number>;
}

function stationName(markerName: string, source: string): string {
  const marker = shortStationName(normalName(markerName));
  // What converters write for want of a name would make one station of several.
  if (nameProblem(marker) || /^(?:-?unknown-?|0+)$/i.test(marker)) return nameFromPath(source);
  return /^[a-z\d]{4}$/i.test(marker) ? marker.toUpperCase() : marker;
}

/** The letters of the constellations for which the header lists nothing that is read. */
function withoutFirstBand(header: RinexHeader): string[] {
  return [...header.types.keys()].filter((system) => !header.columnsOf(system || "G")?.isUsed.includes(true));
}

function describeTypes(header: RinexHeader, systems: readonly string[]): string {
  const measured = (system: string) => header.types.get(system)!.filter((type) => /^[CPD]/.test(type)).slice(0, 4);
  return systems.map((system) => quote([system && `${system}:`, ...measured(system)].join(" ").trim())).join(", ");
}

/** What to say of a constellation, by its letter, if one of its satellites turns up. */
function doubtsOf(header: RinexHeader): Map<string, string> {
  const doubts = new Map(
    withoutFirstBand(header).filter(isGnssSystem).map((system): [string, string] => [
      system,
      `satellites with no first-band signal are left out: they have only ${describeTypes(header, [system])}`,
    ]),
  );
  if (!header.types.get("C")?.includes("C1C")) return doubts;
  return doubts.set(
    "C",
    `BeiDou has no code C1C; it is read as ${header.version < 3.03 ? "B1I" : "B1C, on 1575.42 MHz"}`,
  );
}

function whyUnreadable(header: RinexHeader): string | undefined {
  const { fileType, version, timeSystem } = header;
  if (fileType !== "O") {
    const kind = /^[NGHEL]$/.test(fileType) ? "navigation messages" : `type ${quote(fileType)}`;
    return `this is RINEX of ${kind}; give the observation file, whose name ends in MO.rnx, .crx, o or d`;
  }
  if (!(version >= 1 && version < 5)) return "only RINEX versions up to 4 can be read; save it as one of those";
  if (header.isDoris) {
    return "this is DORIS RINEX, measured on board a satellite; earshot needs a ground station's GNSS file";
  }
  const hasTypes = version < 3 ? header.columnsOf("G") !== undefined : header.hasTypes;
  if (!hasTypes) return "the header lists no observation types; the file is damaged";
  const unusable = withoutFirstBand(header);
  if (unusable.length === header.types.size) {
    return `it has no first-band signal (L1, E1, B1I or B1C), only ${
      describeTypes(header, unusable)
    }; log one of those`;
  }
  return isKnownTimeSystem(timeSystem) ? undefined : `time system ${timeSystem} is unknown; save the file in GPS time`;
}

/** Walks a RINEX file, or several joined end to end, through its headers, events and damage to its epochs. */
export class RinexEpochs {
  readonly #lines: LineCursor;
  readonly #warned = new Set<string>();
  #header = new RinexHeader();
  #body: BodyLayout | undefined;
  #station = "";
  #positionEcefM: Vector3 | undefined;
  #isRestart = true;
  #isCutShort = false;
  #isSeeking = false;
  #isMiscounted = false;
  #doubts = new Map<string, string>();
  #damagedPlaces = 0;

  constructor(chunks: ByteChunks, private readonly context: ReadContext) {
    this.#lines = new LineCursor(chunks, context.source);
  }

  /** The next epoch of observations; undefined at the end of the file. */
  async next(): Promise<RinexEpoch | undefined> {
    while (true) {
      const line = await this.#lines.find((line) => this.#mayStartSomething(line));
      if (line === undefined) break;
      if (!this.#body || startsHeader(line)) await this.#readHeader(line);
      else {
        const epoch = await this.#readEpoch(line, this.#body);
        if (epoch) return epoch;
      }
    }
    if (this.#isCutShort || this.#lines.isCutShort) {
      this.#warn("the file seems cut short here; what came before is used");
    }
    return undefined;
  }

  #mayStartSomething(line: string): boolean {
    const { version, isHatanaka } = this.#header;
    if (this.#isSeeking) return startsHeader(line) || parseEpochLine(line, version) !== undefined;
    // Hatanaka's third version keeps lines that start with an ampersand for future use. DOS ends a file with Ctrl-Z.
    return line.trim() !== "" && line !== "\x1a" && !(isHatanaka && version >= 3 && line.startsWith("&"));
  }

  async #readHeader(firstLine: string): Promise<void> {
    const header = this.#header = new RinexHeader();
    let line: string | undefined = firstLine;
    for (let count = 0; this.#applyHeaderLine(line) !== "END OF HEADER"; count++) {
      [line] = await this.#lines.take(1);
      this.#isCutShort ||= line === undefined;
      if (line === undefined && this.#body) return;
      if (line === undefined || count > MAX_HEADER_LINES) {
        throw this.#error("the header has no END OF HEADER; the file is cut short or damaged");
      }
    }
    const problem = whyUnreadable(header);
    if (problem) throw new InputError(this.context.source, problem);
    if (header.isSpaceborne) this.#warnOnce("the receiver is spaceborne, but a station has to be fixed to the ground");
    this.#doubts = doubtsOf(header);
    const Layout = header.isHatanaka ? HatanakaBody : header.version < 3 ? Rinex2Body : Rinex3Body;
    this.#body = new Layout(header);
    this.#isSeeking = false;
    this.#noteSite();
  }

  #applyHeaderLine(line: string): string | undefined {
    try {
      return this.#header.apply(line);
    } catch (error) {
      throw error instanceof DamagedLine ? this.#error(`${error.message}; the header is damaged`) : error;
    }
  }

  async #readEpoch(line: string, body: BodyLayout): Promise<RinexEpoch | undefined> {
    const epochLineNumber = this.#lines.lineNumber;
    const epoch = body.startEpoch(line);
    if (this.#lines.isAtUnterminatedEnd) {
      this.#isCutShort ||= epoch?.count !== 0;
      return undefined;
    }
    if (!epoch) return this.#skipDamage(epochLineNumber, `${quote(line.trimEnd())} stands where an epoch should start`);
    const count = body.lineCount(epoch);
    if (count > MAX_EPOCH_LINES) {
      return this.#skipDamage(epochLineNumber, `the epoch has over ${MAX_EPOCH_LINES} lines`);
    }
    const lines = await this.#lines.take(count);
    this.#isSeeking = false;
    if (epoch.flag > EpochFlag.powerFailure) return this.#applyEvent(epoch, lines, epochLineNumber);
    if (this.#lines.isAtUnterminatedEnd && (lines.length < count || !body.isWhole(lines.at(-1)!, epoch))) lines.pop();
    const isCounted = !(body instanceof Rinex3Body) || await this.#fitToEpoch(lines, count);
    if (!isCounted) {
      this.#warnOnce("an epoch's count of satellites is wrong; the lines that it has are read", epochLineNumber);
    }
    for (const [system, doubt] of this.#doubts) {
      const isThere = this.#header.isHatanaka ? epoch.text.includes(system) : lines.some((it) => it[0] === system);
      if (isThere && this.#doubts.delete(system)) this.#warnOnce(doubt, epochLineNumber);
    }
    this.#isMiscounted ||= !isCounted;
    this.#isCutShort ||= lines.length < count && !this.#isMiscounted;
    try {
      return this.#observed(epoch, body.read(epoch, lines));
    } catch (error) {
      if (!(error instanceof DamagedLine)) throw error;
      this.#lines.putBack(this.#lines.lineNumber - epochLineNumber);
      return this.#skipDamage(epochLineNumber + error.linesAfter, error.message);
    }
  }

  /** Makes `lines` all those up to the next epoch, whatever the count, and says whether that was right. */
  async #fitToEpoch(lines: string[], count: number): Promise<boolean> {
    const early = lines.findIndex((line) => line[0] === ">" || startsHeader(line));
    if (early >= 0) {
      this.#lines.putBack(lines.splice(early).length);
      return false;
    }
    if (lines.length < count) return true;
    const following = await this.#lines.peek(MAX_UNCOUNTED + 1);
    const end = [...following, ""].findIndex((line) => !SATELLITE_LINE.test(line));
    if (end === 0 || end > MAX_UNCOUNTED) return true;
    const all = [...lines, ...following.slice(0, end)];
    // A satellite that comes twice shows that an epoch line was lost instead.
    if (new Set(all.map((line) => line.slice(0, 3))).size < all.length) return true;
    lines.push(...await this.#lines.take(end));
    return false;
  }

  #observed(epoch: EpochLine, { records, clockOffsetS: statedOffsetS }: EpochRecords): RinexEpoch {
    const { version, timeSystem, isClockOffsetApplied, glonassChannels } = this.#header;
    const time = timeOfEpoch(epoch, version, timeSystem);
    const isRestart = this.#isRestart || epoch.flag === EpochFlag.powerFailure;
    this.#isRestart = false;
    const clockOffsetS = isClockOffsetApplied ? undefined : statedOffsetS;
    return { time, station: this.#station, records, isRestart, glonassChannels, clockOffsetS };
  }

  #applyEvent({ flag }: EpochLine, lines: readonly string[], lineNumber: number): undefined {
    // Cycle-slip records tell of repairs that are already in the phases.
    if (flag === EpochFlag.cycleSlips) return;
    if (flag === EpochFlag.startsMoving) {
      this.#warnOnce("the antenna starts moving (event flag 2), but a station has to stay in one place", lineNumber);
    }
    const { markerName, positionEcefM } = this.#header;
    for (const line of lines) this.#applyHeaderLine(line);
    // The old position is not the new marker's.
    if (this.#header.markerName !== markerName && this.#header.positionEcefM === positionEcefM) {
      this.#header.positionEcefM = undefined;
    }
    this.#isRestart ||= flag === EpochFlag.newSite;
    this.#noteSite();
  }

  #noteSite(): void {
    const { markerName, positionEcefM } = this.#header;
    const station = this.context.station ?? stationName(markerName, this.context.source);
    const formerEcefM = station === this.#station ? this.#positionEcefM : undefined;
    this.#isRestart ||= station !== this.#station;
    this.#station = station;
    this.#positionEcefM = formerEcefM;
    if (!positionEcefM) return;
    if (!isOnGround(positionEcefM)) this.#warnOnce("the header's position is not on the ground, and is ignored");
    else if (!formerEcefM) this.context.onPosition(station, this.#positionEcefM = positionEcefM);
    else if (norm(subtract(positionEcefM, formerEcefM)) > SAME_SITE_M) {
      this.#warnOnce("the station moves to another site under the same name; its first position is kept");
    }
  }

  #skipDamage(lineNumber: number, problem: string): undefined {
    if (++this.#damagedPlaces > MAX_DAMAGED_PLACES) {
      throw this.#error(`${problem}, and ${MAX_DAMAGED_PLACES} earlier places were damaged; get the file again`);
    }
    const lost = this.#header.isHatanaka ? "all up to the next restart of the compression" : "this epoch";
    this.#warn(`${problem}; ${lost} is left out`, lineNumber);
    this.#body?.restart();
    this.#isSeeking = this.#isRestart = true;
  }

  #warn(problem: string, lineNumber = this.#lines.lineNumber): void {
    this.context.onWarning(`${this.context.source}:${lineNumber}: ${problem}`);
  }

  #warnOnce(problem: string, lineNumber?: number): void {
    if (!this.#warned.has(problem)) this.#warn(problem, lineNumber);
    this.#warned.add(problem);
  }

  #error(problem: string): InputError {
    return new InputError(`${this.context.source}:${this.#lines.lineNumber}`, problem);
  }
}
