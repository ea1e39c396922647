import { InputError } from "../base/input_error.ts";
import type { Observation } from "../observation/observation.ts";
import type { ByteChunks } from "./bytes.ts";
import type { ObservationBatches, ReadContext } from "./observation_source.ts";
import { ObservationCsvParser, type RowOptions } from "./observations_csv.ts";
import { parseObservationJson } from "./observations_json.ts";
import { cutShortWarning, lineBatches } from "./text.ts";

/** Reads observations a line at a time, each a row of the CSV or a JSON object with the same keys. */
export class ObservationLineParser {
  readonly #csv: ObservationCsvParser;
  #lineNumber = 0;
  #rowCount = 0;
  #isJsonFile = false;

  constructor(private readonly source: string, private readonly options: RowOptions = {}) {
    this.#csv = new ObservationCsvParser(source, options);
  }

  /** Undefined for a line without data, such as a header. A bad line throws an InputError, and the next may follow. */
  parse(line: string): Observation | undefined {
    this.#lineNumber++;
    const isJson = this.#isJson(line);
    // The CSV parser counts lines too.
    const row = this.#csv.parse(isJson || this.#isJsonFile ? "" : line);
    const observation = isJson ? this.#parseJson(line) : row;
    if (observation) this.#rowCount++;
    return observation;
  }

  /** Reads a file's last line where that has no line end, with a warning in place of a row that was cut short. */
  parseUnterminated(line: string): Observation | undefined {
    const place = `${this.source}:${this.#lineNumber + 1}`;
    try {
      if (!this.#csv.isCutShort(line)) return this.parse(line);
      this.options.onWarning?.(`${place}: the file is cut short in this row, which is left out`);
    } catch (error) {
      if (!(error instanceof InputError && this.#rowCount > 0)) throw error;
      this.options.onWarning?.(cutShortWarning(error));
    }
    return undefined;
  }

  /** Call at the end of a file. */
  finish(): void {
    if (!this.#isJsonFile) this.#csv.finish();
  }

  #parseJson(line: string): Observation {
    this.#isJsonFile = !this.options.isLive;
    return parseObservationJson(line, `${this.source}:${this.#lineNumber}`, this.options.defaultStation);
  }

  #isJson(line: string): boolean {
    // In a file of JSON lines anything else is a fault, not a title above a header to come.
    if (this.#isJsonFile) return !/^\s*(?:$|#|```)/.test(line);
    return line.trimStart().startsWith("{") && /^\s*\{\s*(?:"|$)/.test(line);
  }
}

/** Reads a file of observations as CSV or JSON lines. `context.station` serves only for rows that name none. */
export async function* readObservationLines(chunks: ByteChunks, context: ReadContext): ObservationBatches {
  const { source, station, soleStation, carrierHz, onWarning } = context;
  const parser = new ObservationLineParser(source, { defaultStation: station ?? soleStation, carrierHz, onWarning });
  let withoutCarrier = 0;
  for await (const { lines, isUnterminated } of lineBatches(chunks, source, onWarning)) {
    const batch: Observation[] = [];
    for (const line of lines) {
      const observation = isUnterminated ? parser.parseUnterminated(line) : parser.parse(line);
      if (!observation) continue;
      const lacksCarrier = observation.dopplerHz !== undefined && observation.carrierHz === undefined;
      if (lacksCarrier && carrierHz === undefined) withoutCarrier++;
      batch.push(lacksCarrier ? { ...observation, carrierHz } : observation);
    }
    if (batch.length > 0) yield batch;
  }
  parser.finish();
  if (withoutCarrier > 0) {
    onWarning(`${source}: doppler_hz is of no use without carrier_hz, which ${withoutCarrier} of the rows lack`);
  }
}
