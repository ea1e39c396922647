/** Numbers and lists as people read them. */

/** `1234567.5` as `1,234,567.5`. Intl would do it, at the price of loading its tables. */
export function formatNumber(value: number): string {
  return String(value).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** `1 signal`, `1,200 signals`. */
export function formatCount(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Three figures, or all of the whole part, in the largest of `units` (each 1,000 times the last) that is not too big. */
function formatScaled(value: number, units: readonly string[]): string {
  let scaled = value, step = 0;
  for (; step < units.length - 1 && Math.abs(scaled) >= 999.5; step++) scaled /= 1000;
  const rounded = Math.abs(scaled) >= 100 ? Math.round(scaled) : Number(scaled.toPrecision(3));
  return `${formatNumber(rounded)} ${units[step]}`;
}

export function formatDistance(distanceM: number): string {
  return formatScaled(distanceM, ["m", "km"]);
}

export function formatFrequency(frequencyHz: number): string {
  return formatScaled(frequencyHz, ["Hz", "kHz", "MHz"]);
}

export function formatBytes(bytes: number): string {
  return formatScaled(bytes, ["B", "kB", "MB", "GB"]);
}

const MAX_NAMES_LISTED = 5;

/** `A, B, C, D, E and 12 more`. */
export function listNames(names: readonly string[]): string {
  const more = names.length - MAX_NAMES_LISTED;
  return names.slice(0, MAX_NAMES_LISTED).join(", ") + (more > 0 ? ` and ${formatNumber(more)} more` : "");
}
