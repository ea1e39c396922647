/** strf's Doppler tracks (`.dat`): MJD in UTC, frequency in Hz, strength and site number, with no header. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { Observation } from "../observation/observation.ts";
import type { ByteChunks } from "./bytes.ts";
import { instantFromMjd, instantToMjd } from "./day_number.ts";
import type { ObservationBatches, ReadContext } from "./observation_source.ts";
import { asDoppler, isRadioFrequency, UNNAMED_SIGNAL } from "./received_frequency.ts";
import { RoundingWatch } from "./rounding.ts";
import { siteName } from "./strf_sites.ts";
import { cutShortWarning, lineBatches } from "./text.ts";

const NOT_A_ROW = /^\s*(?:#|```|$)/;
const LINES_GLANCED_AT = 8;
/** An echo's row adds the transmitter's site, and may add two figures of the echo. */
const MAX_FIELDS = 7;

/** strf parts them by blanks. A spreadsheet that has saved the file may have used commas, semicolons and quotes. */
function fieldsOf(line: string): string[] {
  const text = line.normalize("NFKC").replaceAll('"', "").trim();
  // Beside decimal points a comma can only part fields, however they are padded.
  if (/^\d+\.\d*(?:e[+-]?\d+)?\s*,/i.test(text)) return text.split(/[\s,]+/).filter((field) => field !== "");
  const byBlanks = text.split(/\s*;\s*|,?\s+/).filter((field) => field !== "");
  return byBlanks.length > 1 ? byBlanks : text.split(",").filter((field) => field !== "");
}

function numberIn(text = ""): number {
  return text === "" ? NaN : Number(text.replace(",", "."));
}

/** Whether a file that starts with this text is one. A title, or a damaged first row, may stand above the rest. */
export function isStrf(headText: string): boolean {
  const lines = headText.split(/[\r\n]+/).filter((line) => !NOT_A_ROW.test(line)).slice(0, LINES_GLANCED_AT);
  // A table with a header for these columns is a CSV.
  if (lines.some((line) => /(freq|frequency|doppler|pseudorange)[_ (]*(hz|m)\b/i.test(line) && !/\d{5}/.test(line))) {
    return false;
  }
  return lines.map(fieldsOf).some(([mjd, frequency, ...rest]) =>
    instantFromMjd(numberIn(mjd)) && numberIn(frequency) > 0 && rest.length >= 1 && rest.length <= MAX_FIELDS - 2
  );
}

function parseRow(fields: readonly string[], place: string, carrierHz: number | undefined): Observation {
  const [mjd = "", frequency = "", , site = ""] = fields;
  if (fields.length < 4 || fields.length > MAX_FIELDS) {
    throw new InputError(place, `expected MJD, frequency in Hz, strength and site, not ${quote(fields.join(" "))}`);
  }
  const time = instantFromMjd(numberIn(mjd)),
    frequencyHz = numberIn(frequency),
    station = siteName(site.replace(/[.,]0*$/, ""));
  if (!time) throw new InputError(place, `${quote(mjd)} is not a Modified Julian Date, such as 58823.473129`);
  if (!isRadioFrequency(frequencyHz)) throw new InputError(place, `${quote(frequency)} is not a frequency in hertz`);
  if (!station) throw new InputError(place, `${quote(site)} is not a site's number, such as 4171`);
  return { time, station, signal: UNNAMED_SIGNAL, ...asDoppler(frequencyHz, carrierHz), ambiguityS: 0 };
}

export async function* readStrf(
  chunks: ByteChunks,
  context: ReadContext & { readonly carrierHz?: number },
): ObservationBatches {
  const { source, onWarning, carrierHz } = context;
  const rounding = new RoundingWatch();
  let lineNumber = 0;
  let bistatic = 0;
  let last: readonly string[] | undefined;
  for await (const { lines, isUnterminated } of lineBatches(chunks, source, onWarning)) {
    const batch: Observation[] = [];
    for (const line of lines) {
      const place = `${source}:${++lineNumber}`, fields = fieldsOf(line);
      if (NOT_A_ROW.test(line) || fields.length === 0) continue;
      if (!last && !/^\d/.test(fields[0] ?? "")) {
        onWarning(`${place}: this is no row of numbers, and is passed over`);
        continue;
      }
      try {
        const row = parseRow(fields, place, carrierHz);
        // A site's number that is cut short is still a number.
        if (isUnterminated && fields[3]!.length < (last?.[3]?.length ?? 0)) {
          throw new InputError(place, "its site is cut");
        }
        if (Number(fields[4]) > 0) bistatic++;
        else batch.push(row);
        rounding.noteTime(fields[0]!, SECONDS_PER_DAY);
        rounding.noteFrequency(fields[1]!);
        rounding.noteRow(row);
        last = fields;
      } catch (error) {
        if (!(error instanceof InputError && isUnterminated && last)) throw error;
        onWarning(cutShortWarning(error));
      }
    }
    if (batch.length > 0) yield batch;
  }
  rounding.finish(source, onWarning);
  if (bistatic > 0) onWarning(`${source}: ${bistatic} rows are echoes of a bistatic radar, and were left out`);
}

/** A row for each observation that has Doppler. `siteOf` gives a station's four digits. */
export function formatStrf(observations: readonly Observation[], siteOf: (station: string) => string): string {
  return observations.map(({ time, station, dopplerHz, carrierHz, clockBiasS = 0, clockDrift = 0, snrDbHz = 0 }) => {
    if (dopplerHz === undefined || carrierHz === undefined) return "";
    const mjd = instantToMjd(time) - clockBiasS / SECONDS_PER_DAY,
      frequencyHz = carrierHz * (1 + clockDrift) + dopplerHz;
    // strf writes six decimals, or 86 ms, and reads any number of them.
    return `${mjd.toFixed(9)}\t${frequencyHz.toFixed(3).padStart(14)}\t${snrDbHz.toFixed(3).padStart(8)}\t${
      siteOf(station)
    }\n`;
  }).join("");
}
