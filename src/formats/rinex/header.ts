import type { Vector3 } from "../../astro/vector.ts";
import { B1C_CODES, FIRST_BAND_CODES, type GnssSystem } from "../gnss.ts";

/** A line that breaks the format. `linesAfter` counts from the epoch line, where there is one. */
export class DamagedLine extends Error {
  constructor(problem: string, readonly linesAfter = 0) {
    super(problem);
  }
}

/** Where one observation type stands in a satellite's record, and what its values are to be divided by. */
export interface Column {
  readonly index: number;
  readonly scale: number;
}

/** The columns that can give each first-band quantity for one constellation, the best first. */
export interface Columns {
  readonly typeCount: number;
  readonly pseudorange: readonly Column[];
  readonly phase: readonly Column[];
  readonly doppler: readonly Column[];
  readonly snr: readonly Column[];
  /** Whether any of them stands at each index. */
  readonly isUsed: readonly boolean[];
  /** For a BeiDou satellite that has nothing in the above. */
  readonly b1c?: Columns;
}

/** RINEX 2 has room for 99 types; no receiver comes near this. */
const MAX_OBSERVATION_TYPES = 200;
const LABEL_COLUMN = 60;
/** RINEX 2 has one list of types for all constellations. */
const EVERY_SYSTEM = "";

const LABELS = [
  "CRINEX VERS   / TYPE",
  "RINEX VERSION / TYPE",
  "MARKER NAME",
  "MARKER TYPE",
  "APPROX POSITION XYZ",
  "# / TYPES OF OBSERV",
  "SYS / # / OBS TYPES",
  "OBS SCALE FACTOR",
  "SYS / SCALE FACTOR",
  "GLONASS SLOT / FRQ #",
  "TIME OF FIRST OBS",
  "RCV CLOCK OFFS APPL",
  "END OF HEADER",
] as const;

type Label = typeof LABELS[number];

/** The label that ends a header line, if it is one that matters here. Accents in UTF-8 can move it left. */
function labelOf(line: string): Label | undefined {
  const text = line.trimEnd().toUpperCase();
  return LABELS.find((label) => text.endsWith(label) || text.startsWith(label, LABEL_COLUMN));
}

function isOpening(label: Label | undefined): boolean {
  return label === "CRINEX VERS   / TYPE" || label === "RINEX VERSION / TYPE";
}

export function startsHeader(line: string): boolean {
  return line.includes(" / TYPE") && isOpening(labelOf(line));
}

function words(text: string): string[] {
  return text.split(/\s+/).filter((word) => word !== "");
}

/** What a RINEX header says, built up a line at a time. Events in the body of the file carry more such lines. */
export class RinexHeader {
  isHatanaka = false;
  version = NaN;
  /** `O` for observations. */
  fileType = "";
  markerName = "";
  isSpaceborne = false;
  positionEcefM: Vector3 | undefined;
  /** Times, ranges and phases already have the receiver's clock offset taken out. */
  isClockOffsetApplied = false;
  readonly glonassChannels = new Map<string, number>();

  #fileSystem = "G";
  #statedTimeSystem = "";
  readonly #types = new Map<string, string[]>();
  /** By constellation and type; a constellation's letter alone stands for all its types. */
  readonly #scales = new Map<string, number>();
  readonly #columns = new Map<string, Columns | undefined>();
  #continuedSystem = EVERY_SYSTEM;
  #continuedScale = 1;

  /** A file of one constellation is in that one's time, unless it says otherwise. */
  get timeSystem(): string {
    return this.#statedTimeSystem || { R: "GLO", C: "BDT" }[this.#fileSystem] || "GPS";
  }

  get isDoris(): boolean {
    return this.#fileSystem === "D" || this.#statedTimeSystem === "DOR";
  }

  /** The types listed for each constellation, by its letter. RINEX 2 has one list, under an empty one. */
  get types(): ReadonlyMap<string, readonly string[]> {
    return this.#types;
  }

  get hasTypes(): boolean {
    return this.#types.size > 0;
  }

  /** Takes in one line, and gives its label. */
  apply(line: string): Label | undefined {
    const label = labelOf(line);
    // An event cannot change what kind of file this is.
    if (!label || (isOpening(label) && this.fileType !== "")) return undefined;
    const content = line.slice(0, Math.min(LABEL_COLUMN, line.toUpperCase().lastIndexOf(label)));
    switch (label) {
      case "CRINEX VERS   / TYPE":
        this.isHatanaka = true;
        break;
      case "RINEX VERSION / TYPE":
        this.version = parseFloat(content);
        this.fileType = content.charAt(20).toUpperCase();
        this.#fileSystem = content.charAt(40).toUpperCase();
        break;
      case "MARKER NAME":
        this.markerName = content.trim();
        break;
      case "MARKER TYPE":
        this.isSpaceborne = /spaceborne/i.test(content);
        break;
      case "APPROX POSITION XYZ":
        this.#readPosition(content);
        break;
      case "# / TYPES OF OBSERV":
      case "SYS / # / OBS TYPES":
        this.#readTypes(content);
        break;
      case "OBS SCALE FACTOR":
        this.#readScale(EVERY_SYSTEM, content.slice(0, 6), content.slice(12));
        break;
      case "SYS / SCALE FACTOR":
        this.#readScale(content.charAt(0), content.slice(1, 6), content.slice(10));
        break;
      case "GLONASS SLOT / FRQ #":
        for (const [, slot, channel] of content.matchAll(/R([ \d]\d) +(-?\d+)/g)) {
          this.glonassChannels.set(`R${slot!.replace(" ", "0")}`, Number(channel));
        }
        break;
      case "TIME OF FIRST OBS":
        this.#statedTimeSystem = /[A-Z]{3}/.exec(content.toUpperCase())?.[0] ?? "";
        break;
      case "RCV CLOCK OFFS APPL":
        this.isClockOffsetApplied = parseInt(content) === 1;
    }
    return label;
  }

  /** Undefined for a constellation whose types the header does not list. */
  columnsOf(system: string): Columns | undefined {
    if (!this.#columns.has(system)) this.#columns.set(system, this.#findColumns(system));
    return this.#columns.get(system);
  }

  #readPosition(content: string): void {
    const [xM = 0, yM = 0, zM = 0] = content.match(/-?(?:\d+\.?\d*|\.\d+)/g)?.map(Number) ?? [];
    this.positionEcefM = xM === 0 && yM === 0 && zM === 0 ? undefined : [xM, yM, zM];
  }

  #readTypes(content: string): void {
    if (content.slice(0, 6).trim() !== "") {
      this.#continuedSystem = content.charAt(0).trim();
      this.#types.set(this.#continuedSystem, []);
    }
    const types = this.#types.get(this.#continuedSystem);
    if (!types || types.push(...words(content.slice(6))) > MAX_OBSERVATION_TYPES) {
      throw new DamagedLine(`the list of observation types has no start, or more than ${MAX_OBSERVATION_TYPES}`);
    }
    this.#columns.clear();
  }

  #readScale(system: string, factor: string, typeList: string): void {
    if (factor.trim() !== "") [this.#continuedSystem, this.#continuedScale] = [system, Number(factor)];
    if (!(this.#continuedScale >= 1)) throw new DamagedLine("the scale factor is not a number from 1 up");
    const types = words(typeList).filter((type) => /^[CPLDS][1-9A-D][A-Z]?$/.test(type));
    for (const type of typeList.trim() === "" ? [""] : types) {
      this.#scales.set(this.#continuedSystem + type, this.#continuedScale);
    }
    this.#columns.clear();
  }

  #findColumns(system: string): Columns | undefined {
    const listed = this.version < 3 ? EVERY_SYSTEM : system;
    const types = this.#types.get(listed);
    if (!types) return undefined;
    const columnsFor = (wanted: readonly string[]): Column[] =>
      wanted.filter((type) => types.includes(type)).map((type) => ({
        index: types.indexOf(type),
        scale: this.#scales.get(listed + type) ?? this.#scales.get(listed) ?? 1,
      }));
    const columnsOf = (codes: readonly string[], b1c?: Columns): Columns => {
      const [pseudorange, phase, doppler, snr] = ["C", "L", "D", "S"].map((kind) =>
        columnsFor([...codes.map((code) => kind + code), ...kind === "C" ? ["P1"] : []])
      ) as [Column[], Column[], Column[], Column[]];
      const used = [...pseudorange, ...phase, ...doppler, ...snr].map(({ index }) => index);
      const isUsed = types.map((_, index) => used.includes(index) || b1c?.isUsed[index] === true);
      return { typeCount: types.length, pseudorange, phase, doppler, snr, isUsed, b1c };
    };
    const hasB1c = system === "C" && this.version >= 3.03;
    return columnsOf(this.#firstBandCodes(system, types), hasB1c ? columnsOf([...B1C_CODES, "1C"]) : undefined);
  }

  #firstBandCodes(system: string, types: readonly string[]): readonly string[] {
    // RINEX 2.12 and 2.20 mark what was measured on the C/A code with an A. Writers disagree on B1I's band.
    if (this.version < 3) return system === "C" ? ["1", "2"] : ["A", "1"];
    const codes = FIRST_BAND_CODES[system as GnssSystem] ?? [];
    // Until 3.03 B1I was in band 1, where 1X has since come to mean B1C, on another carrier.
    if (system === "C") return [...codes, "1I", "2C", ...this.version < 3.03 ? ["1X", "1C"] : []];
    // The precise code on the same carrier gives the same range to a metre.
    return system === "G" || system === "R"
      ? types.includes("C1C") ? codes : [...codes, "1W", "1P", "1L", "1X"]
      : codes;
  }
}
