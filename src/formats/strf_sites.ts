/** strf's `sites.txt`: number, initials, latitude, east longitude, height in metres, and the observer. */
import { ecefToGeodetic, geodeticToEcef } from "../astro/frames.ts";
import type { Vector3 } from "../astro/vector.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { Stations } from "../observation/observation.ts";
import { isOnGround } from "./stations_csv.ts";
import { cutShortWarning, type Warn } from "./text.ts";

const NUMBER = String.raw`[+\u2212-]?\d+(?:[.,]\d*)?`;
const ROW = new RegExp(
  String.raw`^\s*(\d{1,5})\s+(?![+\u2212-]?\d+[.,])\S{1,4}\s+(${NUMBER})\s+(${NUMBER})\s+(${NUMBER})(?:\s|$)`,
);
const NOT_A_ROW = /^\s*(?:#|```|$)/;
const LINES_GLANCED_AT = 8;
/** strf leaves these numbers to those who have none of their own. */
const FIRST_SPARE_SITE = 9900;
const LAST_SITE = 9999;
const MAX_OBSERVER_CHARS = 38;

/** A site's number in four digits, which is its name here; undefined for anything else. */
export function siteName(text: string): string | undefined {
  return /^\d{1,5}$/.test(text) ? String(Number(text)).padStart(4, "0") : undefined;
}

export function isStrfSites(lines: readonly string[]): boolean {
  const first = lines.values().filter((line) => !NOT_A_ROW.test(line)).take(LINES_GLANCED_AT).toArray();
  return !/station/i.test(first[0] ?? "") && first.some((line) => ROW.test(line.normalize("NFKC"))) ||
    ROW.test(first[0] ?? "");
}

function parseRow(line: string, place: string): [string, Vector3] {
  const [, site, ...figures] = ROW.exec(line.normalize("NFKC")) ?? [];
  if (!site) {
    throw new InputError(place, `expected number, initials, latitude, longitude and height, not ${quote(line)}`);
  }
  const [latitudeDeg = 0, longitudeDeg = 0, heightM = 0] = figures
    .map((text) => Number(text.replace(",", ".").replace("\u2212", "-")));
  const ecefM = geodeticToEcef({ latitudeDeg, longitudeDeg, heightM });
  if (Math.abs(latitudeDeg) > 90 || Math.abs(longitudeDeg) > 360 || !isOnGround(ecefM)) {
    throw new InputError(place, `site ${site} is not on the ground; give decimal degrees, and its height in metres`);
  }
  return [siteName(site)!, ecefM];
}

/**
 * A repeated number means its last row. The list is everyone's, so another observer's bad row is only a warning. The
 * last of `lines` is what follows the last line end.
 */
export function parseStrfSites(lines: readonly string[], source: string, onWarning?: Warn): Stations {
  const stations = new Map<string, Vector3>();
  lines.forEach((line, index) => {
    if (NOT_A_ROW.test(line)) return;
    try {
      stations.set(...parseRow(line, `${source}:${index + 1}`));
    } catch (error) {
      if (!(error instanceof InputError && onWarning)) throw error;
      // An earlier row of the same number is out of date, and must not stand in for this one.
      stations.delete(siteName(line.trim().split(/\s/)[0]!) ?? "");
      onWarning(index === lines.length - 1 ? cutShortWarning(error) : `${error.message}; the row is left out`);
    }
  });
  return stations;
}

/** Gives each station a site's number: its name where that is one, and else the next spare one. */
export class SiteNumbers {
  readonly #numbers = new Map<string, string>();

  readonly of = (station: string): string => {
    const number = this.#numbers.get(station) ?? this.#free(station);
    this.#numbers.set(station, number);
    return number;
  };

  get given(): ReadonlyMap<string, string> {
    return this.#numbers;
  }

  #free(station: string): string {
    const taken = new Set(this.#numbers.values()), own = siteName(station);
    // strf reads only four digits of a number.
    if (own && Number(own) <= LAST_SITE && !taken.has(own)) return own;
    for (let number = FIRST_SPARE_SITE; number <= LAST_SITE; number++) if (!taken.has(`${number}`)) return `${number}`;
    throw new InputError(quote(station), "strf has no site number left for it; name the stations by their numbers");
  }
}

/** In the fixed columns that strf reads. */
export function formatStrfSites(stations: Stations, siteOf: (station: string) => string): string {
  const rows = [...stations].map(([name, ecefM]) => {
    const { latitudeDeg, longitudeDeg, heightM } = ecefToGeodetic(ecefM);
    const initials = name.replace(/[^A-Za-z]/g, "").toUpperCase().padEnd(2, "X").slice(0, 2);
    const place = latitudeDeg.toFixed(4).padStart(9) + longitudeDeg.toFixed(4).padStart(10) +
      heightM.toFixed(0).padStart(7);
    // strf skips a line with a # anywhere in it, and reads 80 bytes of one.
    const observer = name.replace(/[^ -"$-~]/g, "_").slice(0, MAX_OBSERVER_CHARS);
    return `${siteOf(name)} ${initials} ${place}    ${observer}\n`;
  });
  return `# No ID  Latitude Longitude   Elev    Observer\n${rows.join("")}`;
}
