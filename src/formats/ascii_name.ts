/** TLE and CCSDS files hold printable ASCII only, and lose spaces at either end of a value. */
const NEEDS_ESCAPE = /[^ -~]|\\|^ | $/g;

/** The name with everything that such a file cannot hold spelled out as `\uXXXX`. */
export function escapeName(name: string): string {
  return name.replace(NEEDS_ESCAPE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function unescapeName(text: string): string {
  return text.replace(/\\u([0-9a-f]{4})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
