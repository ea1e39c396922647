import { ecefToGeodetic, geodeticToEcef } from "../astro/frames.ts";
import { norm, subtract, type Vector3 } from "../astro/vector.ts";
import { InputError, quote } from "../base/input_error.ts";
import type { Stations } from "../observation/observation.ts";
import { csvCell } from "./csv.ts";
import { Table, type TableLayout } from "./table.ts";
import { cutShortWarning, type Warn } from "./text.ts";

type Column = "station" | "x_m" | "y_m" | "z_m" | "latitude_deg" | "longitude_deg" | "height_m";

const CARTESIAN = ["x_m", "y_m", "z_m"] as const;
const GEODETIC = ["latitude_deg", "longitude_deg", "height_m"] as const;

/** The other spellings include those of the IGS's IGSNetwork.csv. */
const LAYOUT: TableLayout<Column> = {
  columns: {
    station: ["station_name"],
    x_m: ["x"],
    y_m: ["y"],
    z_m: ["z"],
    latitude_deg: ["latitude", "lat", "lat_deg"],
    longitude_deg: ["longitude", "lon", "lon_deg"],
    height_m: ["height"],
  },
  lacking(has): string | undefined {
    const form = [CARTESIAN, GEODETIC].find((form) => form.every(has)) ??
      [CARTESIAN, GEODETIC].find((form) => form.some(has));
    const coordinates = form?.filter((column) => !has(column)) ?? [`${CARTESIAN} or ${GEODETIC}`];
    return [...has("station") ? [] : ["station"], ...coordinates].join(", ") || undefined;
  },
};

const LOWEST_HEIGHT_M = -1000;
const HIGHEST_HEIGHT_M = 10_000;
/** Two rows for one station agree if they are this close. */
const SAME_PLACE_M = 0.01;
/** A spreadsheet's row of sums. Those of latitude, longitude and height can well be a place on the ground. */
const TOTAL = /^(?:grand |sub-?)?totals?:?$/i;

/** Whether a position is on the ground, as a station's must be. One in kilometres or feet is not. */
export function isOnGround(ecefM: Vector3): boolean {
  const { heightM } = ecefToGeodetic(ecefM);
  return heightM >= LOWEST_HEIGHT_M && heightM <= HIGHEST_HEIGHT_M;
}

function positionInRow(table: Table<Column>): Vector3 {
  const { at } = table;
  const usesGeodetic = GEODETIC.every((column) => at[column] >= 0) &&
    (CARTESIAN.some((column) => at[column] < 0) || CARTESIAN.every((column) => table.cell(at[column]) === ""));
  const required = (column: Column, limit = Infinity): number => {
    const value = table.requiredNumber(at[column]);
    if (Math.abs(value) > limit) throw table.cellError(at[column], `is beyond ±${limit}; give decimal degrees`);
    return value;
  };
  if (!usesGeodetic) return [required("x_m"), required("y_m"), required("z_m")];
  const latitudeDeg = required("latitude_deg", 90), longitudeDeg = required("longitude_deg", 360);
  return geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: required("height_m") });
}

function addRow(stations: Map<string, Vector3>, table: Table<Column>): void {
  const name = table.name(table.at.station), ecefM = positionInRow(table);
  if (!isOnGround(ecefM)) {
    const heightKm = Number((ecefToGeodetic(ecefM).heightM / 1000).toPrecision(4));
    throw table.error(`station ${quote(name)} would be at a height of ${heightKm} km; check its figures, in metres`);
  }
  if (norm(subtract(stations.get(name) ?? ecefM, ecefM)) > SAME_PLACE_M) {
    throw table.error(`station ${quote(name)} is listed twice, at different places; remove or rename one`);
  }
  stations.set(name, ecefM);
}

/** Reads the stations CSV, or the IGS's list of its network. The last of `lines` is what follows the last line end. */
export function parseStationsCsv(lines: readonly string[], source: string, onWarning?: Warn): Stations {
  const table = new Table(source, LAYOUT);
  const stations = new Map<string, Vector3>();
  for (const line of lines) {
    try {
      if (!table.read(line)) continue;
      if (TOTAL.test(table.cell(table.at.station))) onWarning?.(`${table.place}: this row of totals is left out`);
      else addRow(stations, table);
    } catch (error) {
      if (!(error instanceof InputError && table.lineNumber === lines.length && stations.size > 0 && onWarning)) {
        throw error;
      }
      onWarning(cutShortWarning(error));
    }
  }
  table.finish();
  return stations;
}

export function formatStationsCsv(stations: Stations): string {
  const rows = [...stations].map(([name, ecefM]) => [csvCell(name), ...ecefM.map((value) => value.toFixed(4))]);
  return [["station", ...CARTESIAN], ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}
