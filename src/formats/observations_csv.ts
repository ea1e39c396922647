import type { Instant } from "../astro/instant.ts";
import { quote } from "../base/input_error.ts";
import type { Observation } from "../observation/observation.ts";
import { instantFromBareNumber, instantFromMjd, instantFromUnixTime, secondsPerUnit } from "./day_number.ts";
import { impossibleValue, OBSERVATION_COLUMNS, type ObservationColumn } from "./observation_columns.ts";
import { asDoppler, isRadioFrequency, UNNAMED_SIGNAL } from "./received_frequency.ts";
import { RoundingWatch } from "./rounding.ts";
import { Table, type TableLayout } from "./table.ts";
import { TimeColumn } from "./typed_time.ts";

/** The last three are read, and never written. */
type Column = ObservationColumn | "frequency_hz" | "mjd" | "unix_time";

const OTHER_SPELLINGS: TableLayout<Column>["columns"] = {
  frequency_hz: ["freq_hz"],
  mjd: ["mjd_utc", "time_mjd"],
  unix_time: ["unix", "unix_s", "unix_time_s", "unix_ms", "time_unix"],
  time: ["time_utc", "utc", "timestamp"],
  station: [],
  signal: [],
  track: [],
  pseudorange_m: [],
  doppler_hz: [],
  carrier_hz: [],
  ambiguity_s: [],
  clock_bias_s: [],
  clock_drift: [],
  snr_dbhz: [],
  pseudorange_sigma_m: [],
  doppler_sigma_hz: [],
};

export interface RowOptions {
  /** For rows that name no station. */
  readonly defaultStation?: string;
  /** For rows that give `frequency_hz` and no carrier. */
  readonly carrierHz?: number;
  /** A live stream may be joined after its header, so until one comes its columns are taken in the usual order. */
  readonly isLive?: boolean;
  readonly onWarning?: (message: string) => void;
}

function layoutFor({ defaultStation }: RowOptions): TableLayout<Column> {
  return {
    columns: OTHER_SPELLINGS,
    lacking(has): string | undefined {
      const lacks = [
        !has("time") && !has("mjd") && !has("unix_time") && "time",
        !has("station") && defaultStation === undefined && "station",
        !has("signal") && !has("track") && !has("frequency_hz") && "signal",
        !has("pseudorange_m") && !has("doppler_hz") && !has("frequency_hz") && "pseudorange_m or doppler_hz",
      ];
      return lacks.filter(Boolean).join(", ") || undefined;
    },
  };
}

/** Reads the observations CSV a line at a time. */
export class ObservationCsvParser {
  readonly #table: Table<Column>;
  readonly #times = new TimeColumn();
  readonly #rounding = new RoundingWatch();
  #checkedHeader: readonly string[] | undefined;
  #leastCells = 0;

  constructor(source: string, private readonly options: RowOptions = {}) {
    this.#table = new Table(source, layoutFor(options), !options.isLive);
    if (options.isLive) this.#table.adoptHeader(OBSERVATION_COLUMNS.join(","));
  }

  /** Undefined for a line without data, such as the header. A bad line throws an InputError, and the next may follow. */
  parse(line: string): Observation | undefined {
    const table = this.#table;
    if (!table.read(line)) return undefined;
    if (table.header !== this.#checkedHeader) this.#checkHeader();
    if (table.cells.length < this.#leastCells) throw this.#shortRow();
    const { at } = table;
    const track = table.cell(at.track) === "" ? undefined : table.name(at.track);
    let observation: Observation = {
      time: this.#time(),
      station: (table.cell(at.station) === "" && this.options.defaultStation) || table.name(at.station),
      signal: this.#signal(track),
      pseudorangeM: table.number(at.pseudorange_m),
      dopplerHz: table.number(at.doppler_hz),
      carrierHz: table.number(at.carrier_hz),
      ambiguityS: table.number(at.ambiguity_s) ?? 0,
      clockBiasS: table.number(at.clock_bias_s),
      clockDrift: table.number(at.clock_drift),
      snrDbHz: table.number(at.snr_dbhz),
      pseudorangeSigmaM: table.number(at.pseudorange_sigma_m),
      dopplerSigmaHz: table.number(at.doppler_sigma_hz),
    };
    if (track !== undefined) observation = { ...observation, track };
    const fault = impossibleValue(observation);
    if (fault) throw table.cellError(at[fault[0]], fault[1]);
    const frequencyHz = observation.dopplerHz === undefined ? table.number(at.frequency_hz) : undefined;
    if (frequencyHz !== undefined) {
      if (!isRadioFrequency(frequencyHz)) {
        throw table.cellError(at.frequency_hz, "must be the whole frequency heard, in hertz; a shift is doppler_hz");
      }
      observation = { ...observation, ...asDoppler(frequencyHz, observation.carrierHz ?? this.options.carrierHz) };
      this.#rounding.noteFrequency(table.cell(at.frequency_hz));
    }
    this.#rounding.noteRow(observation);
    return observation;
  }

  #signal(track: string | undefined): string {
    const table = this.#table;
    if (track !== undefined && table.cell(table.at.signal) === "") return track;
    return table.at.signal < 0 ? UNNAMED_SIGNAL : table.name(table.at.signal);
  }

  #time(): Instant {
    const table = this.#table, { at } = table;
    if (at.time < 0) {
      const [column, read] = at.mjd < 0 ? [at.unix_time, instantFromUnixTime] : [at.mjd, instantFromMjd];
      const value = table.requiredNumber(column);
      const time = read(value);
      if (!time) throw table.cellError(column, "is no such time; MJD is like 58823.473129, and Unix time 1575631278.3");
      this.#rounding.noteTime(table.cell(column), secondsPerUnit(value));
      return time;
    }
    const text = table.cell(at.time), time = this.#times.parse(text);
    if (!("problem" in time)) return time;
    // Ranges need their time scale stated. Doppler alone is forgiving enough for a bare MJD or Unix time.
    const isBare = /^[\d.,]+$/.test(text) && table.cell(at.pseudorange_m) === "";
    const value = isBare ? table.requiredNumber(at.time) : NaN;
    const bare = instantFromBareNumber(value);
    if (!bare) throw table.cellError(at.time, time.problem);
    this.#rounding.noteTime(text, secondsPerUnit(value));
    return bare;
  }

  /** Whether a last line that has no line end stops short of what the row before it held. */
  isCutShort(line: string): boolean {
    const table = this.#table, earlier = table.cells;
    const cells = table.split(line);
    if (earlier.length === 0 || !/^[^#`]*\d/.test(line)) return false;
    if (!cells || cells.length < earlier.length) return true;
    if (cells.length - 1 === table.at.frequency_hz) {
      return parseFloat(cells.at(-1)!) < 0.5 * parseFloat(earlier.at(-1)!);
    }
    // A number cut in the middle is still a number, and shows only in a column that repeats.
    const last = cells.length - 1;
    const repeats = last === table.at.ambiguity_s || last === table.at.carrier_hz;
    const isSameSignal = cells[table.at.signal] === earlier[table.at.signal];
    const isPrefix = repeats && earlier[last]!.startsWith(cells[last]!) && +earlier[last]! !== +cells[last]!;
    return isPrefix && (isSameSignal || cells[last]!.length > 1);
  }

  /** Call at the end of a file. */
  finish(): void {
    this.#table.finish();
    this.#rounding.finish(this.#table.source, this.options.onWarning);
  }

  #checkHeader(): void {
    const table = this.#table, { at } = table;
    this.#checkedHeader = table.header;
    // Optional columns may be left off the end of a row; these may not.
    this.#leastCells = 1 +
      Math.max(
        at.time,
        at.station,
        at.signal,
        at.pseudorange_m,
        at.doppler_hz,
        at.carrier_hz,
        at.ambiguity_s,
        at.frequency_hz,
        at.mjd,
        at.unix_time,
      );
    for (const name of table.header) {
      const hint = table.columnNamed(name) ? undefined : table.hintFor(name);
      if (hint) this.options.onWarning?.(`${table.source}: ${hint}, so it is ignored`);
    }
  }

  #shortRow(): Error {
    const { cells, header } = this.#table;
    const start = quote(cells.join(","));
    return this.#table.error(`the row ${start} has ${cells.length} of ${header.length} cells; complete or remove it`);
  }
}
