const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { s: 1, m: 60, min: 60, h: 3600, d: 86_400 };
const UNITS_PER_SECOND: Readonly<Record<string, number>> = { ns: 1e9, us: 1e6, "µs": 1e6, ms: 1e3 };

export const DURATION_HINT = "a duration such as 1ms, 30s, 10min, 24h or 3d";

/** Seconds in `1ms`, `30 s`, `10min`, `24h` or `3d`; a bare number is seconds. Undefined for anything else. */
export function parseDurationS(text: string): number | undefined {
  const match = /^((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(ns|us|µs|ms|s|min|m|h|d)?$/.exec(
    text.trim().toLowerCase(),
  );
  if (!match) return undefined;
  const unit = match[2] ?? "s";
  const seconds = Number(match[1]) * (SECONDS_PER_UNIT[unit] ?? 1) / (UNITS_PER_SECOND[unit] ?? 1);
  return Number.isFinite(seconds) ? seconds : undefined;
}

/** A duration to three figures in its most natural unit, for people. */
export function formatDuration(seconds: number): string {
  const size = Math.abs(seconds);
  const units = [
    ["d", 86_400, 2],
    ["h", 3600, 2],
    ["min", 60, 2],
    ["s", 1, 1],
    ["ms", 1e-3, 1],
    ["µs", 1e-6, 1],
  ] as const;
  const [name, unitS] = units.find(([, unitS, least]) => size >= least * unitS) ??
    (size === 0 ? ["s", 1] : ["ns", 1e-9]);
  return `${Number((seconds / unitS).toPrecision(3))} ${name}`;
}
