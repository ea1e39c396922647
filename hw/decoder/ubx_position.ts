import { geodeticToEcef } from "../../src/astro/frames.ts";
import { norm, subtract, type Vector3 } from "../../src/astro/vector.ts";
import { isOnGround } from "../../src/formats/stations_csv.ts";
import type { DecoderSink } from "./decoder.ts";

export const NAV_POSECEF = 0x0101;
const NAV_POSLLH = 0x0102;
const NAV_PVT = 0x0107;
const NAV_HPPOSECEF = 0x0113;
const NAV_HPPOSLLH = 0x0114;

/** A cold receiver gives its last or a default position, with an accuracy of kilometres. */
const WORST_ACCURACY_M = 30;
/** Receivers flatter themselves, and no one fix is to outweigh an hour of others. */
const BEST_ACCURACY_M = 0.01;
/** A fix this far from the mean is of another place. */
const MOVED_M = 100;
/** The mean is passed on as its fixes double in number, and then after every so many. */
const REPORT_EVERY = 256;
const FIX_IS_GOOD = 0x01;
/** NAV-PVT's fix types with a height: 3D, with dead reckoning, and a timing receiver's surveyed position. */
const FIXES_WITH_HEIGHT = [3, 4, 5];

interface Fix {
  readonly ecefM: Vector3;
  readonly accuracyM: number;
}

function cartesianAt(view: DataView, at: number): Vector3 {
  return [view.getInt32(at, true) / 100, view.getInt32(at + 4, true) / 100, view.getInt32(at + 8, true) / 100];
}

/** Longitude, latitude and the height above the ellipsoid, and further on the horizontal and vertical accuracy. */
function geodeticFix(view: DataView, at: number, accuracy: { at: number; unitM: number }): Fix {
  const [longitudeDeg, latitudeDeg] = [view.getInt32(at, true) / 1e7, view.getInt32(at + 4, true) / 1e7];
  return {
    ecefM: geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: view.getInt32(at + 8, true) / 1e3 }),
    accuracyM: Math.hypot(view.getUint32(accuracy.at, true), view.getUint32(accuracy.at + 4, true)) * accuracy.unitM,
  };
}

/** To a centimetre, so the high-precision messages' last digits are left. */
function readFix(message: number, view: DataView): Fix | undefined {
  const is = (kind: number, bytes: number) => message === kind && view.byteLength >= bytes;
  const isFlaggedValid = () => (view.getUint8(message === NAV_HPPOSECEF ? 23 : 3) & 1) === 0;
  if (is(NAV_POSECEF, 20)) return { ecefM: cartesianAt(view, 4), accuracyM: view.getUint32(16, true) / 100 };
  if (is(NAV_POSLLH, 28)) return geodeticFix(view, 4, { at: 20, unitM: 1e-3 });
  if (is(NAV_HPPOSECEF, 28) && isFlaggedValid()) {
    return { ecefM: cartesianAt(view, 8), accuracyM: view.getUint32(24, true) / 1e4 };
  }
  if (is(NAV_HPPOSLLH, 36) && isFlaggedValid()) return geodeticFix(view, 8, { at: 28, unitM: 1e-4 });
  const hasFix = is(NAV_PVT, 48) && FIXES_WITH_HEIGHT.includes(view.getUint8(20)) && view.getUint8(21) & FIX_IS_GOOD;
  return hasFix ? geodeticFix(view, 24, { at: 40, unitM: 1e-3 }) : undefined;
}

/** The antenna's position, as the weighted mean of a u-blox's own fixes. */
export class UbxPosition {
  #meanM?: Vector3;
  #weight = 0;
  #count = 0;

  constructor(private readonly sink: Pick<DecoderSink, "position" | "notice">) {}

  decode(message: number, payload: Uint8Array): void {
    if (message >> 8 !== NAV_PVT >> 8) return;
    const fix = readFix(message, new DataView(payload.buffer, payload.byteOffset, payload.length));
    if (!fix || fix.accuracyM > WORST_ACCURACY_M || !isOnGround(fix.ecefM)) return;
    if (this.#meanM && norm(subtract(fix.ecefM, this.#meanM)) > MOVED_M) {
      this.sink.notice("moved", "the receiver's position has moved, but a station has to stay in one place");
      this.#weight = this.#count = 0;
    }
    const weight = Math.max(fix.accuracyM, BEST_ACCURACY_M) ** -2, share = weight / (this.#weight += weight);
    const towards = (axis: 0 | 1 | 2) => share * fix.ecefM[axis] + (1 - share) * (this.#meanM?.[axis] ?? 0);
    this.#meanM = [towards(0), towards(1), towards(2)];
    if (Number.isInteger(Math.log2(++this.#count)) || this.#count % REPORT_EVERY === 0) this.flush();
  }

  flush(): void {
    if (this.#meanM) this.sink.position(this.#meanM);
  }
}
