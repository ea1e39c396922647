import { quote } from "../base/input_error.ts";
import { MAX_NAME_LENGTH } from "../observation/observation.ts";

/** One spelling for each name: trimmed, with plain spaces and composed accents. */
export function normalName(text: string): string {
  return text.replace(/\p{Zs}/gu, " ").trim().normalize("NFC");
}

/** Why a normal name cannot name a station or a signal, if it cannot. */
export function nameProblem(name: string): string | undefined {
  if (name === "") return "is empty; fill it in";
  if (name.length > MAX_NAME_LENGTH) return `${quote(name)} is longer than ${MAX_NAME_LENGTH} characters; shorten it`;
  if (/[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069]/u.test(name)) {
    return `${quote(name)} holds a control character; remove it`;
  }
  return undefined;
}

/** An IGS name such as `WTZR00DEU`: the site, a digit each for its monument and its receiver, and the country. */
const FIRST_OF_SITE = /^([A-Z0-9]{4})00[A-Z]{3}$/i;

/** `WTZR` for `WTZR00DEU`. Any other name stays whole, so that a site's second antenna is not taken for its first. */
export function shortStationName(name: string): string {
  return FIRST_OF_SITE.exec(name)?.[1]?.toUpperCase() ?? name;
}

/** A station's name for a file that gives none: the site in a standard RINEX file name, or else the file's stem. */
export function nameFromPath(path: string): string {
  const fileName = path.slice(path.lastIndexOf("/") + 1);
  const site = /^[a-z\d]{4}(?=\d{3}[a-x0](?:\d\d)?\.\d\d[od]\b)|^[a-z\d]{4}\d\d[a-z]{3}(?=_[RSU]_\d{11}_)/i.exec(
    fileName,
  );
  if (site) return shortStationName(site[0].toUpperCase());
  const stem = normalName(fileName.replace(/\..*/s, "").slice(0, MAX_NAME_LENGTH));
  return nameProblem(stem) ? "station" : stem;
}
