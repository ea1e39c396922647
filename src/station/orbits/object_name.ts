/** What a signal is called that the survey has made: its frequency and a tag, as in `437.150MHz-K7Q2`. */
import { hashText } from "../../base/random.ts";
import { type HeardObject, nameByFrequency, tracksIn } from "../../catalog/survey/object.ts";
import { trackKey } from "../../observation/station_track.ts";

const TAG_LENGTH = 4;
const TAG_RADIX = 36;

/**
 * The tag comes from its first track, so a later object on that frequency does not inherit the history or the owner's
 * label. Others are drawn until `isAllowed` takes one.
 */
export function nameObject(object: HeardObject, isAllowed: (name: string) => boolean): string {
  for (let draw = 0;; draw++) {
    const number = hashText(trackKey(tracksIn(object)[0]!), draw) % TAG_RADIX ** TAG_LENGTH;
    const tag = number.toString(TAG_RADIX).toUpperCase().padStart(TAG_LENGTH, "0");
    const name = `${nameByFrequency(object.frequencyHz)}-${tag}`;
    if (isAllowed(name)) return name;
  }
}

export function isObjectName(signal: string): boolean {
  return /^\d+\.\d{3}MHz-[\dA-Z]{4}$/.test(signal);
}
