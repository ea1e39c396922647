import { formatIsoUtc } from "../astro/utc.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { Observation } from "../observation/observation.ts";
import { nameProblem, normalName } from "./names.ts";
import { impossibleValue, type ObservationColumn, writtenSignal } from "./observation_columns.ts";
import { NumberSpelling } from "./typed_number.ts";
import { parseTypedTime } from "./typed_time.ts";

/** An observation under the CSV's column names, ready for `JSON.stringify`, which leaves missing values out. */
export function observationToJson(observation: Observation): Record<ObservationColumn, string | number | undefined> {
  return {
    time: formatIsoUtc(observation.time),
    station: observation.station,
    signal: writtenSignal(observation),
    pseudorange_m: observation.pseudorangeM,
    doppler_hz: observation.dopplerHz,
    carrier_hz: observation.carrierHz,
    ambiguity_s: observation.ambiguityS,
    clock_bias_s: observation.clockBiasS,
    clock_drift: observation.clockDrift,
    snr_dbhz: observation.snrDbHz,
    pseudorange_sigma_m: observation.pseudorangeSigmaM,
    doppler_sigma_hz: observation.dopplerSigmaHz,
    track: observation.track,
  };
}

/** Reads one JSON object with the CSV's column names as its keys. Other keys are ignored. */
export function parseObservationJson(line: string, place: string, defaultStation?: string): Observation {
  const fields = new Fields(line, place);
  const time = parseTypedTime(fields.text("time"));
  if ("problem" in time) throw fields.error("time", time.problem);
  const track = fields.text("track", "") === "" ? undefined : fields.name("track");
  const observation: Observation = {
    time,
    station: fields.name("station", defaultStation),
    signal: track !== undefined && fields.text("signal", "") === "" ? track : fields.name("signal"),
    pseudorangeM: fields.number("pseudorange_m"),
    dopplerHz: fields.number("doppler_hz"),
    carrierHz: fields.number("carrier_hz"),
    ambiguityS: fields.number("ambiguity_s") ?? 0,
    clockBiasS: fields.number("clock_bias_s"),
    clockDrift: fields.number("clock_drift"),
    snrDbHz: fields.number("snr_dbhz"),
    pseudorangeSigmaM: fields.number("pseudorange_sigma_m"),
    dopplerSigmaHz: fields.number("doppler_sigma_hz"),
    ...track !== undefined && { track },
  };
  const fault = impossibleValue(observation);
  if (fault) throw fields.error(...fault);
  return observation;
}

class Fields {
  readonly #values = new Map<string, unknown>();

  constructor(line: string, private readonly place: string) {
    try {
      // Python writes a missing number as NaN, which JSON does not have.
      const object = JSON.parse(line.replace(/(_[a-z]+"\s*:\s*)NaN(?=\s*(?:,\s*"|}\s*$))/g, "$1null"));
      for (const key of Object.keys(object)) this.#values.set(key.trim().toLowerCase(), object[key]);
    } catch (cause) {
      throw new InputError(place, `${quote(line)} is not a JSON object; write one whole object on each line`, {
        cause,
      });
    }
  }

  text(key: ObservationColumn, fallback?: string): string {
    const value = this.#values.get(key) ?? fallback;
    if (value === undefined) throw new InputError(this.place, `the object has no "${key}"; add it`);
    if (typeof value !== "string" && typeof value !== "number") throw this.error(key, "should be text");
    return String(value);
  }

  name(key: ObservationColumn, fallback?: string): string {
    const name = normalName(this.text(key, fallback));
    const problem = nameProblem(name);
    if (problem) throw new InputError(this.place, `${key} ${problem}`);
    return name;
  }

  number(key: ObservationColumn): number | undefined {
    const given = this.#values.get(key) ?? undefined;
    const value = typeof given === "string" ? new NumberSpelling(".").parse(given.trim()) : given;
    if (value === undefined || (typeof value === "number" && Number.isFinite(value))) return value;
    throw this.error(key, "is not a finite number; write one, or null");
  }

  error(key: ObservationColumn, problem: string): InputError {
    const value = this.#values.get(key);
    const shown = typeof value === "object" ? "" : `${quote(String(value))} `;
    return new InputError(this.place, `${key} ${shown}${problem}`);
  }
}
