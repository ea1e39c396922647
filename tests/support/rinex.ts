// Writes small RINEX files. An epoch is { second, flag?, clockS?, satellites: { G05: [value or undefined, ...] },
// slips?: ["G05"] }, on 2024-04-12, and a slip is flagged on every type.

export const headerLine = (content, label) => content.padEnd(60) + label;

export function rinexHeader(
  { version = 3.04, types, system = "M", timeSystem = "GPS", marker = "ROOF00DEU", extra = [] },
) {
  const list = (width, perLine, first, label) =>
    Array.from({ length: Math.ceil(types.length / perLine) }, (_, row) => {
      const names = types.slice(row * perLine, (row + 1) * perLine).map((type) => type.padStart(width)).join("");
      return headerLine((row === 0 ? first : "").padEnd(6) + names, label);
    });
  const count = String(types.length);
  return [
    headerLine(`${version.toFixed(2).padStart(9)}           OBSERVATION DATA    ${system}`, "RINEX VERSION / TYPE"),
    headerLine(marker, "MARKER NAME"),
    headerLine("  4075580.6850   931853.6600  4801568.0540", "APPROX POSITION XYZ"),
    ...version < 3
      ? list(6, 9, count.padStart(6), "# / TYPES OF OBSERV")
      : [..."GRECI"].flatMap((letter) => list(4, 13, letter + count.padStart(5), "SYS / # / OBS TYPES")),
    headerLine(`  2024     4    12     0     0    0.0000000     ${timeSystem}`, "TIME OF FIRST OBS"),
    ...extra,
    headerLine("", "END OF HEADER"),
  ];
}

function epochStart({ second, flag = 0, satellites }, version) {
  const clock = [Math.floor(second / 3600), Math.floor(second / 60) % 60].map((part) => String(part).padStart(3));
  const rest = `${clock.join("")}${(second % 60).toFixed(7).padStart(11)}  ${flag}`;
  return `${version < 3 ? " 24" : "> 2024"}  4 12${rest}${String(Object.keys(satellites).length).padStart(3)}`;
}

function groups(items, size) {
  return Array.from(
    { length: Math.ceil(items.length / size) },
    (_, k) => items.slice(k * size, (k + 1) * size).join(""),
  );
}

export function plainEpoch(epoch, version = 3.04) {
  const { satellites, clockS, slips = [] } = epoch;
  const fields = (name) =>
    satellites[name].map((value) =>
      value === undefined ? " ".repeat(16) : value.toFixed(3).padStart(14) + (slips.includes(name) ? "1 " : "  ")
    );
  const names = Object.keys(satellites), start = epochStart(epoch, version);
  if (version >= 3) {
    const clock = clockS === undefined ? "" : clockS.toFixed(12).padStart(21);
    return [start + clock, ...names.map((name) => (name + fields(name).join("")).trimEnd())];
  }
  const [first = "", ...more] = groups(names, 12);
  return [
    ((start + first).padEnd(68) + (clockS?.toFixed(9).padStart(12) ?? "")).trimEnd(),
    ...more.map((list) => " ".repeat(32) + list),
    ...names.flatMap((name) => groups(fields(name), 5).map((line) => line.trimEnd())),
  ];
}

export const textOf = (lines) => lines.map((line) => `${line}\n`).join("");

export function plainRinex(header, epochs) {
  return textOf([...rinexHeader(header), ...epochs.flatMap((epoch) => plainEpoch(epoch, header.version))]);
}

function changes(old, text) {
  const padded = [...text.padEnd(old.length)];
  return padded.map((letter, k) => letter === (old[k] ?? " ") ? " " : letter === " " ? "&" : letter).join("").trimEnd();
}

/** Appends to an arc, and gives its field: a difference of up to the third order. */
function differenced(arc, value) {
  if (value === undefined) return void arc.splice(0);
  arc.push(value);
  let row = arc.slice(-4);
  while (row.length > 1) row = row.slice(1).map((later, k) => later - row[k]);
  return arc.length === 1 ? `3&${value}` : String(row[0]);
}

export function hatanakaRinex(header, epochs) {
  const { version = 3.04 } = header;
  const lines = [headerLine(version < 3 ? "1.0" : "3.0", "CRINEX VERS   / TYPE"), ...rinexHeader(header)];
  const clockArc = [];
  let before, tracks = {};
  for (const epoch of epochs) {
    const { satellites, clockS, slips = [] } = epoch;
    const text = epochStart(epoch, version).padEnd(version < 3 ? 32 : 41) + Object.keys(satellites).join("");
    lines.push(before ? changes(before, text) : text.replace(/^ /, "&"));
    before = text;
    lines.push(differenced(clockArc, clockS && Math.round(clockS * (version < 3 ? 1e9 : 1e12))) ?? "");
    tracks = Object.fromEntries(
      Object.entries(satellites).map(([name, values]) => {
        const { arcs, flags: old } = tracks[name] ?? { arcs: values.map(() => []), flags: "" };
        const fields = values.map((value, k) => differenced(arcs[k], value && Math.round(value * 1000)) ?? "");
        const flags = values.map((value) => value !== undefined && slips.includes(name) ? "1 " : "  ").join("");
        lines.push(`${fields.join(" ")} ${changes(old, flags)}`.trimEnd());
        return [name, { arcs, flags }];
      }),
    );
  }
  return textOf(lines);
}
